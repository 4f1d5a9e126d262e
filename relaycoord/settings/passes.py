"""Time settings, by passes over the faults until the grading finds nothing new.

The first pass, on the lowest settings, gives the demands. Each later pass regrades the locations
whose devices have changed, and adds the faults that still fail.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from relaycoord.arrays import Floats, Ints
from relaycoord.coordination.clearing import clear
from relaycoord.coordination.endings import Clearing
from relaycoord.coordination.grading import Graded, by_location, grade
from relaycoord.coordination.pieces import each_piece
from relaycoord.coordination.play import SAME_TIME_S
from relaycoord.coordination.scheme import Scheme
from relaycoord.coordination.sensitivity import Sight
from relaycoord.coordination.survey import Known
from relaycoord.coordination.sweep import graders
from relaycoord.coordination.topology import Location
from relaycoord.devices.protection import Protection
from relaycoord.execution.executor import Executor
from relaycoord.messages import tr
from relaycoord.settings.conflicts import Grading
from relaycoord.settings.demands import Kind, margin_rows
from relaycoord.settings.fixed_point import TOLERANCE
from relaycoord.settings.free_pickups import FreePickups
from relaycoord.settings.ladders import Ladders, tidy
from relaycoord.settings.limits import Ceilings, capped, ceiling_rows, surges, zone_steps
from relaycoord.settings.loads import Burdens
from relaycoord.settings.solver import MANY_CONFLICTS, Memory, Solver
from relaycoord.settings.strays import stray_rows
from relaycoord.settings.timelines import Stack, Timelines, Timers, joined
from relaycoord.settings.timers import TimeSettings

_PASSES = 30
_FEW_LOCATIONS = 60
_Key = tuple[str, Location]


class Search(NamedTuple):
    """How well the pickups were chosen."""

    total_s: float
    gap: float
    method: str


@dataclass(frozen=True)
class Timing:
    """The chosen times, and the demands that explain them."""

    protection: Protection
    settings: TimeSettings
    values: Floats
    options: Ints
    """By column: which of its pickups it has."""
    solver: Solver
    search: Search | None = None

    @property
    def ladders(self) -> Ladders:
        """With the cuts that critical times made."""
        return self.solver.ladders

    @property
    def conflicts(self) -> int:
        return len(self.solver.short)

    @property
    def grading(self) -> Grading:
        return self.solver.grading


class _Pass(NamedTuple):
    values: Floats | None
    """The present time settings; None in the first pass."""
    renewed: frozenset[_Key] = frozenset()
    """The locations whose rows are all found again."""
    rough: bool = False


class _Found(NamedTuple):
    """What one piece of a pass gives."""

    keys: list[_Key]
    rows: Timelines | None
    graded: dict[_Key, Graded]
    ordered: set[_Key]
    """Several breakers open in turn, so its rows hold only while they keep their order."""


class Passes:
    def __init__(
        self, schemes: Sequence[Scheme], burdens: Burdens, ceilings_s: Ceilings, executor: Executor
    ) -> None:
        """The schemes have their pickups and reaches; their ``auto`` times are NaN."""
        self._schemes = sorted(schemes, key=lambda scheme: scheme.scenario)
        self._burdens, self._ceilings_s, self._executor = burdens, ceilings_s, executor
        self._protection = protection = schemes[0].protection
        self.settings = TimeSettings.of(protection)
        self._graded: dict[_Key, Graded] = {}
        self._examined: dict[_Key, Clearing | None] = {}
        """How its faults end; None where no breaker can end them."""
        self._strays: list[Timelines] = []
        self._memory = Memory()
        self._found: list[Timelines] = []
        self._ordered: set[_Key] = set()
        places = sorted((s.scenario, at) for s in schemes for at in s.layout.locations)
        self._source = {key: i for i, key in enumerate(places)}
        self._device = schemes[0].layout.wiring.device
        names = np.array([device.name for device in protection.devices], dtype=object)
        self._device_rank = np.argsort(np.argsort(names))
        labels = schemes[0].layout.wiring.labels
        keys = [(names[label.device], *label[1:]) for label in labels]
        self._order = np.array([*sorted(range(len(keys)), key=keys.__getitem__), len(keys)])
        self._rank = np.argsort(self._order)

    def run(self, free: FreePickups | None) -> Timing:
        lowest = self.settings.applied(self._protection, self.settings.ladders.low)
        # A large network's pickups are chosen on a few positions alone, which saves a pass.
        rough = bool(free) and len(self._schemes[0].layout.graded) > _FEW_LOCATIONS
        self._look(lowest, _Pass(None, rough=rough))
        options = np.zeros(len(self._order), dtype=np.intp)
        rows = [*self._limits(lowest), *self._found]
        first = self._timing(self._protection, options, self._solver(rows, Memory()))
        first_rows, best = list(self._found), first
        if free:
            best = self._with_best_pickups(first, joined(rows), free)
        timing = self._regraded(best)
        if timing.conflicts and timing.options.any() and not first.conflicts:
            # The raised pickups led to a conflict that the first pass did not foresee.
            self._found, self._strays, self._graded, self._examined = first_rows, [], {}, {}
            return self._regraded(first)
        return timing

    def known(self, sights: Mapping[_Key, list[Sight]]) -> dict[_Key, Known]:
        """What holds with the latest settings."""
        ended = {key: end for key, end in self._examined.items() if end and end.complete}
        return {
            key: Known(self._graded.get(key), sights.get(key), ended.get(key))
            for key in {*self._graded, *sights, *ended}
        }

    def _regraded(self, timing: Timing) -> Timing:
        limits, self._memory = self._limits(timing.protection), timing.solver.memory
        if timing.conflicts:
            timing = self._solved(timing, limits)
        # Holding the strays moves many settings, so it comes before the regrading; unless
        # there are many conflicts, which move them more.
        if timing.conflicts <= MANY_CONFLICTS and self._examine(timing):
            old, timing = timing.values, self._solved(timing, limits)
            self._forget(old, timing.values)
        straying, looks = False, 0
        for _ in range(_PASSES):
            # Holding one stray often shows the next, so they are all held before a regrading.
            if not (straying := straying and self._examine(timing)):
                renewed, looks = frozenset(self._ordered if looks < 2 else ()), looks + 1
                news = self._look(timing.protection, _Pass(timing.values, renewed))
                if not (news or (straying := self._examine(timing))):
                    break
            old, timing = timing.values, self._solved(timing, limits)
            self._forget(old, timing.values)
        return timing

    def _with_best_pickups(self, lowest: Timing, rows: Timelines, free: FreePickups) -> Timing:
        solution = free.solve(
            rows.take(lowest.solver.in_force.nonzero()[0]), lowest.values, self._order
        )
        best = lowest
        if (options := solution.options).any():
            stages = replace(lowest.protection.stages, pickup_a=free.pickups_a(options))
            protection = replace(lowest.protection, stages=stages)
            moved = [free.moved(part, options) for part in self._found]
            solver = self._solver([*self._limits(protection), *moved], Memory())
            raised = self._timing(protection, options, solver)
            best = min(
                (lowest, raised), key=lambda t: (t.conflicts, free.total_s(t.options, t.values))
            )
            self._found = moved if best is raised else self._found
        total_s = free.total_s(best.options, best.values)
        gap = (
            solution.gap if best.options.any() == options.any() else 1 - solution.bound_s / total_s
        )
        return replace(best, search=Search(total_s, max(gap, 0.0), solution.method))

    def _limits(self, protection: Protection) -> list[Timelines]:
        rows = [zone_steps(self._schemes[0].project, protection, self.settings)]
        rows += surges(protection, self.settings, self._burdens)
        for scheme in self._schemes:
            rows += ceiling_rows(
                scheme.with_protection(protection), self.settings, self._ceilings_s
            )
        return [self._sorted(rows)]

    def _look(self, protection: Protection, task: _Pass) -> bool:
        """Grade what is not yet graded with these settings; whether that changed the rows."""
        work = partial(_look_at, self.settings.timers, task)
        schemes = [scheme.with_protection(protection) for scheme in self._schemes]
        label = tr("Grading the settings") if task.values is None else tr("Regrading the settings")
        pieces = list(each_piece(self._executor, work, schemes, self._ungraded, label))
        renewed = [self._source[key] for each in pieces for key in each.keys if key in task.renewed]
        if renewed:
            self._memory = replace(self._memory, start=None)
            kept = (np.flatnonzero(~np.isin(p.about["source"], renewed)) for p in self._found)
            self._found = [part.take(rows) for part, rows in zip(self._found, kept, strict=True)]
        found = [self._sourced(each.rows) for each in pieces if each.rows]
        if found:
            self._found.append(self._sorted(found))
        for each in pieces:
            self._graded |= each.graded
            self._ordered |= each.ordered
        return bool(found or renewed)

    def _ungraded(self, scheme: Scheme) -> list[Location]:
        return [at for at in scheme.layout.graded if (scheme.scenario, at) not in self._graded]

    def _sourced(self, rows: Timelines) -> Timelines:
        rows.about["source"] = [self._source[spot[:2]] for spot in rows.about["spot"]]
        return rows

    def _examine(self, timing: Timing) -> bool:
        """Play the faults with every device that could trip; whether that gave any rows."""
        schemes = [scheme.with_protection(timing.protection) for scheme in self._schemes]
        troubled = (
            set(self._device[timing.solver.short_stages].tolist())
            if timing.conflicts > MANY_CONFLICTS
            else set()
        )
        work = partial(_examine_at, self.settings, self._unheld(), troubled)

        def unexamined(scheme: Scheme) -> list[Location]:
            known = self._examined
            return [at for at in scheme.layout.locations if (scheme.scenario, at) not in known]

        news, label = False, tr("Playing the faults through")
        for found, parts in each_piece(self._executor, work, schemes, unexamined, label):
            self._examined |= found
            for rows in parts:
                if not self._memory.hopeless.issuperset(self._pairs(rows).tolist()):
                    self._strays.append(self._sourced(rows))
                    news = True
        return news

    def _unheld(self) -> set[tuple[_Key, int]]:
        """The locations and devices whose every stray has been given up."""
        hopeless, found = list(self._memory.hopeless), dict[tuple[_Key, int], bool]()
        for rows in self._strays:
            given_up = np.isin(self._pairs(rows), hopeless).tolist()
            devices = self._device[rows.backup].tolist()
            for spot, device, own in zip(rows.about["spot"], devices, given_up, strict=True):
                found[spot[:2], device] = found.get((spot[:2], device), True) and own
        return {key for key, given_up in found.items() if given_up}

    def _forget(self, old: Floats, new: Floats) -> None:
        devices = set(self._device[abs(new - old) > TOLERANCE / 10].tolist())
        faster = set(self._device[old - new > TOLERANCE / 10].tolist())
        layouts = {scheme.scenario: scheme.layout for scheme in self._schemes}
        self._graded = {
            (scenario, at): graded
            for (scenario, at), graded in self._graded.items()
            if devices.isdisjoint(layouts[scenario].plan(at).devices)
        }
        self._examined = {
            key: end
            for key, end in self._examined.items()
            if end is None or (devices.isdisjoint(end.tripping) and faster.isdisjoint(end.watchers))
        }

    def _pairs(self, rows: Timelines) -> Ints:
        """Numbered in the order of the names, so that ties do not depend on the workbook's rows."""
        primary, backup = self._device_rank[rows.about["primary"]], self._rank[rows.backup]
        count = len(self._device_rank)
        return np.asarray((backup * count + primary) * len(Kind) + rows.about["kind"])

    def _sorted(self, parts: Sequence[Timelines]) -> Timelines:
        rows = joined(parts)
        return rows.take(np.lexsort((rows.about["source"], self._pairs(rows))))

    def _solver(
        self, rows: list[Timelines], last: Memory, ladders: Ladders | None = None
    ) -> Solver:
        """Holding a stray is given up where it is in the way; the study then reports its trip."""
        parts = [*rows, *([self._sorted(self._strays)] if self._strays else [])]
        pairs = np.concatenate([self._pairs(part) for part in parts])
        optional = np.arange(len(pairs)) >= sum(len(part.backup) for part in rows)
        return Solver(Stack(parts), pairs, optional, ladders or self.settings.ladders, last)

    def _solved(self, last: Timing, limits: list[Timelines]) -> Timing:
        rows = [*limits, *self._found]
        solver = self._solver(rows, self._memory)
        solver.compromise()
        self._memory = solver.memory
        if (
            self._ceilings_s
            and (
                (cut := capped(joined(rows), self.settings, solver.values)).high
                < solver.ladders.high
            ).any()
        ):
            solver = self._solver(rows, Memory(hopeless=self._memory.hopeless), cut)
            solver.compromise()
        return replace(self._timing(last.protection, last.options, solver), search=last.search)

    def _timing(self, protection: Protection, options: Ints, solver: Solver) -> Timing:
        settings = self.settings
        values = np.where(settings.auto, [*map(tidy, solver.values.tolist())], solver.values)
        return Timing(settings.applied(protection, values), settings, values, options, solver)


