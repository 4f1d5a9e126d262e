"""The small-signal study."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import degrees, hypot
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from relaycoord.arrays import Floats
from relaycoord.dynamics.modal import Mode, spectrum
from relaycoord.dynamics.preparation import has_inertia, prepare
from relaycoord.dynamics.shift_invert import BAND_DAMPING, BAND_HZ
from relaycoord.dynamics.system import System
from relaycoord.messages import tr
from relaycoord.messages.lists import listed
from relaycoord.model.project import Project
from relaycoord.model.sheets.contingencies import StabilityOptions
from relaycoord.model.sheets.generators import Generator
from relaycoord.model.sheets.study import Scenario
from relaycoord.outcome import NOT_CHECKED, Assumption, Finding, Outcome, Status
from relaycoord.study.case import Case

CODE = "damping"
_LISTED_SHARE = 0.02
_LISTED_MOST = 30
_COLUMNS = {
    "modes": (
        *("real", "imag", "frequency_hz", "damping_pct", "participants", "kind", "status"),
        "family",
    ),
    "mode_participation": ("machine", "state", "participation"),
    "mode_shapes": ("machine", "participation", "size", "angle_deg"),
}

_NUMBERS = ("real", "imag", "frequency_hz", "damping_pct", "participation", "size", "angle_deg")

_Rows = dict[str, list[tuple[Any, ...]]]


@dataclass(frozen=True)
class _Solved:
    scenario: str
    modes: Sequence["_Summary"]
    findings: tuple[Finding, ...]
    assumptions: tuple[Assumption, ...]


class _Summary(NamedTuple):
    """A mode by names, without the units and states that take no part."""

    root: complex
    frequency_hz: float
    damping_pct: float
    participants: list[str]
    kind: str
    status: Status
    states: list[tuple[str, str, float]]
    machines: list[tuple[str, float, float, float]]


def run(case: Case) -> Outcome:
    project = case.project
    if not has_inertia(project):
        return Outcome(_tables([]), skipped=tr("No generator has an inertia."))
    solved = list(case.executor.map(_solve, project, project.scenarios, tr("Finding modes")))
    return Outcome(
        _tables(solved),
        tuple(finding for one in solved for finding in one.findings),
        tuple(assumption for one in solved for assumption in one.assumptions),
    )


def _solve(project: Project, scenario: Scenario) -> _Solved:
    _, system, findings, assumptions = prepare(project, scenario)
    if system is None:
        return _Solved(scenario.name, [], findings, assumptions)
    least_pct = project.options(StabilityOptions).least_damping_pct
    found = spectrum(system)
    if not found.whole:
        text = tr(
            "The system is large, so only the modes from {low:g} to {high:g} Hz are sought. Those "
            "with more than {damping:g} % of damping, and real roots, may be missing.",
            low=BAND_HZ[0],
            high=BAND_HZ[1],
            damping=100 * BAND_DAMPING,
        )
        assumptions += (Assumption(text, scenario.name),)
    undamped = _undamped(project.in_scenario(scenario), system)
    modes = [_summary(system, mode, least_pct, undamped) for mode in found.modes]
    runaways = [_summary(system, mode, least_pct, undamped) for mode in found.runaways]
    findings += tuple(_findings(scenario.name, modes, runaways, least_pct))
    return _Solved(scenario.name, modes, findings, assumptions)


def _undamped(project: Project, system: System) -> set[str]:
    """The classical machines whose damping is not given."""
    machines = project.named(Generator)
    rows = (machines[name] for name in system.units.named(system.units.generator))
    return {g.name for g in rows if g.dynamic_model == "classical" and g.damping_pu is None}


def _summary(system: System, mode: Mode, least_pct: float, undamped: set[str]) -> _Summary:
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
    return _Summary(*figures, participants, mode.kind, status, states, machines)


def _largest(shares: Floats) -> list[int]:
    order = np.argsort(-shares.round(9), kind="stable")[:_LISTED_MOST]
    return [int(i) for i in order if shares[i] >= _LISTED_SHARE]


def _findings(
    scenario: str, modes: Sequence[_Summary], runaways: Sequence[_Summary], least_pct: float
) -> Iterator[Finding]:
    for mode in runaways:
        text = tr(
            "The load flow is not a stable state: {names} drift away from it, by a real root of "
            "{root:+.3g} per second.",
            names=listed(mode.participants),
            root=mode.root.real,
        )
        advice = tr("Lower the transfer, or put voltage regulators to work.")
        yield Finding("fail", CODE, mode.participants[0], text, scenario, advice, 2.0)
    for mode in modes:
        if mode.status == "fail":
            text = tr(
                "The {hz:.3f} Hz oscillation of {names} has {damping:.1f} % of damping, and needs "
                "{least:g} %.",
                hz=mode.frequency_hz,
                names=listed(mode.participants),
                damping=round(mode.damping_pct, 1) + 0.0,
                least=least_pct,
            )
            advice = (
                tr("Retune the controls that take part in it.")
                if mode.kind == "control"
                else tr("Fit or tune a stabiliser on {name}.", name=mode.participants[0])
            )
            short = 1 - mode.damping_pct / least_pct if least_pct else 1.0
            yield Finding("fail", CODE, mode.participants[0], text, scenario, advice, short)
    if unknown := [mode.participants[0] for mode in modes if mode.status == "not_checked"]:
        text = tr(
            "The damping of {count} of the modes is under {least:g} %, but is not checked: "
            "classical machines with no damping_pu have none.",
            count=len(unknown),
            least=least_pct,
        )
        advice = tr("Give the machines' d and q data and their controls, or damping_pu.")
        yield Finding("warning", NOT_CHECKED, unknown[0], text, scenario, advice)


def _tables(solved: Sequence[_Solved]) -> dict[str, pd.DataFrame]:
    rows: _Rows = {name: [] for name in _COLUMNS}
    families = _families(solved)
    for one in solved:
        for number, mode in enumerate(one.modes, 1):
            key, (root, hz, damping_pct, participants, kind, status, *_) = (
                (one.scenario, number),
                mode,
            )
            figures = root.real, root.imag, hz, damping_pct, ", ".join(participants), kind, status
            rows["modes"].append((*key, *figures, families[key]))
            rows["mode_participation"] += [(*key, *cells) for cells in mode.states]
            rows["mode_shapes"] += [(*key, *cells) for cells in mode.machines]
    return {
        name: pd.DataFrame(rows[name], columns=["scenario", "mode", *columns]).astype(
            {column: float for column in columns if column in _NUMBERS}
        )
        for name, columns in _COLUMNS.items()
    }


def _families(solved: Sequence[_Solved]) -> Mapping[tuple[str, int], int]:
    """By (scenario, mode): a number that the same mode keeps in every scenario."""
    firsts: list[_Summary] = []
    found = {}
    for one in solved:
        pairs = [
            (likeness, number, family)
            for number, mode in enumerate(one.modes, 1)
            for family, first in enumerate(firsts, 1)
            if (likeness := _likeness(mode, first)) > 0.5
        ]
        taken = set()
        for _, number, family in sorted(pairs, reverse=True):
            if (one.scenario, number) not in found and family not in taken:
                found[one.scenario, number] = family
                taken.add(family)
        for number, mode in enumerate(one.modes, 1):
            if (one.scenario, number) not in found:
                firsts.append(mode)
                found[one.scenario, number] = len(firsts)
    return found


def _likeness(one: _Summary, other: _Summary) -> float:
    """The cosine between their participations, less their relative distance in frequency."""
    apart = abs(one.root.imag - other.root.imag) / max(one.root.imag, other.root.imag)
    if apart >= 0.5:
        return 0.0
    a, b = ({(name, state): share for name, state, share in m.states} for m in (one, other))
    common = sum(share * b.get(key, 0.0) for key, share in a.items())
    return common / (hypot(*a.values()) * hypot(*b.values())) - apart
