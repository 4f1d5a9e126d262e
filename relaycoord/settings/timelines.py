"""Grading demands along the timeline of a fault whose primary breaker is stuck.

The currents change each time that another breaker opens. Each opening follows the trip of the
device that causes it, so the demands stay true while the dials move, with no new fault solution.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from relaycoord.arrays import Bools, Floats, Ints
from relaycoord.groups import members, winners

Records = NDArray[np.void]

PRIMARY = 0
"""The role of the primary's stages. Role k is that of the stages whose trip starts step k."""


@dataclass(frozen=True)
class Timers:
    """By stage: how its setting gives its time, which is scale × unit time + added time."""

    definite: Bools
    """It starts afresh after dropping out; an inverse stage keeps its travel."""
    sets_scale: Bools
    """The setting is part of the scale (a dial, a definite delay), not of the added time."""
    scale: Floats
    added_s: Floats

    def at(self, values: Floats) -> tuple[Floats, Floats]:
        """The whole scale and added time."""
        return self.scale + values * self.sets_scale, self.added_s + values * ~self.sets_scale


@dataclass(frozen=True)
class Terms:
    """Stages that take part in rows, in the order of the rows."""

    row: Ints
    stage: Ints
    role: Ints
    unit_s: Floats
    """(term, step): its time at a scale of 1; infinite where it is not picked up."""
    current_a: Floats
    """(term, step), from which another pickup gives another ``unit_s``."""

    def take(self, which: Ints | Bools) -> "Terms":
        return Terms(*(getattr(self, f.name)[which] for f in fields(self)))


@dataclass(frozen=True)
class Timelines:
    """By row: the stage ``backup`` may not trip until ``required_s`` after the primary."""

    timers: Timers
    about: Records
    """Where each row comes from."""
    waiting: Terms
    """The backup of each row."""
    required_s: Floats
    lag_s: Floats
    """(row, step): from the trip that starts the step to its start; infinite past the last."""
    cued: Bools
    """(row, step): a trip starts it. Otherwise ``lag_s`` counts from the start of the fault."""
    terms: Terms

    @property
    def backup(self) -> Ints:
        return self.waiting.stage

    def take(self, rows: Ints) -> "Timelines":
        which, owner = members(self.terms.row, rows)
        return Timelines(
            self.timers,
            self.about[rows],
            replace(self.waiting.take(rows), row=np.arange(len(rows))),
            self.required_s[rows],
            self.lag_s[rows],
            self.cued[rows],
            replace(self.terms.take(which), row=owner),
        )

    def needs(self, values: Floats) -> Floats:
        starts_s, primary_s = self.play(values)
        return self.needs_until(starts_s, primary_s + self.required_s)

    def play(self, values: Floats) -> tuple[Floats, Floats]:
        """When each step starts, (row, step), and when the primary trips."""
        (terms, alive), (count, steps) = self._cast, self.lag_s.shape
        scale, added_s = self.timers.at(values)
        times_s = terms.unit_s.T * np.maximum(scale, 1e-12)[terms.stage]
        added_s, keeps = added_s[terms.stage], ~self.timers.definite[terms.stage]
        starts_s, first_s = np.zeros((steps, count)), np.empty(count)
        ended_s, travel = np.full(len(keeps), np.inf), np.zeros(len(keeps))
        # As `run_out_s`, for all roles at once; the terms that end each step are the last left.
        with np.errstate(invalid="ignore"):
            for step, (left, staying) in enumerate(pairwise(alive)):
                start_s, time_s = starts_s[step].take(terms.row[:left]), times_s[step, :left]
                waits = np.isinf(ended_s[:left])
                due_s = np.where(waits, start_s + (1 - travel) * time_s, ended_s[:left])
                first_s[:] = np.inf
                np.fmin.at(
                    first_s, terms.row[staying:left], due_s[staying:] + added_s[staying:left]
                )
                if step + 1 < steps:
                    cue_s = np.where(self.cued[:, step + 1], first_s, 0) + self.lag_s[:, step + 1]
                    np.maximum(cue_s, starts_s[step], out=starts_s[step + 1])
                    end_s = starts_s[step + 1].take(terms.row[:left])
                    np.copyto(ended_s[:left], due_s, where=waits & (due_s <= end_s))
                    gained = travel + (end_s - start_s) / time_s
                    travel = np.where(np.isinf(time_s), travel * keeps[:left], gained)[:staying]
        return starts_s.T, first_s

    @cached_property
    def _cast(self) -> tuple[Terms, list[int]]:
        """The terms, those needed longest first, and by step how many are still needed."""
        steps = self.lag_s.shape[1]
        until = np.where(self.terms.role == PRIMARY, steps, self.terms.role)
        terms = self.terms.take(np.argsort(-until, kind="stable"))
        terms = replace(terms, unit_s=np.asfortranarray(terms.unit_s))
        return terms, [int((until > step).sum()) for step in range(steps + 1)]

    def needs_until(self, starts_s: Floats, deadline_s: Floats) -> Floats:
        """The least value that holds each backup until its deadline, if the primary ever trips."""
        timers, stage = self.timers, self.backup
        known = np.isfinite(deadline_s)
        until_s = np.where(known, deadline_s, 0) - timers.added_s[stage]
        travel = peak_travel(self.waiting.unit_s, starts_s, until_s, timers.definite[stage])
        needs = np.where(travel > 0, travel - timers.scale[stage], -np.inf)
        if (late := ~timers.sets_scale[stage]).any():
            times_s = self.waiting.unit_s[late] * timers.scale[stage[late], None]
            needs[late] = until_s[late] - run_out_s(
                times_s, starts_s[late], timers.definite[stage[late]]
            )
        return np.where(known, needs, -np.inf)

    def trips_s(self, terms: Terms, values: Floats, starts_s: Floats) -> Floats:
        scale, added_s = self.timers.at(values)
        times_s = terms.unit_s * np.maximum(scale, 1e-12)[terms.stage, None]
        ended_s = run_out_s(times_s, starts_s[terms.row], self.timers.definite[terms.stage])
        return ended_s + added_s[terms.stage]

    def leaders(self, values: Floats) -> Ints:
        """By row: the term of the primary's stage that trips first, or -1."""
        which = np.flatnonzero(self.terms.role == PRIMARY)
        terms = self.terms.take(which)
        best = winners(terms.row, -self.trips_s(terms, values, self.play(values)[0]))
        found = np.full(len(self.backup), -1)
        found[terms.row[best]] = which[best]
        return found


