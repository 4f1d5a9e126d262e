"""What the forward zones on a line reach: its far end, a share of it, and fault resistance."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from math import inf, nan
from typing import NamedTuple

import numpy as np

from relaycoord.arrays import Bools, Floats, Ints
from relaycoord.coordination.fault_grid import EndFaults
from relaycoord.coordination.probes import Panel, Probes, batches
from relaycoord.coordination.scene import Cases, Scene, Spot, is_line
from relaycoord.coordination.scheme import Scheme
from relaycoord.coordination.topology import Location
from relaycoord.devices.phasors import Phasors
from relaycoord.faults.symmetrical import LINE_GROUND, LINE_LINE, THREE_PHASE, TWO_LINE_GROUND

_ALONG = np.linspace(0, 1, 21)
_RF_OHM = np.r_[0, np.geomspace(0.01, 1000, 21)]
_RF_AT = (0.0, 0.5, 1.0)
_NARROWINGS = (5, 4, 5, 4)


class FarEnd(NamedTuple):
    """The reach that a zone needs for a bolted fault at the far end of its line."""

    needed_ohm: float
    spot: Spot


class Reach(NamedTuple):
    scenario: str
    zone: int
    """Position in `Protection.zones`."""
    ground: bool
    """Its ground loops, in lg faults; else its phase loops."""
    nearest: FarEnd
    """Over the fault types and outages, as is ``farthest``."""
    farthest: FarEnd
    covers: float
    """The share of the line, from the relay, in which it sees a bolted fault with no outage."""
    rf_ohm: tuple[float, ...]
    """The fault resistance that it sees at the start, middle and end; NaN for not even none."""


def reaches(scheme: Scheme, locations: Sequence[Location]) -> dict[Location, list[Reach]]:
    """Each zone has a scene of its own, as each is searched with its own faults."""
    layout, zones = scheme.layout, scheme.protection.zones
    found: dict[Location, list[Reach]] = {location: [] for location in locations}
    watching = [
        (zone, Scene(location, [device], scheme.outages(location)))
        for location in locations
        if len(zones) and is_line(scheme, location)
        for place in layout.topology.places(location)
        for device in layout.devices_at.get(place, ())
        for zone in layout.wiring.zones[device]
        if zones.direction[zone] > 0
    ]
    for batch in batches(scheme, [scene for _, scene in watching], 4 * len(scheme.faults)):
        probes = Probes(scheme, [watching[i][1] for i in batch])
        for reach in _reaches(probes, np.array([watching[i][0] for i in batch])):
            found[reach.nearest.spot.location].append(reach)
    return {location: sorted(own, key=lambda each: each[1:3]) for location, own in found.items()}


def _reaches(probes: Probes, zone: Ints) -> Iterator[Reach]:
    scheme, zones, scene = probes.scheme, probes.scheme.protection.zones, np.arange(len(zone))
    panel, faults = Panel(probes, zones, zone[:, None].tolist()), EndFaults(probes, 0.0)
    needed_ohm = panel.rows.respond(panel.view(faults.seen, faults.cases)).measured
    ohm = faults.at_ends(needed_ohm, scene, 0 * scene).round(9)
    terminal = scheme.layout.wiring.device_terminal[zones.device[zone]]
    near = (probes.ends == terminal[:, None]).argmax(axis=1)
    fed = faults.fed(scene, terminal) & (np.arange(2) != near[:, None])[:, None, None]
    counted = np.stack((fed[:, 0], fed[:, 1] & ~fed[:, 0]), axis=1)[:, :, :, None]

    def of_types(*types: int) -> Bools:
        return np.asarray(counted & np.isin(scheme.faults, types)[:, None])

    def seen(kind: int, position: Floats, rf_ohm: Floats) -> Bools:
        """The last axis is the zones'."""
        given = np.broadcast_arrays(scene, 0, 0, kind, rf_ohm, position)
        cases = Cases(*(each.ravel() for each in given))
        view = panel.view(Phasors(probes.solve(cases)), cases)
        return panel.rows.respond(view).picked.reshape(given[0].shape)

    for kind in (fault for fault in (THREE_PHASE, LINE_GROUND) if fault in scheme.faults):
        ground = kind == LINE_GROUND
        types = (LINE_GROUND,) if ground else (THREE_PHASE, LINE_LINE)
        farthest = np.where(of_types(*types), ohm, -1)
        # Two phases to ground must not overreach either, whichever loop measures them.
        among = of_types(*types, TWO_LINE_GROUND)
        # With the far end open a fault there is on the line, however near coupling makes it
        # look. Only the line's own impedance, as a 3ph fault shows it, then stands for the bus.
        among[:, 1] = of_types(THREE_PHASE)[:, 1]
        nearest = np.where(among, np.minimum(ohm, 1e30), inf)
        ends = []
        for ranks in (nearest, -farthest):
            cell = ranks.reshape(len(zone), -1).argmin(axis=1)
            values = ohm.reshape(len(zone), -1)[scene, cell].tolist()
            ends.append(list(map(FarEnd, values, faults.spots_at(scene, cell))))
        covers, rf_ohm = _coverage(partial(seen, kind), near)
        measures = (zones.ground if ground else zones.phase)[zone]
        for i in np.flatnonzero(measures & counted.any(axis=(1, 2, 3, 4))).tolist():
            found = ends[0][i], ends[1][i], float(covers[i]), tuple(rf_ohm[:, i].tolist())
            yield Reach(scheme.scenario, int(zone[i]), ground, *found)


def _coverage(seen: Callable[[Floats, Floats], Bools], near: Ints) -> tuple[Floats, Floats]:
    """The share of the line, by zone; and the resistance, as (where, zone)."""
    at = abs(near - np.array(_RF_AT)[:, None])
    covers = _edge(lambda share: seen(abs(near - share), np.zeros(1)), _ALONG)[0]
    return np.nan_to_num(covers), _edge(lambda rf_ohm: seen(at, rf_ohm), _RF_OHM)


def _edge(seen: Callable[[Floats], Bools], grid: Floats) -> Floats:
    """The last value before ``seen`` first fails, narrowed 400-fold from its step of the grid.

    The first axis of what ``seen`` takes and gives is the search's.
    """

    def inside(values: Floats) -> Ints:
        return np.asarray(np.logical_and.accumulate(seen(values), axis=0).sum(axis=0))

    count = inside(grid[:, None, None])
    low = grid[np.maximum(count - 1, 0)]
    width = grid[np.minimum(count, len(grid) - 1)] - low
    for parts in _NARROWINGS:
        width = width / parts
        low = low + width * inside(low + width * np.arange(1, parts)[:, None, None])
    return np.where(count > 0, low, nan)
