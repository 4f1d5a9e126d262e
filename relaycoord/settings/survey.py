"""What each stage and zone measures for the faults around it, before any breaker's timing counts.

Each fault is taken with all breakers closed and with each end of its element open, in every
scenario and outage. Only the extremes are kept.
"""

from collections.abc import Iterable, Iterator, Sequence
from enum import IntEnum
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from relaycoord.arrays import Bools, Floats
from relaycoord.coordination.pieces import each_location
from relaycoord.coordination.scene import Cases, Probe, Spot, ends_of, is_line
from relaycoord.coordination.scheme import Scheme
from relaycoord.coordination.sensitivity import Sight, sights
from relaycoord.coordination.topology import Location
from relaycoord.devices.phasors import NO_CURRENT_A
from relaycoord.execution.executor import Executor
from relaycoord.faults.flows import Flows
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
        """By scenario and location, where they were needed."""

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
    pieces = each_location(executor, work, schemes, lambda s: s.layout.locations, label)
    for key, found, seen in pieces:
        whole.add(found)
        if seen is not None:
            whole.sights[key] = seen
    return whole


def _look(
    nearby: Bools, around: Bools, scheme: Scheme, location: Location
) -> tuple[tuple[str, Location], list[_Found], list[Sight] | None]:
    """``around`` are the columns that must also know the faults that are none of their business."""
    lookout = _Lookout(scheme, location)
    found = list(lookout.extremes(nearby, around))
    return (scheme.scenario, location), found, lookout.sights


