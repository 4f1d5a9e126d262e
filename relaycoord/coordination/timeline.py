"""One fault played through: with all well, with a channel lost, and with each breaker stuck."""

from collections.abc import Iterator
from math import inf
from typing import Literal, NamedTuple

import numpy as np

from relaycoord.arrays import BLANK
from relaycoord.coordination.breaker_failure import FUNCTION
from relaycoord.coordination.play import Runs, play
from relaycoord.coordination.scene import Cases, Scene, Spot
from relaycoord.coordination.scenes import Scenes
from relaycoord.coordination.scheme import Scheme
from relaycoord.devices.response import Label
from relaycoord.messages import tr
from relaycoord.model.sheets.buses import Place


class Event(NamedTuple):
    time_s: float
    device: str
    """The device that trips, or the breaker that opens."""
    action: Literal["trip", "open"]
    place: Place
    label: Label | None = None
    """The stage that trips."""


class Timeline(NamedTuple):
    spot: Spot
    stuck: str | None
    """The breaker that does not open."""
    events: tuple[Event, ...]
    cleared_s: float
    """Infinite for never."""

    @property
    def all_well(self) -> bool:
        return self.stuck is None and self.spot.lost is None

    @property
    def openings(self) -> list[tuple[float, Place]]:
        return [(event.time_s, event.place) for event in self.events if event.action == "open"]


def condition(timeline: Timeline) -> str:
    """What has gone wrong in it, in words."""
    if timeline.stuck:
        return tr("Breaker {breaker} stuck", breaker=timeline.stuck)
    if timeline.spot.lost:
        return tr("Channel of {line} lost", line=timeline.spot.lost)
    return tr("All well")


def timelines(scheme: Scheme, spot: Spot) -> list[Timeline]:
    """All well; each channel lost that matters; each breaker stuck that opens when all is well.

    There is none for a fault in a dead part. ``spot.lost`` is not used.
    """
    if spot.location not in scheme.layout.topology.zones:
        return []
    devices = scheme.watchers(spot.location)
    outages = [spot.outage] if spot.outage else []
    scene = Scene(spot.location, devices, outages, failures=True, open_end=spot.open_end)
    scenes = Scenes(scheme, [scene])
    lost = np.arange(len(scenes.channels[0]))
    cases = Cases.grid(spot.fault, spot.position, len(outages), lost, spot.rf_ohm)
    runs = play(scenes, cases, aftermath=False)
    found = [_timeline(runs, run, each, BLANK) for run, each in enumerate(scenes.spots(cases))]
    found = found[:1] + [each for each in found[1:] if each.events != found[0].events]

    if sticking := [i for i in _openings_s(runs, 0, BLANK) if can_stick(scheme, i)]:
        stuck = np.array(sticking)[:, None]
        runs = play(scenes, cases.take(0 * stuck[:, 0]), stuck, aftermath=False)
        found += [_timeline(runs, run, found[0].spot, i) for run, i in enumerate(sticking)]
    return found


def can_stick(scheme: Scheme, breaker: int) -> bool:
    """It has a mechanism, which a fuse has not."""
    return scheme.protection.breakers[breaker].kind != "fuse"


def _timeline(runs: Runs, run: int, spot: Spot, stuck: int) -> Timeline:
    breakers, events = runs.scenes.scheme.protection.breakers, list(_trips(runs, run))
    for i, time_s in _openings_s(runs, run, stuck).items():
        events.append(Event(time_s, breakers[i].name, "open", breakers[i].place))
    events.sort(key=lambda event: round(event.time_s, 9))
    name = None if stuck == BLANK else breakers[stuck].name
    return Timeline(spot, name, tuple(events), float(runs.cleared_s[run]))


def _trips(runs: Runs, run: int) -> Iterator[Event]:
    """Each device's first."""
    scenes, trip_s = runs.scenes, runs.trip_s[run]
    protection, told = scenes.scheme.protection, set()
    failing = dict(zip(scenes.failure_stage[0].tolist(), scenes.failure_breaker[0], strict=True))
    for stage in np.argsort(trip_s, kind="stable")[: (trip_s < inf).sum()].tolist():
        label = scenes.labels[scenes.column[0, stage]]
        if label.function == FUNCTION:
            breaker = protection.breakers[failing[stage]]
            yield Event(float(trip_s[stage]), breaker.name, "trip", breaker.place, label)
        elif label.device not in told:
            told.add(label.device)
            device = protection.devices[label.device]
            yield Event(float(trip_s[stage]), device.name, "trip", device.place, label)


def _openings_s(runs: Runs, run: int, stuck: int) -> dict[int, float]:
    """By breaker, in their order. One that has been tripped opens even if the fault is cleared."""
    scenes, found = runs.scenes, dict[int, float]()
    breaker = scenes.wire_breaker[0]
    open_s = runs.done_s[run, scenes.wire_stage[0]] + scenes.scheme.layout.wiring.breaker_s[breaker]
    for i, time_s in sorted(zip(breaker.tolist(), open_s.tolist(), strict=True)):
        if time_s < inf and i != stuck:
            found.setdefault(i, time_s)
    return found