def _look_at(timers: Timers, task: _Pass, scheme: Scheme, locations: Sequence[Location]) -> _Found:
    parts, grades, ordered = list[Timelines](), list[Graded](), set[_Key]()
    for grader in graders(scheme, locations):
        keys = [(scheme.scenario, scene.location) for scene in grader.scenes.scenes]
        rounds = [grader.margins(grader.first_cases(rough=True))] if task.rough else grader.sweep()
        afresh = np.array([task.values is None or key in task.renewed for key in keys])
        if afresh.any() or any((each.slack_s < -SAME_TIME_S).any() for each in rounds):
            parts += margin_rows(grader, rounds, timers, afresh, task.values)
        if task.values is not None:
            grades.append(grade(grader, rounds))
        for each in rounds:
            for step in each.runs.steps[2:3]:
                ordered |= {keys[scene] for scene in set(each.cases.scene[step.runs].tolist())}
    graded = by_location(locations, grades) if task.values is not None else {}
    return _Found(
        [(scheme.scenario, at) for at in locations],
        joined(parts) if parts else None,
        {(scheme.scenario, at): each for at, each in graded.items()},
        ordered,
    )


def _examine_at(
    settings: TimeSettings,
    unheld: set[tuple[_Key, int]],
    troubled: set[int],
    scheme: Scheme,
    locations: Sequence[Location],
) -> tuple[dict[_Key, Clearing | None], list[Timelines]]:
    """No stray is held where it is ``unheld``, or a device trips that is ``troubled``."""
    cut = [at for at in locations if not scheme.layout.uncut_supplies(at)]
    found = clear(scheme, cut, all_well=not scheme.is_large)
    strays: dict[Location, list[int]] = {}
    for spot, trip, _, stuck in (each for end in found.values() for each in end.strays):
        in_conflict = not troubled.isdisjoint(found[spot.location].tripping)
        if not (stuck or spot.lost or in_conflict or (spot[:2], trip.device) in unheld):
            strays.setdefault(spot.location, []).append(trip.device)
    ends = {(scheme.scenario, at): found.get(at) for at in locations}
    return ends, list(stray_rows(scheme, strays, settings))
