"""What each stage and zone measures for the faults around it, before any breaker's timing counts.

Each fault is taken with all breakers closed and with each end of its element open, in every
scenario and outage. Only the extremes are kept.
"""

from collections.abc import Iterable, Iterator, Sequence
from enum import IntEnum
from functools import partial
from itertools import repeat
from typing import NamedTuple

import numpy as np

from relaycoord.arrays import BLANK, Bools, Floats, Ints, padded
from relaycoord.coordination.far_end import FaultGrid
from relaycoord.coordination.pieces import each_piece
from relaycoord.coordination.probes import Panel, Probes, batches
from relaycoord.coordination.scene import Scene, Spot, ends_of, is_line, positions
from relaycoord.coordination.scheme import Scheme
from relaycoord.coordination.sensitivity import Sight, sights
from relaycoord.coordination.topology import Location
from relaycoord.devices.phasors import NO_CURRENT_A
from relaycoord.execution.executor import Executor
from relaycoord.faults.symmetrical import LINE_GROUND, LINE_LINE, THREE_PHASE
from relaycoord.messages import tr
from relaycoord.model.sheets.transformers import PowerTransformer

NEXT_ZONE1 = 0.8
"""The share of the next line that its own first zone is taken to cover."""
_ALONG = (0.0, 1 - NEXT_ZONE1, 0.5, NEXT_ZONE1, 1.0)
_TYPES = {"phase": (THREE_PHASE, LINE_LINE), "ground": (LINE_GROUND,), "negative": (LINE_LINE,)}


class Seen(IntEnum):
    """Which faults an extreme is of. A stage measures amperes; a zone, the reach that it needs."""

    OWN = 0
    """The hardest to see on the relay's own element."""
    INSIDE = 1
    """The largest current in its protection zone."""
    PAST = 2
    """The easiest to see off its own element."""
    OUTSIDE = 3
    """The largest current outside its protection zone or beyond a transformer."""
    REMOTE = 4
    """The hardest to see on each element that it backs; for a zone, with the least infeed."""
    HALFWAY = 5
    """The easiest to see in the middle of each next line."""
    NEXT_ZONE = 6
    """The easiest to see at the end of each next line's first zone."""
    THROUGH = 7
    """The easiest to see beyond each next transformer."""
    FARTHER = 8
    """The least current in its protection zone, off its own element."""


class Extreme(NamedTuple):
    value: float
    spot: Spot


_Found = tuple[Seen, int, Extreme]


class Survey:
    """Extremes by column: the positions in `Protection.stages`, and after them the zones."""

    def __init__(self) -> None:
        self._found: dict[tuple[Seen, int], list[Extreme]] = {}
        self.sights: dict[tuple[str, Location], list[Sight]] = {}
        """By scenario and location, if they were needed."""

    def add(self, found: Iterable[_Found]) -> None:
        for kind, column, extreme in found:
            # Rounding noise, which follows the order of the rows, must not tell equals apart.
            rounded = extreme._replace(value=float(f"{extreme.value:.9g}"))
            self._found.setdefault((kind, column), []).append(rounded)

    def each(self, kind: Seen, column: int) -> list[Extreme]:
        """One for each scenario and location, least first; equals go by name."""
        found = self._found.get((kind, column), ())
        return sorted(found, key=lambda e: (e.value, e.spot[:2]))

    def least(self, kind: Seen, column: int) -> Extreme | None:
        return next(iter(self.each(kind, column)), None)

    def most(self, kind: Seen, column: int) -> Extreme | None:
        return next(reversed(self.each(kind, column)), None)


def survey(schemes: Sequence[Scheme], executor: Executor) -> Survey:
    """What the ``auto`` pickups and reaches rest on."""
    protection = schemes[0].protection
    pickups, reaches = np.isnan(protection.stages.pickup_a), np.isnan(protection.zones.reach_ohm)
    if not (pickups.any() or reaches.any()):
        return Survey()
    # An inverse stage's own faults weigh in the choice of every pickup.
    nearby = np.r_[pickups | (pickups.any() & np.isnan(protection.stages.dial)), reaches]
    around = np.r_[pickups & ~protection.stages.inverse, reaches]
    work, label = partial(_look, nearby, around), tr("Finding pickups and reaches")
    whole = Survey()
    for found, seen in each_piece(executor, work, schemes, lambda s: s.layout.locations, label):
        whole.add(found)
        whole.sights |= seen
    return whole


