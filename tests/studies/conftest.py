import pytest
from scipy.stats import binom

import pha

VOTE = """\
param n = 3, k = 2, p = 0.1
type Unit = 1..n
event u(Unit) ~ p
top te = voting(k, u(i) for i in Unit)
"""


@pytest.fixture
def vote_file(tmp_path):
    path = tmp_path / "vote.pft"
    path.write_text(VOTE)
    return path


@pytest.fixture
def vote(vote_file):
    """A system that needs k of its n units."""
    return pha.load(vote_file)


@pytest.fixture
def truth():
    return lambda n=3, k=2, p=0.1: pytest.approx(binom.cdf(k - 1, n, 1 - p), rel=1e-9, abs=0)