class _Lookout:
    def __init__(self, scheme: Scheme, location: Location) -> None:
        self._scheme, self._location = scheme, location
        self.sights: list[Sight] | None = None
        self._topology = topology = scheme.layout.topology
        self._plan = scheme.layout.plan(location)
        self._ends = [] if location.is_bus else topology.places(location)
        self._buses = [location.name] if location.is_bus else [end.bus for end in self._ends]
        beside = (p for bus in self._buses for p in topology.places(Location(bus, True)))
        places = (end for p in beside for end in topology.places(Location(p.element)))
        near = (device for place in places for device in scheme.layout.devices_at.get(place, ()))
        self._devices = list(dict.fromkeys((*self._plan.devices, *near)))
        self._border = dict(topology.zones[location].border)
        """The places of the zone's devices: whether forward is into the zone."""
        self._types = {
            measures: np.array([fault in types for fault in scheme.faults])[:, None, None]
            for measures, types in _TYPES.items()
        }
        self._backs = {
            pair.backup: group.gate.place.bus
            for pair in self._plan.pairs
            if pair.relied_on and (group := self._plan.groups[pair.group]).gate.ahead == location
        }

    def extremes(self, nearby: Bools, around: Bools) -> Iterator[_Found]:
        protection = self._scheme.protection
        count = len(protection.stages)
        of_stages, of_zones = (
            protection.stages_of(self._devices),
            protection.zones_of(self._devices),
        )
        wanted = [around[s] or (nearby[s] and self._involves(s)) for s in of_stages.tolist()]
        of_stages = of_stages[np.array(wanted, dtype=bool)]
        of_zones = of_zones[around[of_zones + count]]
        if not len(of_stages) + len(of_zones):
            return
        stages, zones = protection.stages.take(of_stages), protection.zones.take(of_zones)
        scheme, location = self._scheme, self._location
        places = *stages.places, *zones.places, *self._border, *self._ends
        probe = Probe.of(scheme.solver, scheme, location, places, scheme.outages(location))
        flows = self._solve(probe, along=bool(len(zones)))
        if len(stages):
            self.sights = sights(scheme, location, probe)
            for sight in self.sights:
                kind = Seen.OWN if sight.own else Seen.FARTHER
                yield kind, sight.stage, Extreme(sight.current_a, sight.spot)
            current_a = np.nan_to_num(stages.operating_a(flows))
            for i, column in enumerate(of_stages.tolist()):
                yield from self._of_stage(
                    column, current_a[:, i].reshape(self._shape), around[column]
                )
        if len(zones):
            needed_ohm = np.nan_to_num(zones.respond(flows).measured, nan=np.inf, posinf=np.inf)
            for i, zone in enumerate(of_zones.tolist()):
                yield from self._of_zone(zone, needed_ohm[:, i].reshape(self._shape))

    def _involves(self, stage: int) -> bool:
        """It can look into this zone, or backs a device that does."""
        stages = self._scheme.protection.stages
        forward = self._border.get(stages.place[stage])
        looks_in = forward is not None and stages.direction[stage] != (-1 if forward else 1)
        return bool(looks_in or stages.device[stage] in self._backs)

    def _solve(self, probe: Probe, *, along: bool) -> Flows:
        """The cases lie as (open end, outage, fault type, resistance, position)."""
        scheme, location = self._scheme, self._location
        opening = [end for end in self._ends if self._topology.guarded(end) and len(self._ends) > 1]
        self._axes: tuple[Sequence[Any], ...] = (
            (None, *(end.bus for end in opening)),
            probe.outages,
            scheme.faults,
            sorted({0.0, scheme.project.study.sensitivity_rf_ohm}),
            _ALONG if along and is_line(scheme, location) else ends_of(scheme, location),
        )
        self._shape = tuple(map(len, self._axes))
        _, _, faults, rf_ohm, positions = self._axes
        cases = Cases.grid(faults, positions, range(len(probe.outages)), rf_ohm=rf_ohm)
        opened = np.array([probe.at(()), *(probe.at([end]) for end in opening)])
        return probe.solve(Cases.joined([cases] * len(opened)), opened.repeat(cases.size, axis=0))

    def _of_stage(self, column: int, current_a: Floats, around: bool) -> Iterator[_Found]:
        stages, buses = self._scheme.protection.stages, self._scheme.project.buses
        place = stages.place[column]
        own, inside = self._location == Location(place.element), place in self._border
        if inside and not self._border[place]:
            inside = self._topology.is_load_side(place) or stages.direction[column] < 0
        kinds = [Seen.INSIDE] * bool(own or inside)
        if around and not own:
            level = any(buses[bus].kv == buses[place.bus].kv for bus in self._buses)
            kinds += [Seen.PAST] if inside and level else [Seen.PAST, Seen.OUTSIDE]
        if (
            kinds
            and (largest := self._extreme(current_a, most=True))
            and largest.value > NO_CURRENT_A
        ):
            yield from ((kind, column, largest) for kind in kinds)
        if stages.device[column] in self._backs:
            # It has done its duty if it sees the fault once the other end has opened.
            seen = self._types[stages.row[column].measures] & (current_a > NO_CURRENT_A)
            seen &= current_a == current_a.max(axis=0)
            if least := self._extreme(np.where(seen, current_a, np.nan), most=False):
                yield Seen.REMOTE, column, least

    def _of_zone(self, zone: int, needed_ohm: Floats) -> Iterator[_Found]:
        protection, location = self._scheme.protection, self._location
        column, place = len(protection.stages) + zone, protection.zones.place[zone]
        bolted_ohm = needed_ohm[:, :, :, :1]
        if location == Location(place.element):
            found = {Seen.OWN: self._extreme(bolted_ohm[:1], most=True)}
        else:
            found = {Seen.PAST: self._extreme(needed_ohm, most=False)}
            ahead = [p.bus for p in self._topology.places(Location(place.element)) if p != place]
            ahead.append(self._backs.get(int(protection.zones.device[zone]), ""))
            if protection.zones.direction[zone] < 0:
                ahead = [place.bus]
            if self._ends and (near := next((b for b in ahead if b in self._buses), None)):
                found |= self._of_next(bolted_ohm, self._buses.index(near))
        yield from ((kind, column, extreme) for kind, extreme in found.items() if extreme)

    def _of_next(self, needed_ohm: Floats, near: int) -> dict[Seen, Extreme | None]:
        positions = np.array(self._axes[-1])
        if isinstance(self._scheme.project.equipment[self._location.name], PowerTransformer):
            far_ohm = np.where(positions != near, needed_ohm, np.inf)
            return {Seen.THROUGH: self._extreme(far_ohm, most=False)}
        if not is_line(self._scheme, self._location):
            return {}

        def at(share: float) -> Floats:
            return np.where(np.isclose(abs(positions - near), share), needed_ohm, np.nan)

        end_ohm = np.where(np.isfinite(at(1)), at(1), -np.inf)
        hardest = end_ohm >= end_ohm.max(axis=2, keepdims=True) * (1 - 1e-9)
        return {
            Seen.HALFWAY: self._extreme(at(0.5), most=False),
            Seen.NEXT_ZONE: self._extreme(at(NEXT_ZONE1), most=False),
            Seen.REMOTE: self._extreme(np.where(hardest, end_ohm, np.nan), most=False),
        }

    def _extreme(self, values: Floats, *, most: bool) -> Extreme | None:
        """Of the finite values; of equals, the plainest case."""
        ranks = np.where(np.isfinite(values), values if most else -values, -np.inf)
        if (best := ranks.max()) == -np.inf:
            return None
        index = np.unravel_index(np.argmax(ranks >= best - 1e-9 * abs(best)), values.shape)
        open_end, outage, fault, rf_ohm, position = (
            a[int(i)] for a, i in zip(self._axes, index, strict=True)
        )
        spot = Spot(
            self._scheme.scenario, self._location, fault, position, outage, None, rf_ohm, open_end
        )
        return Extreme(float(values[index]), spot)