def _look(
    nearby: Bools, around: Bools, scheme: Scheme, locations: Sequence[Location]
) -> tuple[list[_Found], dict[tuple[str, Location], list[Sight]]]:
    """``around`` are the columns that must also know the faults that are none of their business."""
    seen = sights(scheme, locations) if nearby[: len(scheme.protection.stages)].any() else {}
    found = [
        (Seen.OWN if each.own else Seen.FARTHER, each.stage, Extreme(each.current_a, each.spot))
        for own in seen.values()
        for each in own
    ]
    posts = [post for at in locations if (post := _Post(scheme, at, nearby, around)).scene.devices]
    for batch in batches(scheme, [post.scene for post in posts], 6 * len(scheme.faults)):
        found += _Lookout(scheme, [posts[i] for i in batch]).extremes()
    return found, {(scheme.scenario, at): own for at, own in seen.items()}


class _Post:
    """The stages and zones that look at one location, and what each wants to know."""

    def __init__(self, scheme: Scheme, location: Location, nearby: Bools, around: Bools) -> None:
        self._scheme, self._location = scheme, location
        layout, topology, count = (
            scheme.layout,
            scheme.layout.topology,
            len(scheme.protection.stages),
        )
        ends, plan = [] if location.is_bus else topology.places(location), layout.plan(location)
        self._buses = [location.name] if location.is_bus else [end.bus for end in ends]
        devices = list(plan.devices)
        if around.any():
            beside = (p for bus in self._buses for p in topology.places(Location(bus, True)))
            places = (end for p in beside for end in topology.places(Location(p.element)))
            devices += [device for place in places for device in layout.devices_at.get(place, ())]
        self._border = dict(topology.zones[location].border)
        """The places of the zone's devices: whether forward is into the zone."""
        devices += [device for place in self._border for device in layout.devices_at[place]]
        self._backs = {
            pair.backup: group.gate.place.bus
            for group in plan.groups
            if group.gate.ahead == location
            for pair in group.pairs
            if pair.relied_on
        }
        stages = (s for device in dict.fromkeys(devices) for s in layout.wiring.stages[device])
        zones = (z for device in dict.fromkeys(devices) for z in layout.wiring.zones[device])
        self.stages = {
            s: self._of_stage(s, around[s])
            for s in stages
            if around[s] or (nearby[s] and self._involves(s))
        }
        """What each wants, as bits."""
        self.zones = {zone: self._of_zone(zone) for zone in zones if around[count + zone]}
        """What each wants, and the end of the location that is nearer to it."""
        columns = [*self.stages, *(count + zone for zone in self.zones)]
        watching = list(dict.fromkeys(layout.wiring.device[columns].tolist()))
        self.scene = Scene(location, watching, scheme.outages(location) if watching else ())
        guarded = (i for i, end in enumerate(ends, 1) if topology.guarded(end) and len(ends) > 1)
        self.openings = [0, *guarded]
        self.along = (
            positions(scheme, location, _ALONG) if self.zones else ends_of(scheme, location)
        )

    def _involves(self, stage: int) -> bool:
        """It can look into this zone, or backs a device that does."""
        stages = self._scheme.protection.stages
        forward = self._border.get(stages.place[stage])
        looks_in = forward is not None and stages.direction[stage] != (-1 if forward else 1)
        return bool(looks_in or stages.device[stage] in self._backs)

    def _of_stage(self, stage: int, around: bool) -> int:
        scheme, stages = self._scheme, self._scheme.protection.stages
        place, buses = stages.place[stage], scheme.project.buses
        own, inside = self._location == (place.element, False), place in self._border
        if inside and not self._border[place]:
            inside = scheme.layout.topology.is_load_side(place) or stages.direction[stage] < 0
        kinds = [Seen.INSIDE] * bool(own or inside)
        if around and not own:
            level = any(buses[bus].kv == buses[place.bus].kv for bus in self._buses)
            kinds += [Seen.PAST] if inside and level else [Seen.PAST, Seen.OUTSIDE]
        return _bits(*kinds, *[Seen.REMOTE] * (stages.device[stage] in self._backs))

    def _of_zone(self, zone: int) -> tuple[int, int]:
        scheme, zones, location = self._scheme, self._scheme.protection.zones, self._location
        place = zones.place[zone]
        if location == Location(place.element):
            return _bits(Seen.OWN), 0
        ends = scheme.layout.topology.places(Location(place.element))
        ahead = [*(p.bus for p in ends if p != place), self._backs.get(int(zones.device[zone]))]
        ahead = [place.bus] if zones.direction[zone] < 0 else ahead
        near = next((self._buses.index(bus) for bus in ahead if bus in self._buses), None)
        if near is not None and is_line(scheme, location):
            return _bits(Seen.PAST, Seen.HALFWAY, Seen.NEXT_ZONE, Seen.REMOTE), near
        element = None if location.is_bus else scheme.project.equipment[location.name]
        if near is not None and isinstance(element, PowerTransformer):
            return _bits(Seen.PAST, Seen.THROUGH), near
        return _bits(Seen.PAST), 0


def _bits(*kinds: Seen) -> int:
    return sum(1 << kind for kind in kinds)


