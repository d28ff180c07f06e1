"""Studies on threads, processes and a Dask cluster, with workers lost on the way."""

import multiprocessing
import os
import signal
import sys
import time
from concurrent.futures import Future, ThreadPoolExecutor

import pytest

import pha
from pha.questions.sweep.pools import LocalProcesses
from pha.questions.sweep.study import Study

OVER = {"n": range(1, 41), "p": [0.1, 0.5, 2]}

# Other start methods would not carry the patches into the workers.
forks = pytest.mark.skipif(multiprocessing.get_all_start_methods()[0] != "fork", reason="needs forked workers")


def test_threads_and_processes_give_the_same_rows(vote):
    alone = vote.sweep(OVER)
    with ThreadPoolExecutor(3) as threads:
        assert vote.sweep(OVER, executor=threads) == alone
    assert vote.sweep(OVER, jobs=2) == alone


def test_the_command_shares_a_large_grid_out_by_itself(command, vote_file, truth, monkeypatch):
    monkeypatch.setattr("pha.cli.commands.sweep._LARGE_GRID", 4)
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: {0, 1}, raising=False)
    started, renew = [], LocalProcesses.renew
    monkeypatch.setattr(LocalProcesses, "renew", lambda self: started.append(self) or renew(self))
    for options, pools in [(["--jobs", 1], 0), ([], 1)]:
        rows = command("sweep", vote_file, "--over", "n=3..6", "--json", *options).data["rows"]
        assert ([row["probability"] for row in rows], len(started)) == ([truth(n) for n in range(3, 7)], pools)


@forks
def test_a_point_that_kills_its_process_fails_alone(vote, truth, monkeypatch):
    evaluate = Study.evaluate
    monkeypatch.setattr(Study, "evaluate", lambda self, point: os._exit(9) if point == (7,) else evaluate(self, point))
    rows = vote.sweep({"n": range(3, 13)}, jobs=2).rows
    assert [row.probability for row in rows] == [None if n == 7 else truth(n) for n in range(3, 13)]
    assert "worker was lost" in rows[4].note


@forks
def test_an_interruption_does_not_wait_for_slow_points(vote, monkeypatch):
    def interrupt(done, total):
        raise KeyboardInterrupt

    evaluate = Study.evaluate
    monkeypatch.setattr(
        Study, "evaluate", lambda self, point: time.sleep(600 * (point[0] - 3)) or evaluate(self, point)
    )
    others = set(multiprocessing.active_children())
    with pytest.warns(pha.ModelWarning, match="interrupted"):
        assert len(vote.sweep({"n": range(3, 9)}, jobs=2, progress=interrupt)) == 1
    assert set(multiprocessing.active_children()) <= others


def test_slow_points_are_handed_back_and_none_is_lost(vote, monkeypatch):
    monkeypatch.setattr("pha.questions.sweep.workers._BATCH_SECONDS", -1)
    with ThreadPoolExecutor(1) as thread:
        assert vote.sweep(OVER, executor=thread) == vote.sweep(OVER)


def test_an_executor_that_only_fails_is_given_up(vote):
    class Failing(ThreadPoolExecutor):
        def submit(self, *task):
            future = Future()
            future.set_exception(ModuleNotFoundError("No module named 'pha'"))
            return future

    with pytest.raises(pha.LimitError, match="No module named 'pha'"):
        vote.sweep(OVER, executor=Failing())


def test_a_missing_extra_says_how_to_install_it(command, vote_file, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    result = command("sweep", vote_file, "--over", "n=3", "--scheduler", "tcp://127.0.0.1:1")
    assert (result.status, 'pip install ".[cluster]"' in result.err) == (2, True)


@pytest.mark.skipif(sys.platform == "win32", reason="kills a worker with a signal")
@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")  # Dask's own
def test_a_cluster_that_loses_a_worker_finishes_the_study(command, vote, vote_file, truth, monkeypatch):
    distributed = pytest.importorskip("distributed")
    from pha.questions.sweep import pools

    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=50, **settings) as cluster:
        address = cluster.scheduler_address
        result = command("sweep", vote_file, "--over", "n=3..6", "--scheduler", address, "--json")
        assert [row["probability"] for row in result.data["rows"]] == [truth(n) for n in range(3, 7)]
        pids, before = [nanny.pid for nanny in cluster.workers.values()], set(cluster.scheduler.workers)

        def lose_a_worker(done, total):
            if done == 1:
                os.kill(pids[0], signal.SIGKILL)

        with pools.cluster(address) as executor:
            found = vote.sweep({"n": range(3, 153)}, executor=executor, progress=lose_a_worker)
        assert found.columns()["probability"] == [truth(n) for n in range(3, 153)]
        assert len(before & set(cluster.scheduler.workers)) == 1
        monkeypatch.setattr(pools, "__version__", "9.9")
        result = command("sweep", vote_file, "--over", "n=3..6", "--scheduler", address)
        assert (result.status, f"lacks pha 9.9 (it has pha {pha.__version__})" in result.err) == (3, True)
        monkeypatch.undo()
        monkeypatch.setattr(pools, "_PATIENCE_SECONDS", 0.2)
        monkeypatch.setattr("pha.questions.sweep.workers._PAUSE_SECONDS", 0.1)

        def lose_them_all(done, total):
            if done == 1:
                cluster.scale(0)

        with pools.cluster(address) as executor, pytest.warns(pha.ModelWarning, match="has had no worker"):
            found = vote.sweep({"n": range(3, 30_000)}, executor=executor, progress=lose_them_all)
        assert 0 < len(found) < found.points
    monkeypatch.setattr(pools, "_CONNECT_SECONDS", 0.1)
    result = command("sweep", vote_file, "--over", "n=3", "--scheduler", address)
    assert (result.status, "no Dask scheduler answers" in result.err) == (2, True)
