"""Build a module's Markov chain, the likeliest states first, so that it can be cut short.

A state says what has failed, what is in use and how worn each Erlang event is; a transition is the end of one phase
with all that follows at that instant. States are reduced before they are numbered (`relevance`, `symmetry`). The
*frontier* holds those met but not explored. Taking them all as working, and then all as failed, bounds the answer
(Volk, Junges and Katoen 2018). *Work* is counted in bits of successor states, not in seconds.
"""

from typing import NamedTuple

import numpy as np

from pha.arrays import Floats, Integers, Truths, sums
from pha.budget import Budget, Portion
from pha.engines.dynamic.bits import Numbering, pack, unpack
from pha.engines.dynamic.hazards import cumulative_hazard
from pha.engines.dynamic.limits import require_memory, require_time
from pha.engines.dynamic.relevance import Relevance
from pha.engines.dynamic.rules import Outcomes, Rules, phases_of
from pha.engines.dynamic.symmetry import Symmetry
from pha.engines.dynamic.tables import masks_of
from pha.trees.laws import Lifetime

_BATCH_BITS = 2**23
_LEAST_BATCH = 2**13  # transitions: below it, Python's own overhead is the cost
_BYTES_PER_TRANSITION = 120  # with the copies that solving makes
_BYTES_PER_STATE = 250
_FEW_OUTCOMES = 8
_COPIES = 8  # of a batch of states, held at once


class Chain(NamedTuple):
    """An acyclic chain. A transition's rate is its factor times the hazard of its law."""

    initial: Floats
    sources: Integers
    targets: Integers
    factors: Floats
    laws: Integers
    lives: list[Lifetime]
    masks: list[int]  # of failed ports, and above them the bit for a state that was not explored
    labels: Integers  # each state's place among the masks
    depth: int  # no path is longer


