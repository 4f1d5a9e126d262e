"""Lines, their couplings, series reactors and switches in the sequence networks."""

from itertools import compress
from math import inf

import numpy as np

from relaycoord.arrays import Floats
from relaycoord.messages import mark
from relaycoord.model.conductors import heated
from relaycoord.model.line_constants import line_table
from relaycoord.model.sheets.branches import Coupling, Line, Reactor, Switch
from relaycoord.model.sheets.line_types import LineKind
from relaycoord.network.assembly import NO_R0, NO_RESISTANCE, NO_Z0, Assembly
from relaycoord.network.branches import GROUND
from relaycoord.network.network import LineSections

END_TEMPERATURE_C = 80.0


def add_lines(assembly: Assembly) -> None:
    """Each line is a π section."""
    lines = assembly.project.rows(Line)
    names = list(assembly.project.named(Line))
    first = np.array([assembly.terminals[name].start for name in names], dtype=np.intp)
    base_ohm = assembly.kv_by_bus[assembly.terminal_bus[first]] ** 2 / assembly.base_mva
    sections = assembly.lines = _sections(assembly, lines, names, base_ohm)
    on = np.flatnonzero(assembly.connected[first])
    numbers = []
    for s, branches in enumerate(assembly.sequences[:2]):
        numbers.append(branches.extend(sections.z_pu[on, s], first[on], first[on] + 1))
        charged = on[sections.shunt_pu[on, s] != 0]
        for end in (first[charged], first[charged] + 1):
            branches.extend(2 / sections.shunt_pu[charged, s], end)
    if assembly.project.rows(Coupling):
        zero_branch = {names[i]: number for i, number in zip(on, numbers[0], strict=True)}
        for line in lines:
            if line.grounded and line.name in assembly.out:
                z0_pu = sections[line.name].z_pu[0]
                zero_branch[line.name] = assembly.sequences[0].add(z0_pu, GROUND, GROUND)
        _add_couplings(assembly, zero_branch)


def _sections(
    assembly: Assembly, lines: tuple[Line, ...], names: list[str], base_ohm: Floats
) -> LineSections:
    z1_ohm, z0_ohm, b1_s, b0_s, typed = line_table(assembly.project, lines)
    r1, x1, r0, x0, _, b0 = np.asarray(typed.any(axis=2)).T
    for line in compress(lines, x1 & ~r1):
        assembly.assume(line, NO_RESISTANCE)
    for line in compress(lines, x0 & ~r0 & r1):
        assembly.assume(line, NO_R0)
    # With no capacitance anywhere, the finding on each ungrounded part says so.
    for line in compress(lines, ~b0 & (b0_s == 0) & b0_s.any()):
        text = mark("No b0 is given, so it adds no capacitive current to a ground fault.")
        assembly.assume(line, text)
    # The input rules let a blank Z0 pass only where no ground-fault result depends on it.
    z_ohm = np.stack((np.where(z0_ohm, z0_ohm, z1_ohm), z1_ohm, z1_ohm), axis=1)
    if assembly.iec_minimum:
        for i in np.flatnonzero(z_ohm.real.any(axis=1)).tolist():
            z_ohm.real[i] *= _heating(assembly, lines[i])
    b_s = np.stack((b0_s, *[b1_s * assembly.loaded] * 2), axis=1)
    return LineSections(names, z_ohm / base_ohm[:, None], 1j * b_s * base_ohm[:, None])


def _heating(assembly: Assembly, line: Line) -> float:
    """Resistance at the end of a fault, over that entered."""
    end_c = line.end_temperature_c or assembly.options.end_temperature_c
    if end_c is None:
        text = mark("In min scenarios its resistance is raised from 20 °C to 80 °C, by 24 %.")
        assembly.assume(line, text)
    kind = assembly.project.named(LineKind).get(line.line_type or "")
    return heated(end_c or END_TEMPERATURE_C) / heated(getattr(kind, "temperature_c", 20.0))


def _add_couplings(assembly: Assembly, zero_branch: dict[str, int]) -> None:
    for coupling in assembly.project.rows(Coupling):
        names = coupling.line_a, coupling.line_b
        if coupling.in_service and all(name in zero_branch for name in names):
            lines = [assembly.project.named(Line)[name] for name in names]
            if coupling.r0m_ohm is None:
                text = mark("No mutual resistance is given, so it is taken as zero.")
                assembly.assume(lines[0], text)
            kv_a, kv_b = (assembly.bus_kv[line.from_bus] for line in lines)
            z_ohm = complex(coupling.r0m_ohm or 0.0, coupling.x0m_ohm)
            z_pu = z_ohm * assembly.base_mva / (kv_a * kv_b)
            assembly.sequences[0].couple(zero_branch[names[0]], zero_branch[names[1]], z_pu)


def add_reactors(assembly: Assembly) -> None:
    for reactor in assembly.serving(Reactor):
        if reactor.r_ohm is None and reactor.x_r is None:
            assembly.assume(reactor, NO_RESISTANCE)
        if reactor.x0_ohm is None:
            assembly.assume(reactor, NO_Z0)
        r_ohm = reactor.r_ohm or abs(reactor.x_ohm) / (reactor.x_r or inf)
        base_ohm = assembly.base_ohm[reactor.from_bus]
        z1_pu = complex(r_ohm, reactor.x_ohm) / base_ohm
        z0_pu = complex(r_ohm, reactor.x0_ohm or reactor.x_ohm) / base_ohm
        a, b = assembly.terminals[reactor.name]
        assembly.sequences[0].add(z0_pu, a, b)
        assembly.sequences[1].add(z1_pu, a, b)
        assembly.enter(reactor, z1_pu, z0_pu)


def add_switches(assembly: Assembly) -> None:
    for switch in assembly.serving(Switch):
        a, b = assembly.terminals[switch.name]
        for sequence in assembly.sequences[:2]:
            sequence.add(0j, a, b)
