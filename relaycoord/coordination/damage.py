"""How much of its withstand a transformer or cable uses up while a fault is cleared."""

from collections.abc import Iterator, Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from relaycoord.arrays import Floats
from relaycoord.coordination.play import Runs, Step
from relaycoord.coordination.scene import Cases, Scene, Spot
from relaycoord.coordination.scheme import Scheme
from relaycoord.coordination.topology import Location
from relaycoord.devices.withstand import (
    AnyTransformer,
    Withstand,
    cable_damage,
    transformer_damage,
    winding_a,
)
from relaycoord.faults.symmetrical import to_phases
from relaycoord.model.sheets.branches import Line
from relaycoord.model.sheets.buses import Place


class Damage(NamedTuple):
    spot: Spot
    stuck: str | None
    element: str
    used: float
    """The sum, over the steps, of each one's length over the time withstood; above 1."""
    current_a: float
    """At the start."""
    cleared_s: float


def exposed_places(scheme: Scheme, location: Location) -> list[Place]:
    """The ends of the transformers and cables at the fault or under its relays."""
    topology, devices = scheme.layout.topology, scheme.protection.devices
    buses = dict.fromkeys(Location(place.bus, True) for place in topology.places(location))
    places = [place for bus in buses for place in topology.places(bus)]
    places += [devices[i].place for i in scheme.layout.plan(location).devices]
    elements = dict.fromkeys(Location(place.element) for place in places)
    ends = (place for element in elements for place in topology.places(element))
    return [place for place in ends if _withstand(scheme, location, place)]


def damages(
    scene: Scene, played: Cases, runs: Runs, stuck: Sequence[str | None]
) -> Iterator[Damage]:
    """For each of `exposed_places`, the worst run with all well, else with a breaker stuck."""
    ended, all_well = runs.cleared_s < inf, np.array([name is None for name in stuck])
    for place in scene.also:
        withstand = _withstand(scene.scheme, scene.location, place)
        assert withstand
        used, end_s = np.zeros(played.size), np.where(ended, runs.cleared_s, 0)
        for step in reversed(runs.steps):
            current_a = _current_a(scene.scheme, step, place)
            used[step.runs] += (end_s[step.runs] - step.start_s) / withstand.seconds(current_a)
            end_s[step.runs] = step.start_s
        used *= ended & ~runs.steps[0].flows.unbounded[runs.steps[0].row]
        run = int((used * all_well if (used[all_well] > 1).any() else used).argmax())
        if used[run] > 1:
            spot, numbers = scene.spot(played, run), (used, current_a, runs.cleared_s)
            yield Damage(spot, stuck[run], place.element, *(float(n[run]) for n in numbers))


def _current_a(scheme: Scheme, step: Step, place: Place) -> Floats:
    element, flows = scheme.project.equipment[place.element], step.flows
    phase_a = to_phases(flows.current_a[step.row, flows.places.index(place)])
    if isinstance(element, AnyTransformer):
        return winding_a(element, place.bus, phase_a)
    return np.asarray(np.abs(phase_a).max(axis=-1))


def _withstand(scheme: Scheme, location: Location, place: Place) -> Withstand | None:
    """A transformer's curve holds for faults beyond it, not inside it."""
    element = scheme.project.equipment[place.element]
    if isinstance(element, Line):
        return cable_damage(element, through=Location(element.name) != location)
    if isinstance(element, AnyTransformer) and Location(element.name) != location:
        return transformer_damage(element, place.bus, frequent=bool(element.frequent_faults))
    return None
