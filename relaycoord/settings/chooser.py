"""The choice of every ``auto`` setting, in its order: shapes, pickups and reaches, then times."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from relaycoord.arrays import Floats
from relaycoord.coordination.scheme import Scheme
from relaycoord.coordination.survey import Known
from relaycoord.coordination.topology import Location
from relaycoord.devices.protection import Protection
from relaycoord.execution.executor import Executor
from relaycoord.messages import tr
from relaycoord.model.project import Project
from relaycoord.model.sheets.setting_rules import SettingRules
from relaycoord.outcome import Assumption, Finding
from relaycoord.settings.choices import filled_with, words
from relaycoord.settings.free_pickups import FreePickups
from relaycoord.settings.headroom import slower_pickups_a
from relaycoord.settings.limits import Ceilings
from relaycoord.settings.loads import Burdens
from relaycoord.settings.passes import Passes, Search, Timing
from relaycoord.settings.pickups import Pickups, Window, pickup_rule
from relaycoord.settings.ranges import DELAYS, dial_assumption, tap_assumption
from relaycoord.settings.reaches import Reaches, Shapes, reach_rule
from relaycoord.settings.reasons import Reasons
from relaycoord.settings.survey import Seen, Survey
from relaycoord.settings.surveying import survey

_ATTEMPTS = 5


@dataclass(frozen=True)
class Chosen:
    protection: Protection
    reasons: Mapping[int, Sequence[str]]
    """By column: the positions in `Protection.stages`, and after them the zones."""
    findings: tuple[Finding, ...]
    assumptions: tuple[Assumption, ...]
    examined: Mapping[tuple[str, Location], Known]
    """What is already played through with these settings."""
    search: Search | None


class _Attempt(NamedTuple):
    windows: Mapping[int, Window]
    timing: Timing
    examined: Mapping[tuple[str, Location], Known]


def choose_settings(
    project: Project, schemes: Sequence[Scheme], ceilings_s: Ceilings, executor: Executor
) -> Chosen:
    given, say = schemes[0].protection, partial(words, project)
    burdens = Burdens(project, [scheme.layout.topology for scheme in schemes])
    shapes = Shapes(project, given.zones, burdens)
    protection = replace(given, zones=shapes.zones)
    seen = survey([scheme.with_protection(protection) for scheme in schemes], executor)
    pickups = Pickups(project, protection, burdens, seen, say)
    reaches = Reaches(project, protection, shapes, seen, say).chosen()
    zones = replace(shapes.zones, reach_ohm=filled_with(given.zones.reach_ohm, reaches))

    def attempt(windows: Mapping[int, Window]) -> _Attempt:
        lowest = {stage: window.choice(0) for stage, window in windows.items()}
        stages = replace(given.stages, pickup_a=filled_with(given.stages.pickup_a, lowest))
        start = replace(given, stages=stages, zones=zones)
        passes = Passes([s.with_protection(start) for s in schemes], burdens, ceilings_s, executor)
        options_a = {stage: w.options for stage, w in windows.items() if len(w.options) > 1}
        own_a = _own_currents_a(start, seen)
        free = FreePickups(stages, passes.settings, options_a, own_a) if options_a else None
        return _Attempt(windows, passes.run(free), passes.known(seen.sights))

    attempts = _attempts(pickups, attempt, 1 if schemes[0].is_large else _ATTEMPTS)
    windows, timing, examined = min(attempts, key=lambda each: each.timing.conflicts)

    times, first = Reasons(timing, say, examined.values()), len(given.stages)
    choices = [
        *((stage, window.choice(timing.options[stage])) for stage, window in windows.items()),
        *(
            (first + z, c)
            for each in (reaches, shapes.offsets, shapes.resistive)
            for z, c in each.items()
        ),
        *times.choices().items(),
    ]
    reasons: dict[int, list[str]] = {}
    for column, choice in choices:
        reasons.setdefault(column, []).append(choice.reason)
    return Chosen(
        timing.protection,
        reasons,
        (*times.findings(), *(finding for _, choice in choices for finding in choice.findings)),
        (*_assumptions(project, given), *burdens.assumptions),
        examined,
        timing.search,
    )


def _attempts(
    pickups: Pickups, attempt: Callable[[Mapping[int, Window]], _Attempt], most: int
) -> Iterator[_Attempt]:
    """From the usual pickups, then from higher ones wherever a dial runs out."""
    floors_a: dict[int, float] = {}
    windows = pickups.windows(floors_a)
    for _ in range(most):
        yield (last := attempt(windows))
        floors_a |= slower_pickups_a(last.timing, windows)
        windows = pickups.windows(floors_a)
        if all(window.options == last.windows[s].options for s, window in windows.items()):
            return


def _own_currents_a(protection: Protection, found: Survey) -> Floats:
    """(2, stage): the least and the largest; where one is unknown, ten times the pickup."""
    own_a = np.tile(10 * protection.stages.pickup_a, (2, 1))
    for stage in range(len(protection.stages)):
        for row, seen in enumerate((found.least(Seen.OWN, stage), found.most(Seen.INSIDE, stage))):
            if seen and seen.value > protection.stages.pickup_a[stage]:
                own_a[row, stage] = seen.value
    return own_a


def _assumptions(project: Project, given: Protection) -> Iterator[Assumption]:
    rules, stages, zones = project.options(SettingRules), given.stages, given.zones
    if np.isnan(stages.pickup_a).any():
        yield pickup_rule(rules, project.study.sensitivity_factor)
    if np.isnan(zones.reach_ohm).any():
        yield reach_rule(rules)
    if np.isnan(np.r_[stages.delay_s, zones.delay_s]).any():
        yield Assumption(tr("An auto delay has steps of {step:g} s.", step=DELAYS.step))
    for stage in np.flatnonzero(np.isnan(stages.pickup_a)).tolist():
        yield from tap_assumption(stages.row[stage])
    for stage in np.flatnonzero(np.isnan(stages.dial)).tolist():
        yield from dial_assumption(stages.row[stage], stages.curve_of(stage))
