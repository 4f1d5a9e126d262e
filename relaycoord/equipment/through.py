"""The worst fault current through each breaker."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from math import inf, nan

import numpy as np

from relaycoord.equipment.bench import Bench, is_alive
from relaycoord.equipment.close_in import BUS_FAULT, through_ka
from relaycoord.equipment.outage_duty import Outages, outage_currents
from relaycoord.execution.executor import Executor
from relaycoord.faults.duties import BusDuties
from relaycoord.model.sheets.buses import Place
from relaycoord.model.sheets.materials import EquipmentOptions
from relaycoord.model.sheets.named_faults import FAULT_TYPES

_TIE = 1e-7


@dataclass(frozen=True)
class Through:
    """The fault of greatest initial current, and the greatest of each duty in any fault."""

    scenario: str | None = None
    situation: int = BUS_FAULT
    outage: str | None = None
    fault: str | None = None
    duty_ka: float = nan
    """Undefined at a place that is never alive, on an infinite bus, or in a loop of switches."""
    x_r: float = nan
    breaking_ka: float = nan
    peak_ka: float = nan
    thermal_ka: float = nan
    """The steady current that heats alike in the study's fault_duration_s."""


def through_currents(
    bench: Bench, time_s: Mapping[Place, float], executor: Executor
) -> dict[Place, Through]:
    """For each place of ``time_s``, which gives its breaker's time."""
    found: dict[Place, Through] = {}
    outages = outage_currents(bench, time_s, executor)
    for scenario in bench.solvers:
        for place, new in _in_scenario(bench, scenario, time_s, outages):
            found[place] = _worse(found[place], new) if place in found else new
    defined = {place: each for place, each in found.items() if each.duty_ka < inf}
    return {place: defined.get(place, Through()) for place in time_s}


def _worse(old: Through, new: Through) -> Through:
    return replace(
        new if new.duty_ka > old.duty_ka * (1 + _TIE) else old,
        breaking_ka=max(old.breaking_ka, new.breaking_ka),
        peak_ka=max(old.peak_ka, new.peak_ka),
        thermal_ka=max(old.thermal_ka, new.thermal_ka),
    )


def _in_scenario(
    bench: Bench,
    scenario: str,
    time_s: Mapping[Place, float],
    outages: Mapping[tuple[str, Place], Outages],
) -> Iterator[tuple[Place, Through]]:
    """An undefined current is infinite here, so that it outranks the others."""
    solver = bench.solvers[scenario]
    places = [place for place in time_s if is_alive(solver.network, place)]
    if not places:
        return
    duties, faults = BusDuties(solver, [place.bus for place in places]), list(bench.faults)
    duration_s = bench.project.options(EquipmentOptions).fault_duration_s
    for place, intact_ka in zip(places, through_ka(solver, places), strict=True):
        names, out_ka = outages.get((scenario, place), Outages())
        current_ka = np.concatenate((intact_ka[None], out_ka))[:, :, faults]
        most_ka, at = current_ka.max(axis=(0, 1)), duties.at(place.bus)
        if not np.isfinite(duty_ka := most_ka.max()):
            yield place, Through(duty_ka=inf)
            continue
        outage, situation, column = np.argwhere(current_ka >= duty_ka * (1 - _TIE))[0].tolist()
        worst = Through(
            scenario=scenario,
            situation=situation,
            outage=names[outage - 1] if outage else None,
            fault=FAULT_TYPES[faults[column]],
            duty_ka=float(duty_ka),
            x_r=float(at.x_r[faults[column]]),
            breaking_ka=float(np.fmax.reduce(at.breaking_ka(most_ka, faults, time_s[place]))),
            peak_ka=float(np.fmax.reduce(most_ka * at.peak[faults])),
            thermal_ka=float(np.fmax.reduce(most_ka * at.thermal(duration_s)[faults])),
        )
        yield place, worst
