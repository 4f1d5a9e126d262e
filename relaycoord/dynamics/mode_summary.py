"""A mode by names, judged against the damping that it needs."""

from math import degrees
from typing import NamedTuple

import numpy as np

from relaycoord.arrays import Floats
from relaycoord.dynamics.modal import Mode
from relaycoord.dynamics.system import System
from relaycoord.model.project import Project
from relaycoord.model.sheets.generators import Generator
from relaycoord.outcome import Status

_LISTED_SHARE = 0.02
_LISTED_MOST = 30


class Summary(NamedTuple):
    """Without the units and states that take no part."""

    root: complex
    frequency_hz: float
    damping_pct: float
    participants: list[str]
    kind: str
    status: Status
    states: list[tuple[str, str, float]]
    machines: list[tuple[str, float, float, float]]


def undamped_machines(project: Project, system: System) -> set[str]:
    """The classical machines whose damping is not given."""
    machines = project.named(Generator)
    rows = (machines[name] for name in system.units.named(system.units.generator))
    return {g.name for g in rows if g.dynamic_model == "classical" and g.damping_pu is None}


def summary(system: System, mode: Mode, least_pct: float, undamped: set[str]) -> Summary:
    names = system.units.names
    participants = [names[unit] for unit in mode.participants]
    status: Status = "pass"
    if mode.damping_pct < least_pct - 1e-6:
        unknown = participants[0] in undamped and mode.damping_pct > -0.01
        status = "not_checked" if unknown else "fail"
    states = [
        (names[system.owner[row]], system.labels[row], float(mode.by_state[row]))
        for row in _largest(mode.by_state)
    ]
    shape = np.where(system.units.source, 0, mode.shape)
    machines = [
        (names[u], float(mode.by_unit[u]), float(abs(shape[u])), degrees(np.angle(shape[u])))
        for u in _largest(np.maximum(mode.by_unit, abs(shape)))
    ]
    figures = mode.root, mode.frequency_hz, mode.damping_pct
    return Summary(*figures, participants, mode.kind, status, states, machines)


def _largest(shares: Floats) -> list[int]:
    order = np.argsort(-shares.round(9), kind="stable")[:_LISTED_MOST]
    return [int(i) for i in order if shares[i] >= _LISTED_SHARE]
