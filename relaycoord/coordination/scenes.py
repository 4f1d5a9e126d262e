"""Some scenes with all their stages and breakers, ready to be played together."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from relaycoord.arrays import BLANK, Bools, Floats, Ints, across, padded
from relaycoord.coordination.breaker_failure import FailureBank
from relaycoord.coordination.pilots import PilotLogic
from relaycoord.coordination.probes import Panel, Probes
from relaycoord.coordination.scene import Cases, Scene, Spot
from relaycoord.coordination.scheme import Scheme
from relaycoord.devices.phasors import Phasors
from relaycoord.devices.response import Bank, Response
from relaycoord.faults.flows import Flows


class _Guest(NamedTuple):
    """Stages that are neither overcurrent stages nor zones, and the scenes that have them."""

    bank: Bank | PilotLogic
    first: Ints
    """By scene: the position of its first stage, or a blank."""
    inputs: Ints
    """(scene, input): where each of a bank's places is watched, or a pilot's elements are."""


class Scenes:
    """Each scene has a row of stages: overcurrent, then zones, then all others; with blanks."""

    def __init__(self, scheme: Scheme, scenes: Sequence[Scene]) -> None:
        self.scheme, self.scenes = scheme, scenes
        protection, wiring = scheme.protection, scheme.layout.wiring
        self.channels = [_channels(scheme, scene) for scene in scenes]
        """By scene: None, then the lines whose pilot channels can be lost."""
        banks: dict[Hashable, Bank | PilotLogic] = {}
        guests = [
            [banks.setdefault(key, bank) for key, bank in _guests(scheme, scene, lines[1:])]
            for scene, lines in zip(scenes, self.channels, strict=True)
        ]
        self.probes = probes = Probes(scheme, [*map(_watching, scenes, guests)])
        stages = [[s for d in each.devices for s in wiring.stages[d]] for each in probes.scenes]
        zones = [[z for d in each.devices for z in wiring.zones[d]] for each in probes.scenes]
        self._stages = Panel(probes, protection.stages, stages)
        self._zones = Panel(probes, protection.zones, zones)
        zone = self._zones.entry
        self._own = np.hstack((self._stages.entry, zone + len(protection.stages) * (zone != BLANK)))
        width = max(sum(len(bank.labels) for bank in each) for each in guests)

        self.column: Ints = np.hstack((self._own, np.full((len(scenes), width), BLANK)))
        """(scene, stage): positions in ``labels``, which begin as `Wiring.labels` do."""
        self.labels = list(wiring.labels)
        self.device: Ints = wiring.device[self.column]
        """(scene, stage); blank for 50BF."""
        if width:
            # A pilot's far end may be there for its signals alone.
            unasked = ~self.stages_of([scene.devices for scene in scenes])
            self.column[unasked] = self.device[unasked] = BLANK
        self.silent: Bools = np.repeat(
            self.column[:, None] == BLANK, max(map(len, self.channels)), axis=1
        )
        """(scene, lost channel, stage): it takes no part."""
        self._guests: dict[int, _Guest] = {}
        timers = [self._seat(scene, each) for scene, each in enumerate(guests)] if width else []
        self._wire(timers)

        self.pickup_a: Floats = np.full(self.column.shape, np.nan)
        """(scene, stage); NaN for any but an overcurrent stage."""
        self.pickup_a[:, : self._stages.entry.shape[1]] = self._stages.rows.pickup_a
        self.has_bands = bool(self._stages.rows.band.any())
        network, topology = scheme.solver.network, scheme.layout.topology
        machine = [not s.location.is_bus and topology.is_supply(s.location.name) for s in scenes]
        self._machine = np.where(machine, probes.ends[:, 0], len(network.terminal_bus))
        self.already_open: Ints = padded([_open_ends(scheme, scene) for scene in scenes])
        """(scene, terminal)."""

    def _seat(
        self, scene: int, banks: Sequence[Bank | PilotLogic]
    ) -> list[tuple[int, FailureBank]]:
        """Give the scene's guests their stages. Returns its 50BF, with the first stage of it."""
        first, timers = self._own.shape[1], []
        for bank in banks:
            own = slice(first, first + len(bank.labels))
            self.column[scene, own] = len(self.labels) + np.arange(len(bank.labels))
            self.labels += bank.labels
            self.silent[scene, :, own] = False
            if isinstance(bank, FailureBank):
                timers.append((first, bank))
            else:
                self.device[scene, own] = [label.device for label in bank.labels]
            if isinstance(bank, PilotLogic):
                lines = self.channels[scene]
                self.silent[scene, : len(lines), own] = [*map(bank.silent, lines)]
                inputs = (self._own[scene] == bank.elements[:, None]).argmax(axis=1)
            else:
                inputs = np.array([self.probes.column(scene, place) for place in bank.places])
            if id(bank) not in self._guests:
                blanks = np.full((len(self.scenes), 1 + len(inputs)), BLANK)
                self._guests[id(bank)] = _Guest(bank, blanks[:, 0], blanks[:, 1:])
            guest = self._guests[id(bank)]
            guest.first[scene], guest.inputs[scene], first = first, inputs, own.stop
        return timers

    def _wire(self, timers: Sequence[Sequence[tuple[int, FailureBank]]]) -> None:
        """Each stage has a wire to its first breaker; those to any others follow."""
        trips = self.scheme.layout.wiring.trips[self.device]
        failing = [
            [
                (first + i, *timer)
                for first, bank in each
                for i, timer in enumerate(zip(bank.breakers, bank.delay_s, bank.trips, strict=True))
            ]
            for each in timers or [()] * len(self.scenes)
        ]
        most = max((len(timer[3]) for each in failing for timer in each), default=0)
        trips = np.dstack((trips, np.full((*trips.shape[:2], most), BLANK)))
        for scene, each in enumerate(failing):
            for stage, _, _, tripped in each:
                trips[scene, stage, : len(tripped)] = tripped
        self._trips = trips[
            ..., : 1 + int((trips[..., 1:].max(axis=(0, 1), initial=-1) >= 0).sum())
        ]
        others = self._trips[..., 1:].reshape(len(trips), -1)
        wires = (others == BLANK).argsort(axis=1, kind="stable")
        wires = wires[:, : (others != BLANK).sum(axis=1).max()]
        own = np.tile(np.arange(trips.shape[1]), (len(trips), 1))
        self.wire_stage: Ints = np.hstack((own, wires // max(self._trips.shape[2] - 1, 1)))
        """(scene, wire)."""
        self.wire_breaker: Ints = np.hstack((trips[..., 0], across(others, wires)))
        """(scene, wire): positions in `Protection.breakers`, and blanks."""
        self.failure_stage: Ints = padded([[timer[0] for timer in each] for each in failing])
        """(scene, 50BF timer), as are its breaker and its delay."""
        self.failure_breaker: Ints = padded([[timer[1] for timer in each] for each in failing])
        self.failure_delay_s: Floats = padded([[t[2] for t in each] for each in failing], float)

    def stages_of(self, devices: Sequence[Iterable[int]]) -> Bools:
        """(scene, stage): it belongs to one of that scene's ``devices``."""
        table = padded([list(each) for each in devices])
        found = (self.device[:, :, None] == table[:, None]).any(axis=2)
        return np.asarray(found & (self.device != BLANK))

    def tripping(self, scene: Ints, breaker: Ints) -> Bools:
        """(..., stage): in that scene it trips that breaker."""
        found = (self._trips[scene] == breaker[..., None, None]).any(axis=-1)
        return np.asarray(found & (breaker != BLANK)[..., None])

    def solve(self, cases: Cases, opened: Ints) -> tuple[Flows, Bools]:
        """The flows with some terminals open, and whether the fault is still fed.

        A machine's own fault counts as cleared once it is cut off, as the trip de-excites it.
        """
        flows = self.probes.solve(cases, opened)
        return flows, flows.live & self._excited(cases, opened)

    def fed(self, cases: Cases, opened: Ints) -> Bools:
        """The second part of `solve` alone."""
        return self.probes.live(cases, opened) & self._excited(cases, opened)

    def _excited(self, cases: Cases, opened: Ints) -> Bools:
        return np.asarray((self._machine[cases.scene] != opened.T).all(axis=0))

    def respond(self, cases: Cases, flows: Flows) -> Response:
        """A silent stage does not pick up."""
        seen, stages, zones = Phasors(flows), self._stages, self._zones
        parts = [stages.rows.respond(stages.view(seen, cases))] if stages.entry.size else []
        if zones.entry.size:
            parts.append(zones.rows.respond(zones.view(seen, cases)))
        if self._guests or not parts:
            shape = cases.size, self.column.shape[1] - self._own.shape[1]
            parts.append(Response.of(np.zeros(shape, dtype=bool), np.nan, 0.0))
        found = Response.joined(parts)
        for guest in self._guests.values():
            _enter(found, guest, cases.scene, flows)
        silent = self.silent[cases.scene, cases.lost]
        np.putmask(found.travel_s, silent, np.inf)
        np.logical_and(found.picked, ~silent, out=found.picked)
        return found

    def spots(self, cases: Cases) -> list[Spot]:
        return self.probes.spots(cases, self.channels)


def _enter(whole: Response, guest: _Guest, scene: Ints, flows: Flows) -> None:
    """Fill in the guest's stages."""
    bank, own = guest.bank, np.flatnonzero(guest.first[scene] != BLANK)
    if not len(own):
        return
    starts, inputs = own[:, None] * whole.picked.shape[1], guest.inputs[scene[own]]
    cells = starts + guest.first[scene[own], None] + np.arange(len(bank.labels))
    if isinstance(bank, PilotLogic):
        at = starts + inputs
        picked = bank.picked(whole.picked.take(at), whole.measured.take(at), whole.sense.take(at))
        whole.picked.put(cells, picked)
        whole.travel_s.put(cells[picked], 0.0)
        whole.fixed_s.put(cells, bank.fixed_s)
    else:
        for name, values in vars(bank.respond(flows.part(own, inputs, tuple(bank.places)))).items():
            getattr(whole, name).put(cells, values)


def _open_ends(scheme: Scheme, scene: Scene) -> list[int]:
    if scene.open_end is None or scene.location.is_bus:
        return []
    ends = scheme.layout.topology.places(scene.location)
    return [scheme.solver.network.terminal(end) for end in ends if end.bus == scene.open_end]


def _channels(scheme: Scheme, scene: Scene) -> tuple[str | None, ...]:
    pilots, devices = scheme.layout.pilots, scheme.protection.devices
    lines = (devices[i].place.element for i in scene.devices) if pilots else ()
    return None, *dict.fromkeys(line for line in lines if line in pilots)


def _guests(
    scheme: Scheme, scene: Scene, lines: Iterable[str | None]
) -> Iterator[tuple[Hashable, Bank | PilotLogic]]:
    """Its unit functions, pilots and 50BF; banks with one key are alike."""
    units, faulted = scheme.units, "" if scene.location.is_bus else scene.location.name
    for device in scene.devices if units.stages or units.zones else ():
        for bank in units.banks([device], faulted, whole=scene.failures):
            yield (tuple(bank.labels), faulted * (device in units.zones)), bank
    for line in filter(None, lines):
        if scheme.pilots[line].labels:
            yield line, scheme.pilots[line]
    if scene.failures and scheme.layout.has_breaker_failure:
        timers = FailureBank(scheme.protection, scheme.layout.topology, scene.devices)
        if timers.labels:
            yield (tuple(timers.labels), tuple(timers.breakers)), timers


def _watching(scene: Scene, banks: Sequence[Bank | PilotLogic]) -> Scene:
    """With the devices and places that its guests need."""
    for bank in banks:
        if isinstance(bank, PilotLogic):
            scene = scene._replace(devices=[*dict.fromkeys((*scene.devices, *bank.relays))])
        else:
            scene = scene._replace(also=(*scene.also, *bank.places))
    return scene
