"""The least time settings, or where none meet every demand, the conflicts and a compromise.

The compromise keeps as many margins as it can. A stage that cannot wait long enough goes to its
highest step. If that would make its own backups fail too, or if a loop of pairs chases its own
tail, one pair gives up its margin, and keeps as much of it as the others allow.
"""

from dataclasses import dataclass, replace

import numpy as np

from relaycoord.arrays import Bools, Floats, Ints
from relaycoord.groups import winners
from relaycoord.settings.fixed_point import TOLERANCE, least_values, unmet
from relaycoord.settings.ladders import Ladders
from relaycoord.settings.timelines import Timelines

_ROUNDS = 25
_FEW = 4
"""With no more yielding pairs than this, a search finds how much margin each can keep."""


@dataclass(frozen=True)
class Conflict:
    """Demands that cannot all be met, though any fewer of them can."""

    rows: tuple[int, ...]
    """The first is the one that gives way; the primary of each is the backup of the next."""
    root: int | None
    """The last primary's stage, which can be no faster. None if the rows close a loop."""


@dataclass(frozen=True)
class Grading:
    values: Floats
    """By stage."""
    causes: Ints
    """By stage: the row that needs the most of it, or -1."""
    required_s: Floats
    """By row: the margin that it was given; minus infinity if it was given up."""
    conflicts: tuple[Conflict, ...]


def grade(timelines: Timelines, pairs: Ints, ladders: Ladders, *, restore: bool = True) -> Grading:
    """Set every stage; ``pairs`` numbers the rows that give way together.

    Without ``restore`` they give up their whole margin, which finds the conflicts much sooner.
    """
    solver = _Solver(timelines, ladders)
    required_s = timelines.required_s
    yielded: dict[int, Conflict] = {}
    state = solver.solve(required_s)
    for _ in range(_ROUNDS):
        if not (culprits := state.culprits()):
            break
        yielded |= {int(pairs[row]): state.conflict(row) for row in culprits}
        required_s = np.where(np.isin(pairs, list(yielded)), -np.inf, required_s)
        state = solver.solve(required_s)
    if restore and len(yielded) <= _FEW:
        for pair in yielded:
            state = solver.restored(state, pairs == pair)

    short = timelines.needs(state.values) - state.values[timelines.backup]
    worst = [row for row in winners(pairs, short).tolist() if short[row] > TOLERANCE]
    conflicts = (
        replace(old, rows=(row, *old.rows[1:]))
        if (old := yielded.get(int(pairs[row])))
        else state.conflict(row)
        for row in worst
    )
    return Grading(state.values, state.causes, state.timelines.required_s, tuple(conflicts))


class _Solver:
    """Iterates on the few rows that bind, and takes in others as they are found wanting."""

    def __init__(self, timelines: Timelines, ladders: Ladders) -> None:
        self._timelines, self._ladders = timelines, ladders
        self._active = winners(timelines.backup, timelines.needs(ladders.low))

    def solve(self, required_s: Floats) -> "_State":
        timelines = replace(self._timelines, required_s=required_s)
        while True:
            values = least_values(timelines.take(self._active), self._ladders)
            needs = timelines.needs(values)
            binding = winners(timelines.backup, needs)
            stages = timelines.backup[binding]
            rising = self._ladders.take(stages).nearest_above(needs[binding]) - values[stages]
            settled = np.isin(binding[rising > TOLERANCE], self._active).all()
            self._active = np.union1d(self._active, binding)
            if settled:
                return _State(timelines, self._ladders, values, needs, binding)

    def restored(self, state: "_State", rows: Bools) -> "_State":
        """``state`` with the largest margin for ``rows`` that makes no other row fail."""
        given_s, failing = state.timelines.required_s, state.failing
        low, high, share = 0.0, 1.0, 0.0
        for _ in range(7):
            trial = self.solve(np.where(rows, share * self._timelines.required_s, given_s))
            if not (trial.failing & ~failing).any():
                state, low = trial, share
            elif share:
                high = share
            else:
                break
            share = (low + high) / 2
        return state


class _State:
    """A solution, and the chains of binding rows that explain it."""

    def __init__(
        self, timelines: Timelines, ladders: Ladders, values: Floats, needs: Floats, binding: Ints
    ) -> None:
        self.timelines, self.values = timelines, values
        self._ladders, self._needs = ladders, needs
        self.failing = needs > values[timelines.backup] + TOLERANCE
        self.causes = np.full(len(values), -1)
        binding = binding[np.isfinite(needs[binding])]
        self.causes[timelines.backup[binding]] = binding
        self._leaders = np.full(len(needs), -1)
        self._find_leaders(np.union1d(binding, np.flatnonzero(self.failing)))

    def culprits(self) -> list[int]:
        """Failing rows whose backups, by going to their highest steps, make other rows fail."""
        found = set()
        for start in self.causes[self.causes >= 0]:
            if self.failing[start]:
                chain, loop = self._chain(int(start))
                if looped := [row for row in loop if self.failing[row]]:
                    found.add(max(looped, key=lambda row: (self._excess(row), row)))
                elif deeper := [row for row in chain[1:] if self.failing[row]]:
                    found.add(deeper[-1])
        return sorted(found)

    def conflict(self, row: int) -> Conflict:
        """The shortest part of the chain behind ``row`` that is enough to make it fail."""
        chain, loop = self._chain(row)
        for length in range(1, len(chain) + 1):
            root = int(self._leaders[chain[length - 1]])
            if length == len(chain) or self._fails_alone(chain[:length], root):
                break
        return Conflict(tuple(chain[:length]), None if loop and length == len(chain) else root)

    def _find_leaders(self, rows: Ints) -> None:
        some = self.timelines.take(rows)
        self._leaders[rows] = np.r_[some.terms.stage, -1][some.leaders(self.values)]

    def _excess(self, row: int) -> float:
        return float(self._needs[row] / max(self.values[self.timelines.backup[row]], TOLERANCE))

    def _chain(self, row: int) -> tuple[list[int], list[int]]:
        """The binding rows from ``row`` downstream, and those of them that form a loop."""
        chain = {int(self.timelines.backup[row]): row}
        while True:
            stage = int(self._leaders[row])
            if stage < 0 or self.values[stage] <= self._ladders.low[stage] + TOLERANCE:
                return list(chain.values()), []
            if stage in chain:
                rows = list(chain.values())
                return rows, rows[rows.index(chain[stage]) :]
            row = chain[stage] = int(self.causes[stage])

    def _fails_alone(self, rows: list[int], root: int) -> bool:
        """Whether the first row fails with ``root`` on its lowest step and only these demands."""
        some, values = self.timelines.take(np.array(rows)), self.values.copy()
        values[root] = self._ladders.low[root]
        ladders = self._ladders.take(some.backup)
        for link in range(len(rows) - 1, 0, -1):
            values[some.backup[link]] = ladders.nearest_above(some.needs(values))[link]
        return bool(unmet(some, values)[0])
