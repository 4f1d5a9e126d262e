"""Lines' constants, however the workbook gives them."""

from collections.abc import Sequence
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from relaycoord.arrays import Bools, Complexes, Floats
from relaycoord.model.line_geometry import LineConstants, per_km
from relaycoord.model.project import Project
from relaycoord.model.sheets.branches import LINE_FORMS, Line
from relaycoord.model.sheets.line_types import LineKind

_COLUMNS = ("length_km", "parallel", *(c for forms in LINE_FORMS.values() for c in forms))
_cells = attrgetter(*_COLUMNS)


class LineTable(NamedTuple):
    """The constants of many lines, in ohms and siemens."""

    z1_ohm: Complexes
    z0_ohm: Complexes
    """0 where it is not given."""
    b1_s: Floats
    b0_s: Floats
    typed: Bools
    """(line, quantity of ``LINE_FORMS``, form): the cell is filled in."""


def line_constants(project: Project, line: Line) -> LineConstants:
    return _each(project, [line])[0]


def all_line_constants(project: Project) -> dict[str, LineConstants]:
    """By name."""
    lines = project.named(Line)
    return dict(zip(lines, _each(project, list(lines.values())), strict=True))


def _each(project: Project, lines: Sequence[Line]) -> list[LineConstants]:
    rows = zip(*(column.tolist() for column in line_table(project, lines)[:4]), strict=True)
    return [LineConstants(z1_ohm, z0_ohm or None, *shunt_s) for z1_ohm, z0_ohm, *shunt_s in rows]


def line_table(project: Project, lines: Sequence[Line]) -> LineTable:
    buses, study = project.buses, project.study
    base_ohm = np.array([buses[line.from_bus].kv for line in lines]) ** 2 / study.base_mva
    cells = np.full((len(_COLUMNS), len(lines)), np.nan)
    for column, values in zip(cells, zip(*map(_cells, lines), strict=True), strict=False):
        if values.count(None) < len(values):
            column[:] = values
    km, count = cells[0], np.fmax(cells[1], 1)
    forms = cells[2:].reshape(len(LINE_FORMS), 3, len(lines))
    typed = ~np.isnan(forms).transpose(2, 0, 1)
    forms[:, 0] *= km
    forms[:4, 2] *= base_ohm
    forms[4:, 2] *= 1e6 / base_ohm
    totals = np.zeros((len(LINE_FORMS), len(lines)))
    for form in (2, 1, 0):
        np.copyto(totals, forms[:, form], where=~np.isnan(forms[:, form]))
    constants = np.concatenate((totals[0:4:2] + 1j * totals[1:4:2], 1e-6 * totals[4:]))
    for i in np.flatnonzero(~typed.any(axis=(1, 2))).tolist():
        kind = project.named(LineKind)[lines[i].line_type or ""]
        constants[:, i] = [(value or 0) * km[i] for value in per_km(kind, study.frequency_hz)]
    (z1_ohm, z0_ohm), (b1_s, b0_s) = constants[:2] / count, constants[2:].real * count
    return LineTable(z1_ohm, z0_ohm, b1_s, b0_s, typed)
