"""Pilot schemes, as stages whose pickup depends on both ends of a line.

Each end has one stage for a sound channel. A blocking scheme has a second for a lost one, when it
trips for whatever its overreaching elements see.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from relaycoord.arrays import Bools
from relaycoord.devices.overcurrent import NEUTRAL, RESIDUAL
from relaycoord.devices.protection import Protection
from relaycoord.devices.response import JoinedBank, Label, Response
from relaycoord.faults.flows import Flows
from relaycoord.messages import tr
from relaycoord.model.sheets.pilots import Pilot
from relaycoord.model.sheets.relays import Relay
from relaycoord.outcome import Assumption

_WAIT_BEYOND_CHANNEL_S = 0.01
_START_SHARE = 0.5
_SAME_TIME_S = 1e-9


def assumptions(pilot: Pilot) -> Iterator[Assumption]:
    if "channel_s" in pilot.defaulted:
        text = tr("The pilot channel takes {time:g} s.", time=pilot.channel_s)
        yield Assumption(text, pilot.line)
    if pilot.scheme == "DCB" and pilot.wait_s is None:
        yield Assumption(
            tr("The relays wait {time:g} s for a block.", time=_wait_s(pilot)), pilot.line
        )
    if pilot.scheme == "DCB" and pilot.ground_stages and pilot.start_a is None:
        text = tr("A ground fault behind a relay sends a block from half the least 67N pickup.")
        yield Assumption(text, pilot.line)
    if pilot.scheme != "DCB":
        yield Assumption(tr("The permissive scheme has no echo or weak-infeed logic."), pilot.line)


def _wait_s(pilot: Pilot) -> float:
    """For a block."""
    return pilot.channel_s + _WAIT_BEYOND_CHANNEL_S if pilot.wait_s is None else pilot.wait_s


def _operate_s(protection: Protection, device: int) -> float:
    row = protection.devices[device].row
    assert isinstance(row, Relay)
    return row.operate_time_s


class PilotBank:
    """The pilot stages of some ends of some lines."""

    def __init__(
        self, protection: Protection, schemes: Sequence[tuple[Pilot, Sequence[int]]]
    ) -> None:
        """Each scheme comes with the relays on its line."""
        stages, zones = protection.stages, protection.zones
        line_of = {device: pilot for pilot, relays in schemes for device in relays}
        ground = stages.take(protection.stages_of(d for d in line_of if line_of[d].ground_stages))
        ground = ground.take(np.isin(ground.quantity, (RESIDUAL, NEUTRAL)) & (ground.direction > 0))
        zones = zones.take(protection.zones_of(line_of))
        start_a = ground.pickup_a.copy()
        for pilot, relays in schemes:
            if (own := np.isin(ground.device, relays)).any():
                start_a[own] = pilot.start_a or _START_SHARE * ground.pickup_a[own].min()
        twice = ground.take(np.tile(np.arange(len(ground)), 2))
        twice = replace(twice, pickup_a=np.concatenate((ground.pickup_a, start_a)))
        self._elements = JoinedBank((twice, zones))
        self.places = self._elements.places

        device, count = self._elements.device, len(ground)
        place = np.array(
            [self.places.index(p) for p in (*ground.place, *ground.place, *zones.place)]
        )
        zone = np.r_[np.zeros(2 * count), zones.number * (zones.direction > 0)]
        is_ground, is_start = np.arange(len(device)) < count, np.arange(len(device)) >= count
        own_s = np.array([_operate_s(protection, relay) for relay in device.tolist()])
        self.labels: list[Label] = []
        self._roles: list[tuple[str, bool]] = []
        local, permits, blocks, fixed_s = [], [], [], []
        for pilot, relays in schemes:
            on_line, overreaching = np.isin(device, relays), is_ground | (zone == pilot.zone)
            sending = zone == 1 if pilot.scheme == "PUTT" else overreaching
            for relay in np.unique(device[on_line & overreaching]).tolist():
                own = device == relay
                remote = on_line & (place != place[own][0])
                trip_s, arrival_s = own_s[own][0], own_s + pilot.channel_s
                if pilot.scheme == "DCB":
                    trip_s += _wait_s(pilot)
                    remote &= arrival_s < trip_s - _SAME_TIME_S  # A later block is of no use.
                else:
                    trip_s = max(trip_s, min(arrival_s[remote & sending], default=trip_s))
                for lost in (False, True) if pilot.scheme == "DCB" else (False,):
                    self.labels.append(Label(relay, pilot.scheme))
                    self._roles.append((pilot.line, lost))
                    local.append(own & overreaching)
                    permits.append(local[-1] if pilot.scheme == "DCB" else remote & sending)
                    blocks.append(remote & is_start & (pilot.scheme == "DCB" and not lost))
                    fixed_s.append(trip_s)
        self._local, self._permits, self._blocks = (
            np.array(masks, dtype=np.float32).reshape(len(fixed_s), len(device)).T
            for masks in (local, permits, blocks)
        )
        self._fixed_s = np.array(fixed_s)

    def silent(self, lost: str | None) -> Bools:
        """By stage: it takes no part while that line's channel is lost, and the others sound."""
        return np.array([when_lost != (line == lost) for line, when_lost in self._roles], bool)

    def respond(self, flows: Flows) -> Response:
        seen = self._elements.respond(flows)
        ahead, behind = seen.forward.astype(np.float32), seen.reverse.astype(np.float32)
        picked = (ahead @ self._local > 0) & (ahead @ self._permits > 0)
        return Response.of(picked & (behind @ self._blocks == 0), np.nan, self._fixed_s)
