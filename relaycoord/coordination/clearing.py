"""How the faults at each location end, with every device around it taking part."""

from collections.abc import Container, Iterator, Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from relaycoord.arrays import BLANK, Bools, Floats, Ints, padded
from relaycoord.coordination.damage import Damage, damages, exposed_places
from relaycoord.coordination.feeding import GROUNDING
from relaycoord.coordination.play import Runs, play
from relaycoord.coordination.probes import batches
from relaycoord.coordination.readings import Reading, readings
from relaycoord.coordination.scene import Cases, Scene, Spot, ends_of, numbered, positions
from relaycoord.coordination.scenes import Scenes
from relaycoord.coordination.scheme import Scheme
from relaycoord.coordination.timeline import can_stick
from relaycoord.coordination.topology import Gate, Location
from relaycoord.faults.symmetrical import LINE_GROUND
from relaycoord.groups import first_largest

_FEW_BYSTANDERS = 8
_ALONG = (0.0, 1.0, 0.5)
_LOST, _STUCK, _KINDS = 4, 5, 6
"""Kinds of run; those with all well are numbered by their fault types."""


class Slowest(NamedTuple):
    spot: Spot
    cleared_s: float
    stuck: str | None = None


class Stray(NamedTuple):
    """A trip of a device that should have held."""

    spot: Spot
    trip: Reading
    cleared_s: float
    stuck: str | None = None
    """The breaker whose 50BF it outran."""


class Clearing(NamedTuple):
    all_well: tuple[Slowest, ...]
    """By fault type."""
    channel_lost: Slowest | None
    stuck: Slowest | None
    floating: Spot | None
    """A ground fault that stays on with no grounded neutral to drive current into it."""
    strays: tuple[Stray, ...]
    damages: tuple[Damage, ...]
    tripping: frozenset[int]
    """The devices that trip in some run. Making any other slower changes nothing here."""
    complete: bool
    """No run was left out."""
    watchers: tuple[int, ...] = ()
    """The devices that could pick up."""


def clear(
    scheme: Scheme, locations: Sequence[Location], *, all_well: bool = False
) -> dict[Location, Clearing]:
    """Many bystanders are played apart, with no outage.

    With ``all_well``, no breaker sticks and no channel is lost.
    """
    if not locations:
        return {}
    own = {at: scheme.attendants(at) for at in locations}
    others = dict(zip(locations, scheme.bystanders(locations), strict=True))

    def scene(at: Location, more: Container[int]) -> Scene:
        devices = [*own[at], *(device for device in others[at] if device in more)]
        return Scene(at, devices, scheme.outages(at), True, exposed_places(scheme, at))

    crowded = [at for at in locations if len(others[at]) > _FEW_BYSTANDERS]
    scenes = [scene(at, others[at] if len(others[at]) <= _FEW_BYSTANDERS else ()) for at in own]
    found = _cleared(scheme, scenes, all_well)
    far, uncleared = [], []
    for at in crowded:
        cleared_s = max((each.cleared_s for each in found[at].all_well), default=inf)
        if early := [device for device, time_s in others[at].items() if time_s < cleared_s]:
            if cleared_s < inf:
                far.append(Scene(at, [*own[at], *early]))
            else:
                uncleared.append(scene(at, set(early)))
    found |= _cleared(scheme, uncleared, all_well)
    for at, strays, tripping in _far_strays(scheme, far):
        strays = [*found[at].strays, *(each for each in strays if each.trip.device in others[at])]
        found[at] = found[at]._replace(strays=tuple(strays), tripping=found[at].tripping | tripping)
    return {at: found[at]._replace(watchers=(*own[at], *others[at])) for at in locations}


def _cleared(scheme: Scheme, scenes: Sequence[Scene], all_well: bool) -> dict[Location, Clearing]:
    found: dict[Location, Clearing] = {}
    for batch in batches(scheme, scenes, 4 * len(scheme.faults)):
        own = Scenes(scheme, [scenes[i] for i in batch])
        cases, stuck = _cases(own)
        kept = ((cases.lost == 0) & (stuck == BLANK)) | (not all_well)
        incomplete = set(cases.scene[~kept].tolist())
        endings = _Endings(own, cases.take(kept), stuck[kept])
        for i, clearing in enumerate(endings.clearings(incomplete)):
            found[own.scenes[i].location] = clearing
    return found