def joined(parts: Sequence[Timelines], timers: Timers) -> Timelines:
    """The rows of all parts, one after the other."""
    steps = max(part.lag_s.shape[1] for part in parts)

    def stacked(arrays: list[Floats]) -> Floats:
        whole = np.full((sum(map(len, arrays)), steps), np.inf)
        for array, end in zip(arrays, np.cumsum([len(a) for a in arrays]), strict=True):
            whole[end - len(array) : end, : array.shape[1]] = array
        return whole

    def terms(each: list[Terms]) -> Terms:
        firsts = np.cumsum([0, *(len(part.backup) for part in parts[:-1])])
        return Terms(
            np.concatenate([t.row + first for t, first in zip(each, firsts, strict=True)]),
            np.concatenate([t.stage for t in each]),
            np.concatenate([t.role for t in each]),
            stacked([t.unit_s for t in each]),
            stacked([t.current_a for t in each]),
        )

    return Timelines(
        timers,
        np.concatenate([part.about for part in parts]),
        terms([part.waiting for part in parts]),
        np.concatenate([part.required_s for part in parts]),
        stacked([part.lag_s for part in parts]),
        stacked([part.cued.astype(float) for part in parts]) == 1,
        terms([part.terms for part in parts]),
    )


def run_out_s(times_s: Floats, starts_s: Floats, definite: Bools) -> Floats:
    """When the travel of each stage, the integral of 1 / time, reaches 1."""
    ended_s, travel = np.full(len(times_s), np.inf), np.zeros(len(times_s))
    steps = times_s.shape[1]
    for step in range(steps):
        start_s, time_s = starts_s[:, step], times_s[:, step]
        end_s = starts_s[:, step + 1] if step + 1 < steps else np.inf
        with np.errstate(invalid="ignore"):
            due_s = start_s + (1 - travel) * time_s
            ended_s = np.where(np.isinf(ended_s) & (due_s <= end_s), due_s, ended_s)
            travel = np.where(
                np.isinf(time_s), travel * ~definite, travel + (end_s - start_s) / time_s
            )
    return ended_s


def peak_travel(times_s: Floats, starts_s: Floats, until_s: Floats, definite: Bools) -> Floats:
    """The farthest that each stage travels before ``until_s``."""
    travel, peak = np.zeros((2, len(times_s)))
    start_s, steps = np.minimum(starts_s[:, 0], until_s), times_s.shape[1]
    for step in range(steps):
        end_s = np.minimum(starts_s[:, step + 1], until_s) if step + 1 < steps else until_s
        time_s = times_s[:, step]
        travel = (travel + (end_s - start_s) / time_s) * ~(definite & np.isinf(time_s))
        peak, start_s = np.maximum(peak, travel), end_s
    return peak