class Exploration:
    """The states of a module met so far and the transitions out of those explored. It can be taken further."""

    def __init__(self, rules: Rules, horizon: float, budget: Budget) -> None:
        self._rules, self._budget = rules, budget
        require_memory(_COPIES * rules.height * len(rules.events), budget)  # for the successors of one state
        with Portion(budget, 0.3) as portion:  # if it takes longer, another method is the better hope
            self._relevance, self._symmetry = Relevance(rules), Symmetry(rules, portion)
        lives = [life for event in rules.events if (life := rules.nodes[event].life)]
        numbers = {life: number for number, life in enumerate(dict.fromkeys(lives))}
        self._lives = list(numbers)
        self._laws = np.array([numbers[life] for life in lives], np.intp)
        totals = np.array([cumulative_hazard(life, np.array(horizon)) for life in self._lives])
        self._cumulative_hazards = totals.clip(1e-30, 1e30)  # they only rank states, and enter no answer
        self._states = Numbering(-(-rules.height // 64))
        self._scores = np.zeros(0)  # roughly, the chance of being reached by the horizon
        self._transitions: list[tuple[Integers, Integers, Floats, Integers]] = []
        self.work = self.memory = 0
        start = rules.start(1, lump=self._lump)
        numbered = self._number(start.states)
        self._initial = sums(numbered, start.chances)
        self._scores[: len(self._initial)] = self._initial
        self._frontier = np.arange(len(self._states))

    @property
    def complete(self) -> bool:
        """Whether every state that can be reached has been explored."""
        return not len(self._frontier)

    @property
    def progress(self) -> float:
        """The share of the states met that have been explored."""
        return 1 - len(self._frontier) / len(self._states)

    @property
    def full(self) -> bool:
        """Whether the states and transitions have used up the budget's memory."""
        return self.memory > 0.7 * self._budget.memory  # the rest is for a batch

    def explore(self, work: float) -> None:
        """Go on until the work done so far, in bits of successor states, reaches the amount."""
        height = self._rules.height
        transitions = min(
            max(_LEAST_BATCH, _BATCH_BITS // height), self._budget.memory // 4 // (_COPIES * height + 400)
        )
        batch = max(1, transitions // max(1, len(self._rules.events)))
        while not (self.complete or self.full or self.work >= work):
            known = len(self._states)
            chosen = max(batch, len(self._frontier) // 4)
            ranked = self._frontier
            if chosen < len(ranked):
                ranked = ranked[np.argpartition(-self._scores[ranked], chosen)]
            done = 0
            while done < min(chosen, len(ranked)) and not (self.full or self.work >= work):
                require_time(self._budget)
                self._expand(ranked[done : done + batch])
                done += batch
            self._frontier = np.concatenate([ranked[done:], np.arange(known, len(self._states))])

    def chain(self) -> Chain:
        """Return the chain so far. States not yet explored are one if their ports are alike."""
        size, rules = len(self._states), self._rules
        ports = np.array(rules.module.ports)
        explored = np.ones(size, bool)
        explored[self._frontier] = False
        failed = (self._states.rows.view(np.uint8)[:, ports // 8] >> (ports % 8).astype(np.uint8) & 1).T.astype(bool)
        masks, labels = masks_of(np.vstack([failed, ~(explored | failed.all(axis=0))]))
        sinks, sink_of = np.unique(labels[self._frontier], return_inverse=True)
        numbers = np.cumsum(explored) - 1
        numbers[self._frontier] = size - len(self._frontier) + sink_of
        labels = np.concatenate([labels[explored], sinks])
        nothing = (np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0), np.zeros(0, np.intp))
        sources, targets, factors, laws = map(np.concatenate, zip(nothing, *self._transitions, strict=True))
        self._transitions = [(sources, targets, factors, laws)]
        initial = sums(numbers[: len(self._initial)], self._initial, len(labels))
        depth = min(size, sum(phases_of(rules.nodes[event]) for event in rules.events))
        return Chain(initial, numbers[sources], numbers[targets], factors, laws, self._lives, masks, labels, depth)

    def _lump(self, drawn: Outcomes) -> Outcomes:
        """Merge mirror images while the fixed probabilities are being drawn, or n like ones would make 2 ** n."""
        if len(drawn.chances) < _FEW_OUTCOMES or not self._symmetry:
            return drawn
        require_time(self._budget)
        for run in self._symmetry.runs:
            self._rules.evaluate(drawn.states, run.static)
        self._symmetry.sort(drawn.states)
        words = pack(drawn.states)
        distinct = Numbering(words.shape[1])
        chances = sums(distinct.numbers(words), drawn.chances)
        return Outcomes(unpack(distinct.rows, self._rules.height), drawn.origins[: len(chances)], chances)

    def _expand(self, numbers: Integers) -> None:
        rules = self._rules
        words = self._states.rows[numbers]
        states = unpack(words, rules.height)
        factors = rules.hazard_factors(states)
        self._symmetry.pool_hazards(states, factors)
        events, columns = np.nonzero(factors)
        if not len(events):
            return
        after = unpack(words.take(columns, axis=0), rules.height)
        ends = np.searchsorted(events, np.arange(len(rules.events) + 1))
        for place in np.flatnonzero(np.diff(ends)):
            self._wear(after[:, ends[place] : ends[place + 1]], rules.events[place])
        rules.propagate(after)
        allowed = np.flatnonzero(~rules.forbidden(lambda row: states[row, columns], after))
        after = after if len(allowed) == len(columns) else after.take(allowed, axis=1)
        after, origins, chances = rules.settle(Outcomes(after, allowed, np.ones(len(allowed))))
        targets = self._number(after)
        events, columns = events[origins], columns[origins]
        weights, laws = factors[events, columns] * chances, self._laws[events]
        self._transitions.append((numbers[columns], targets, weights, laws))
        rates = weights * self._cumulative_hazards[laws]
        shares = self._scores[numbers] / (1 + sums(columns, rates, len(numbers)))
        np.add.at(self._scores, targets, shares[columns] * rates)
        self.work += (rules.height + 100) * (len(targets) + 1000)
        self.memory += _BYTES_PER_TRANSITION * len(targets)

    def _wear(self, states: Truths, event: int) -> None:
        """End an event's current phase, and with the last one its life."""
        rows = self._rules.phase[event]
        if not rows:
            states[event] = True
            return
        shifts = np.arange(len(rows))
        phase = (1 << shifts) @ states[rows] + 1
        states[event] = phase == phases_of(self._rules.nodes[event])
        states[rows] = phase >> shifts[:, None] & 1

    def _number(self, states: Truths) -> Integers:
        """Reduce states to their representatives, and number those that are new."""
        self._relevance.forget(states)
        self._symmetry.sort(states)
        known, numbers = len(self._states), self._states.numbers(pack(states))
        if len(self._states) > len(self._scores):
            self._scores = np.pad(self._scores, (0, len(self._states)))
        self.memory += (_BYTES_PER_STATE + 3 * self._states.rows.shape[1] * 8) * (len(self._states) - known)
        return numbers