def _far_strays(
    scheme: Scheme, scenes: Sequence[Scene]
) -> Iterator[tuple[Location, list[Stray], frozenset[int]]]:
    for batch in batches(scheme, scenes, len(_ALONG) * len(scheme.faults)):
        own = Scenes(scheme, [scenes[i] for i in batch])
        cases = Cases.grid(scheme.faults, _positions(own))
        endings = _Endings(own, cases, np.full(cases.size, BLANK))
        locations = [scene.location for scene in own.scenes]
        yield from zip(locations, endings.strays(), endings.tripping(), strict=True)


def _positions(scenes: Scenes) -> Floats:
    return padded([positions(scenes.scheme, s.location, _ALONG) for s in scenes.scenes], float)


def _cases(scenes: Scenes) -> tuple[Cases, Ints]:
    """Faults at each end in every outage; with no outage, also mid-line, stuck and channel lost.

    Each comes with its stuck breaker, or a blank. They are in the order of the scenes.
    """
    scheme, faults = scenes.scheme, scenes.scheme.faults
    intact = Cases.grid(faults, _positions(scenes), 0, numbered([*map(len, scenes.channels)]))
    ends = padded([ends_of(scheme, scene.location) for scene in scenes.scenes], float)
    out = Cases.grid(faults, ends, scenes.probes.outages[:, 1:])
    sticks = padded([_sticking(scenes, scene) for scene in range(len(scenes.scenes))])
    plain = (intact.lost == 0) & (intact.position != 0.5)
    which, again = np.nonzero((sticks[intact.scene] != BLANK).T & plain)
    cases = Cases.joined((intact, out, intact.take(again)))
    stuck = np.r_[np.full(intact.size + out.size, BLANK), sticks[intact.scene[again], which]]
    order = cases.scene.argsort(kind="stable")
    return cases.take(order), stuck[order]


def _sticking(scenes: Scenes, number: int) -> list[int]:
    """The breakers on the border of a scene's zone that its rightful devices trip."""
    scheme, scene = scenes.scheme, scenes.scenes[number]
    if scheme.is_large and not (scene.also or (scenes.failure_stage[number] != BLANK).any()):
        return []
    border = {gate.place for gate in scheme.layout.topology.zones[scene.location].border}
    acting = set(_rightful(scheme, scene.location)) & set(scenes.device[number].tolist())
    tripped = {breaker for i in acting for breaker in scheme.protection.devices[i].trips}
    breakers = scheme.protection.breakers
    return sorted(i for i in tripped if breakers[i].place in border and can_stick(scheme, i))


def _rightful(scheme: Scheme, location: Location) -> list[int]:
    return [*scheme.layout.plan(location).clearers, *scheme.layout.differentials(location)]


