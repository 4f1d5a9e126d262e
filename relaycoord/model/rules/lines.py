"""A line's ways of giving its constants agree, and its couplings can exist."""

from collections.abc import Iterator
from itertools import compress
from math import sqrt

from relaycoord.messages import tr
from relaycoord.model.agreement import agrees, given
from relaycoord.model.line_constants import line_constants, line_table
from relaycoord.model.project import Project
from relaycoord.model.schema import Flaw
from relaycoord.model.sheets.branches import LINE_FORMS, Coupling, Line


def flaws(project: Project) -> Iterator[Flaw]:
    lines = project.rows(Line)
    table = line_table(project, lines)
    for line in compress(lines, (table.typed.sum(axis=2) > 1).any(axis=1)):
        yield from _alternatives(project, line)
    for line, z1_ohm, z0_ohm in zip(
        lines, table.z1_ohm.tolist(), table.z0_ohm.tolist(), strict=True
    ):
        if not line.line_type:
            yield from _plausibility(line, z1_ohm, z0_ohm)
    coupled: set[frozenset[str]] = set()
    for coupling in project.rows(Coupling):
        pair = frozenset((coupling.line_a, coupling.line_b))
        if coupling.in_service and pair in coupled:
            yield Flaw(coupling, "line_b", tr("these two lines are coupled in an earlier row too"))
        elif coupling.in_service:
            coupled.add(pair)
            yield from _coupling(project, coupling)


def _alternatives(project: Project, line: Line) -> Iterator[Flaw]:
    base_ohm = project.buses[line.from_bus].kv ** 2 / project.study.base_mva
    for quantity, columns in LINE_FORMS.items():
        base = 1e6 / base_ohm if quantity.startswith("b") else base_ohm
        to_total = dict(zip(columns, (line.length_km or 1.0, 1.0, base), strict=True))
        filled = given(line, *columns)
        for column in filled[1:]:
            implied = getattr(line, filled[0]) * to_total[filled[0]] / to_total[column]
            yield from agrees(line, column, filled[0], implied)


def _plausibility(line: Line, z1_ohm: complex, z0_ohm: complex) -> Iterator[Flaw]:
    if min(z1_ohm.real, z1_ohm.imag, z0_ohm.real, z0_ohm.imag) < 0:
        parts = {"r1": z1_ohm.real, "x1": z1_ohm.imag, "r0": z0_ohm.real, "x0": z0_ohm.imag}
        text = tr("it is negative, as only in an equivalent or a series capacitor; check the sign")
        yield Flaw(line, line.column_of(next(q for q in parts if parts[q] < 0)), text, warning=True)
    elif z0_ohm and z0_ohm.imag < 0.999 * z1_ohm.imag:
        text = tr(
            "X0 ({x0:.4g} Ω) is below X1 ({x1:.4g} Ω), which only some cables have; "
            "are they swapped?",
            x0=z0_ohm.imag,
            x1=z1_ohm.imag,
        )
        yield Flaw(line, line.column_of("x0"), text, warning=True)
    if line.x1_ohm_km and line.x1_ohm_km > 2 and line.length_km != 1:
        text = tr(
            "{value:g} Ω/km is very high; the whole line's reactance belongs in x1_ohm",
            value=line.x1_ohm_km,
        )
        yield Flaw(line, "x1_ohm_km", text, warning=True)
    if line.x1_pu and line.x1_pu > 2 and z1_ohm.imag > 600:
        text = tr(
            "{value:g} per unit is {ohm:.0f} Ω; if it is in per cent, write {fixed:g}",
            value=line.x1_pu,
            ohm=z1_ohm.imag,
            fixed=line.x1_pu / 100,
        )
        yield Flaw(line, "x1_pu", text, warning=True)


def _coupling(project: Project, coupling: Coupling) -> Iterator[Flaw]:
    lines = project.named(Line)
    a, b = (line_constants(project, lines[n]).z0_ohm for n in (coupling.line_a, coupling.line_b))
    if a is None or b is None:
        text = tr("a coupled line needs its own zero-sequence impedance; give it on Lines")
        yield Flaw(coupling, "line_a" if a is None else "line_b", text)
    elif abs(complex(coupling.r0m_ohm or 0.0, coupling.x0m_ohm)) >= sqrt(abs(a * b)):
        text = tr(
            "the mutual impedance must be less than the lines' own Z0, {most:.4g} Ω",
            most=sqrt(abs(a * b)),
        )
        yield Flaw(coupling, "x0m_ohm", text)
    elif (
        coupling.x0m_ohm > 0 and lines[coupling.line_a].buses == lines[coupling.line_b].buses[::-1]
    ):
        text = tr(
            "the two lines are entered in opposite directions, so their mutual impedance is "
            "negative; write {fixed:g}, or turn one line round",
            fixed=-coupling.x0m_ohm,
        )
        yield Flaw(coupling, "x0m_ohm", text, warning=True)
