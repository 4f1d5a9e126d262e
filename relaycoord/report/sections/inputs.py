"""The input data, sheet by sheet, as the schema declares them."""

from collections.abc import Sequence
from enum import Enum
from typing import Any

import pandas as pd

from relaycoord.messages import tr
from relaycoord.messages.names import local_name
from relaycoord.model.columns import Column
from relaycoord.model.project import Project
from relaycoord.model.registry import option_types, row_types
from relaycoord.model.schema import Named, Record, Row, columns
from relaycoord.model.sheets.buses import Bus
from relaycoord.model.sheets.reporting import Acceptance
from relaycoord.model.sheets.study import Change
from relaycoord.report.doc import Doc
from relaycoord.report.formats import EXACT, shown
from relaycoord.study.results import Results
from relaycoord.study.selection import is_condensed

ORDER = 50

_MOST_ROWS, _SAMPLE_ROWS = 200, 25
"""A sheet is shown whole up to the first number of rows; a longer one only by a sample."""
_CONDENSED_ROWS = 20
"""A condensed report only counts the rows of a longer sheet."""
_LINE_CHARACTERS, _BLOCK_ROWS, _MOST_BLOCKS = 80, 4, 3
_ON_THE_COVER = {"title", "client", "engineer", "revision", "date", "logo"}
_OF_THE_FILE = {"format_version", "language", "paper"}


def write(doc: Doc, results: Results) -> None:
    project = results.given
    doc.chapter(tr("Input data"), codes=["input"])
    doc.paragraph(
        tr(
            "These are the workbook's sheets, under its own column names. A column that is blank"
            " throughout is left out. What stands in for a blank is listed under Assumptions."
        )
    )
    _options(doc, project)
    condensed, long = is_condensed(project), []
    for kind in row_types():
        rows = [row for row in project.rows(kind) if type(row) is kind]
        if not rows or kind is Acceptance:
            continue
        if condensed and len(rows) > _CONDENSED_ROWS:
            long.append((kind, rows))
        else:
            _sheet(doc, kind, rows)
    _left_out(doc, long)


def _left_out(doc: Doc, sheets: Sequence[tuple[type[Row], Sequence[Row]]]) -> None:
    if not sheets:
        return
    doc.subheading(tr("Sheets that are too long to print"))
    table = pd.DataFrame(
        {
            "sheet": local_name("sheets", kind.sheet.name),
            "rows": len(rows),
            "columns": ", ".join(local_name("columns", c.name) for c in _used(kind, rows)),
        }
        for kind, rows in sheets
    )
    doc.table(table, {"sheet": tr("Sheet"), "rows": tr("Rows"), "columns": tr("Columns filled")})
    doc.note(tr("Keep the input workbook with this report: the cover has its SHA-256."))


def _options(doc: Doc, project: Project) -> None:
    """The settings of the Study sheet, each with its meaning. Defaults are under Assumptions."""
    table = pd.DataFrame(
        {
            "setting": local_name("columns", column.name),
            "value": shown(_value(group, column)),
            "meaning": tr(column.note),
        }
        for group in map(project.options, option_types())
        for column in columns(type(group))
        if column.name not in _ON_THE_COVER | _OF_THE_FILE | {*group.defaulted}
        and getattr(group, column.name) not in (None, ())
    )
    doc.subheading(local_name("sheets", "Study"))
    headings = {
        "setting": tr("Setting"),
        "value": tr("Value"),
        "meaning": tr("Meaning"),
    }
    doc.table(table, headings)


def _sheet(doc: Doc, kind: type[Row], rows: Sequence[Row]) -> None:
    first = rows if len(rows) <= _MOST_ROWS else rows[:_SAMPLE_ROWS]
    used = _used(kind, first)
    cells = {column.name: [_typed(row, column) for row in first] for column in used}
    notes = cells.pop("notes") if "notes" in cells and len(cells) > 7 else None
    keys = 1 if issubclass(kind, Named) or [c.kind for c in used[1:2]] == ["number"] else 2
    doc.subheading(local_name("sheets", kind.sheet.name))
    headings = {name: local_name("columns", name) for name in cells}
    printed, headings = _side_by_side(cells, headings) if kind is Bus else (cells, headings)
    doc.table(
        pd.DataFrame({name: pd.Series(values, dtype=object) for name, values in printed.items()}),
        headings,
        formats=dict.fromkeys(printed, EXACT),
        limit=len(first),
        keys=keys,
    )
    if notes:
        leading = list(cells.values())[:keys]
        _notes(doc, [" ".join(map(shown, key)) for key in zip(*leading, strict=True)], notes)
    if len(first) < len(rows):
        text = tr(
            "The first {shown} of {rows} rows are shown. The input workbook has them all.",
            shown=len(first),
            rows=len(rows),
        )
        doc.note(text)


def _side_by_side(
    cells: dict[str, list[Any]], headings: dict[str, str]
) -> tuple[dict[str, list[Any]], dict[str, str]]:
    """A long and narrow table, cut into as many blocks as fit across the page."""
    rows = len(cells["name"])
    width = sum(4 + max(len(shown(v)) for v in (headings[c], *cells[c])) for c in cells)
    blocks = max(1, min(_LINE_CHARACTERS // width, rows // _BLOCK_ROWS, _MOST_BLOCKS))
    length = -(-rows // blocks)
    parts = [(f"{block}_{name}", name, block * length) for block in range(blocks) for name in cells]
    return (
        {key: cells[name][start : start + length] for key, name, start in parts},
        {key: headings[name] for key, name, _ in parts},
    )


def _used(kind: type[Row], rows: Sequence[Row]) -> list[Column]:
    """The columns that are not blank throughout, those that tell the rows apart first."""
    used = [c for c in columns(kind) if any(_says_something(row, c) for row in rows)]
    return sorted(
        used, key=lambda c: (c.kind != "name", not (c.required and c.kind == "reference"))
    )


def _notes(doc: Doc, names: Sequence[str], notes: Sequence[str | None]) -> None:
    """The remarks of a wide sheet go below it, each once."""
    subjects: dict[str, dict[str, None]] = {}
    for name, note in zip(names, notes, strict=True):
        if note:
            subjects.setdefault(note, {})[name] = None
    for note, owners in subjects.items():
        doc.note(f"{', '.join(owners)}: {note}")


def _typed(record: Record, column: Column) -> Any:
    """A cell as the user gave it; a number that was left blank stays blank."""
    return None if column.name in record.defaulted else _value(record, column)


def _value(record: Record, column: Column) -> Any:
    value = getattr(record, column.name)
    if column.kind == "choice" and value is not None:
        return local_name("choices", value)
    if isinstance(record, Change) and column.name == "column":
        return local_name("columns", value)
    return value.value if isinstance(value, Enum) else value


def _says_something(row: Record, column: Column) -> bool:
    """Whether the cell holds more than a blank would."""
    if column.kind == "number":
        return _typed(row, column) is not None
    return bool(getattr(row, column.name) != column.default)