class _Endings:
    """What some played cases come to, scene by scene."""

    def __init__(self, scenes: Scenes, cases: Cases, stuck: Ints) -> None:
        self._scenes, self._cases, self._stuck = scenes, cases, stuck
        self._runs: Runs = play(scenes, cases, stuck[:, None], aftermath=False)
        self._first = cases.scene.searchsorted(np.arange(len(scenes.scenes) + 1))
        self._sound = (cases.lost == 0) & (stuck == BLANK)

    def clearings(self, incomplete: Container[int]) -> Iterator[Clearing]:
        scenes, cases, runs = self._scenes, self._cases, self._runs
        floating = self._floating()
        slowest = self._slowest(~floating)
        stays_on = np.flatnonzero(floating & self._sound)[::-1]
        spots = scenes.spots(cases.take(stays_on))
        first_on = dict(zip(cases.scene[stays_on].tolist(), spots, strict=True))
        for i, (strays, tripping) in enumerate(zip(self.strays(), self.tripping(), strict=True)):
            damaged: tuple[Damage, ...] = ()
            if scenes.scenes[i].also and i not in incomplete:
                own = np.arange(self._first[i], self._first[i + 1])
                damaged = tuple(damages(runs, own, self._stuck[own] == BLANK, self._stuck_name))
            by_kind = [slowest.get(_KINDS * i + kind) for kind in range(_KINDS)]
            yield Clearing(
                tuple(filter(None, by_kind[:_LOST])),
                by_kind[_LOST],
                by_kind[_STUCK],
                first_on.get(i),
                tuple(strays),
                damaged,
                tripping,
                i not in incomplete,
            )

    def tripping(self) -> list[frozenset[int]]:
        """The devices that trip in some run."""
        return [frozenset(devices) for devices in self._devices(self._runs.trip_s < inf)]

    def strays(self) -> list[list[Stray]]:
        """The earliest wrong trip of each device: all well, with a channel lost, despite 50BF."""
        scenes, runs = self._scenes, self._runs
        trip_s = np.where(runs.cleared_s[:, None] < inf, runs.trip_s, inf)
        wrong = [
            (run, device)
            for scene, devices in enumerate(self._devices(trip_s < inf))
            for device in _harmful(scenes.scheme, scenes.scenes[scene].location, devices)
            for run in self._earliest(scene, device, trip_s)
        ]
        found: list[list[Stray]] = [[] for _ in scenes.scenes]
        if wrong:
            run, device = np.array(wrong).T
            spots, trips = scenes.spots(self._cases.take(run)), readings(runs, run, device)
            for i, spot, trip in zip(run.tolist(), spots, trips, strict=True):
                stray = Stray(spot, trip, float(runs.cleared_s[i]), self._stuck_name(i))
                found[self._cases.scene[i]].append(stray)
        return found

    def _earliest(self, scene: int, device: int, trip_s: Floats) -> Iterator[int]:
        scenes, own = self._scenes, slice(self._first[scene], self._first[scene + 1])
        own_s = trip_s[own, scenes.device[scene] == device].min(axis=1).round(9)
        conditions = [self._sound[own]]
        conditions += [self._cases.lost[own] == i for i in range(1, len(scenes.channels[scene]))]
        conditions += [self._stuck[own] == i for i in scenes.failure_breaker[scene] if i != BLANK]
        for among in conditions:
            run = int(np.where(among, own_s, inf).argmin())
            if among[run] and own_s[run] < inf:
                yield own.start + run
                if among is conditions[0]:
                    return

    def _devices(self, trips: Bools) -> list[list[int]]:
        """By scene: those with a stage that ``trips``, (run, stage), in any run."""
        some = np.logical_or.reduceat(trips, self._first[:-1], axis=0)
        rows = np.where(some, self._scenes.device, BLANK).tolist()
        return [sorted(set(row) - {BLANK}) for row in rows]

    def _slowest(self, among: Bools) -> dict[int, Slowest]:
        """By scene and kind of run."""
        scenes, cases = self._scenes, self._cases
        own_channel = [
            lines.index(at.name) if not at.is_bus and at.name in lines else BLANK
            for (at, *_), lines in zip(scenes.scenes, scenes.channels, strict=True)
        ]
        lost = cases.lost == np.array(own_channel)[cases.scene]
        kind = np.select((self._sound, lost), (cases.fault, _LOST), _STUCK) + _KINDS * cases.scene
        run = np.flatnonzero(among & ((cases.lost == 0) | lost))
        run = run[first_largest(kind[run], self._runs.cleared_s[run].round(9))]
        times_s, names = self._runs.cleared_s[run].tolist(), map(self._stuck_name, run.tolist())
        found = map(Slowest, scenes.spots(cases.take(run)), times_s, names)
        return dict(zip(kind[run].tolist(), found, strict=True))

    def _floating(self) -> Bools:
        """By run: as `Clearing.floating`."""
        cases, runs, topology = self._cases, self._runs, self._scenes.scheme.layout.topology
        stays_on = (cases.fault == LINE_GROUND) & (runs.cleared_s == inf)
        grounded = np.zeros(cases.size, dtype=bool)
        for step in runs.steps:
            grounded[step.runs] = step.flows.grounded
        for scene in set(cases.scene[stays_on].tolist()):
            places = topology.places(self._scenes.scenes[scene].location)
            if not any(
                topology.feed(Gate(p, way)) & GROUNDING for p in places for way in (True, False)
            ):
                grounded[self._first[scene] : self._first[scene + 1]] = False
        return np.asarray(stays_on & ~grounded)

    def _stuck_name(self, run: int) -> str | None:
        stuck = self._stuck[run]
        return None if stuck == BLANK else self._scenes.scheme.protection.breakers[stuck].name


def _harmful(scheme: Scheme, location: Location, devices: Sequence[int]) -> Iterator[int]:
    """Those that open a breaker which is neither rightly opened nor beside the faulted zone."""
    zones, protection, rightful = (
        scheme.layout.topology.zones,
        scheme.protection,
        _rightful(scheme, location),
    )
    opened = {breaker for i in rightful for breaker in protection.devices[i].trips}
    for device in devices:
        for breaker in set(protection.devices[device].trips) - opened:
            bus, element = protection.breakers[breaker].place
            if all(
                zones.get(at) is not zones[location]
                for at in (Location(bus, True), Location(element))
            ):
                yield device
                break
