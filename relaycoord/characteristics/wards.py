"""The transformers, cables and motors that overcurrent devices look after."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from relaycoord.arrays import Floats
from relaycoord.coordination.feeding import SUPPLY
from relaycoord.coordination.scheme import Scheme
from relaycoord.coordination.topology import Gate, Location
from relaycoord.devices.overcurrent import PHASE
from relaycoord.devices.protection import Protection
from relaycoord.faults.flows import Flows
from relaycoord.model.sheets.branches import Line
from relaycoord.model.sheets.interrupters import Recloser
from relaycoord.model.sheets.loads import Motor
from relaycoord.model.sheets.transformers import Transformer, Transformer3W


class Ward(NamedTuple):
    row: Transformer | Transformer3W | Line | Motor
    guards: tuple[int, ...]
    """The nearest devices towards a supply, at places that have a phase overcurrent stage.

    A motor may have none, as its start also passes the devices farther up.
    """

    def fed_from(self, scheme: Scheme, guard: int) -> str:
        """The ward's bus on that device's side."""
        bus = scheme.protection.devices[guard].place.bus
        buses = scheme.project.buses
        return min(self.row.buses, key=lambda b: (b != bus, abs(buses[b].kv - buses[bus].kv)))

    def lies_forward(self, scheme: Scheme, guard: int) -> bool:
        """Current on its way to the ward passes the device from its bus into its element."""
        border = scheme.layout.topology.zones[Location(self.row.name)].border
        return Gate(scheme.protection.devices[guard].place, True) in border

    def is_own(self, protection: Protection, guard: int) -> bool:
        """The device sits on the ward itself, or is all that its short lead has."""
        place = protection.devices[guard].place
        return place.element == self.row.name or place.bus in self.row.buses


def wards(scheme: Scheme) -> Iterator[Ward]:
    protection, topology = scheme.protection, scheme.layout.topology
    stages = protection.stages
    overcurrent = set(stages.place[stages.quantity == PHASE])
    for row in scheme.project.equipment.values():
        is_cable = isinstance(row, Line) and (row.section_mm2 or row.material or row.insulation)
        wanted = isinstance(row, Transformer | Transformer3W | Motor) or is_cable
        if wanted and (location := Location(row.name)) in topology.zones:
            guards = [
                protection.device_index[guard.name]
                for gate in topology.primaries(location)
                if gate.place in overcurrent and topology.feed(gate) & SUPPLY
                for guard in topology.guards(gate)
            ]
            if guards or (isinstance(row, Motor) and row.start_s):
                assert isinstance(row, Transformer | Transformer3W | Line | Motor)
                yield Ward(row, tuple(guards))


def clearing_s(protection: Protection, devices: Sequence[int], flows: Flows) -> Floats:
    """(case, device): for how long it lets the current flow; for a recloser, in all its shots."""
    result = np.full((len(flows.live), len(devices)), np.inf)
    for column, i in enumerate(devices):
        device = protection.devices[i]
        breaker_s = max(protection.breakers[b].time_s for b in device.trips)
        response = protection.bank([i]).respond(flows)
        result[:, column] = (response.time_s + response.lag_s).min(1, initial=np.inf) + breaker_s
        if isinstance(device.row, Recloser):
            first_s = protection.bank([i], fast=True).respond(flows).time_s.min(1) + breaker_s
            result[:, column] *= device.row.slow_shots
            result[:, column] += first_s * device.row.fast_count if device.row.fast_count else 0
    return result