class _Lookout:
    """The extremes at some posts. The values are arrays by entry and the cells of a `FaultGrid`."""

    def __init__(self, scheme: Scheme, posts: Sequence[_Post]) -> None:
        self._scheme, self._posts = scheme, posts
        self._probes = Probes(scheme, [post.scene for post in posts])
        self._grid = FaultGrid(
            self._probes,
            padded([post.openings for post in posts]),
            sorted({0.0, scheme.project.study.sensitivity_rf_ohm}),
            padded([post.along for post in posts], float),
        )

    def extremes(self) -> Iterator[_Found]:
        if any(post.stages for post in self._posts):
            yield from self._of_stages()
        if any(post.zones for post in self._posts):
            yield from self._of_zones()

    def _of_stages(self) -> Iterator[_Found]:
        stages, grid = self._scheme.protection.stages, self._grid
        panel = Panel(self._probes, stages, [list(post.stages) for post in self._posts])
        scene, at = np.nonzero(panel.entry != BLANK)
        wants = np.array([bits for post in self._posts for bits in post.stages.values()])
        entries = scene, panel.entry[scene, at], wants
        current_a = panel.rows.operating_a(panel.view(grid.seen, grid.cases))
        current_a = grid.shaped(np.where(current_a > NO_CURRENT_A, current_a, 0), scene, at)
        flowing_a = np.where(current_a > 0, current_a, np.nan)
        for kind in (Seen.INSIDE, Seen.PAST, Seen.OUTSIDE):
            yield from self._extremes(kind, *entries, flowing_a, most=True)
        types = {key: np.isin(self._scheme.faults, own) for key, own in _TYPES.items()}
        meant = np.array([types[row.measures] for row in stages.row[entries[1]]])
        # It has done its duty if it sees the fault once the other end has opened.
        seen = (current_a == current_a.max(axis=1, keepdims=True)) & meant[
            :, None, None, :, None, None
        ]
        yield from self._extremes(Seen.REMOTE, *entries, np.where(seen, flowing_a, np.nan))

    def _of_zones(self) -> Iterator[_Found]:
        protection, grid = self._scheme.protection, self._grid
        panel = Panel(self._probes, protection.zones, [list(post.zones) for post in self._posts])
        scene, at = np.nonzero(panel.entry != BLANK)
        wants, near = np.array([each for post in self._posts for each in post.zones.values()]).T
        entries = scene, panel.entry[scene, at] + len(protection.stages), wants
        response = panel.rows.respond(panel.view(grid.seen, grid.cases))
        needed_ohm = grid.shaped(np.fmin(response.measured, np.inf), scene, at)
        yield from self._extremes(Seen.PAST, *entries, needed_ohm)

        bolted_ohm = needed_ohm[:, :, :, :, :1]
        distance = abs(grid.cases.position[grid.case[scene, :1, :1, :1, :1]].T - near).T

        def at_share(share: float) -> Floats:
            return np.where(np.isclose(distance, share), bolted_ohm, np.nan)

        # The far end of a parallel line is its own bus, which an offset takes in at any reach.
        sense = grid.shaped(response.sense.astype(float), scene, at)[:, :, :, :, :1]
        ahead = np.equal(sense.T, protection.zones.direction[panel.entry[scene, at]]).T
        end_ohm = np.where(np.isfinite(at_share(1)) & ahead, bolted_ohm, -np.inf)
        hardest = end_ohm >= end_ohm.max(axis=3, keepdims=True) * (1 - 1e-9)
        yield from self._extremes(Seen.OWN, *entries, bolted_ohm[:, :1], most=True)
        yield from self._extremes(Seen.THROUGH, *entries, np.where(distance, bolted_ohm, np.nan))
        yield from self._extremes(Seen.HALFWAY, *entries, at_share(0.5))
        yield from self._extremes(Seen.NEXT_ZONE, *entries, at_share(NEXT_ZONE1))
        yield from self._extremes(Seen.REMOTE, *entries, np.where(hardest, end_ohm, np.nan))

    def _extremes(
        self, kind: Seen, scene: Ints, column: Ints, wants: Ints, values: Floats, most: bool = False
    ) -> Iterator[_Found]:
        """Of each entry's finite values; of equals, the plainest case."""
        own = np.flatnonzero(wants >> kind & 1)
        if not len(own):
            return
        flat = values[own].reshape(len(own), -1)
        ranks = np.where(np.isfinite(flat), flat if most else -flat, -np.inf)
        best = ranks.max(axis=1, keepdims=True)
        some = np.flatnonzero(best > -np.inf)
        cell = (ranks[some] >= best[some] - 1e-9 * abs(best[some])).argmax(axis=1)
        case = self._grid.case[scene[own[some]], *np.unravel_index(cell, values.shape[1:])]
        extremes = map(Extreme, flat[some, cell].tolist(), self._grid.spots(case))
        yield from zip(repeat(kind), column[own[some]].tolist(), extremes)
