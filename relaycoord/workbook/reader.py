"""From a file to a project, or to the list of everything that is wrong with it."""

import gc
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path

from relaycoord.messages import LANGUAGES, current_language, speaking, tr
from relaycoord.messages.names import local_name
from relaycoord.model.problems import InputError, Problem
from relaycoord.model.project import Origin, Project
from relaycoord.model.registry import row_types
from relaycoord.workbook.cells import CellReader
from relaycoord.workbook.curves import resolve_curves
from relaycoord.workbook.drafts import row_drafts
from relaycoord.workbook.formats import read_grids
from relaycoord.workbook.grid import Grid, UnreadableError
from relaycoord.workbook.logo import read_logo
from relaycoord.workbook.numerals import decimal_marks
from relaycoord.workbook.references import Resolver
from relaycoord.workbook.study_sheet import (
    setting_columns,
    setting_drafts,
    setting_rows,
    stated_language,
)
from relaycoord.workbook.tables import STUDY, Table, find_tables, sheet_columns, sheet_named
from relaycoord.workbook.validation import validate

_SUPPLIES = ("Sources", "Generators")
_ADDRESS = re.compile(r"(.*)!([A-Z]+)(\d+)")


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Reading makes millions of objects and little garbage; collecting would double its time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def load(path: str | PathLike[str], language: str | None = None) -> Project:
    """Read a workbook (.xlsx, .xlsm, .ods or .xls) or a folder of CSV files.

    ``language`` takes the place of the one on the Study sheet. Raises `InputError`, which lists
    every problem found, warnings included, in that language.
    """
    if language not in (None, *LANGUAGES):
        message = tr("'{value}' is not one of: {choices}.", value=language, choices="en, es")
        raise InputError([Problem("language", message)])
    with speaking(language or current_language()), refusing(path), _without_garbage_collection():
        grids, sha256 = read_grids(Path(path))
        if _are_results(grids):
            raise UnreadableError(
                tr("these are a study's results; give the workbook that you filled.")
            )
        language_read = language or stated_language(grids)
    with speaking(language_read), refusing(path), _without_garbage_collection():
        problems: list[Problem] = []
        project = _read(grids, Origin(str(path), sha256), language, problems)
        problems = _in_order(problems, grids)
        if not all(problem.warning for problem in problems):
            raise InputError(problems)
    return replace(project, origin=replace(project.origin, warnings=tuple(map(str, problems))))


@contextmanager
def refusing(path: str | PathLike[str]) -> Iterator[None]:
    """Turn a refusal of the whole file into an `InputError` that names it."""
    try:
        yield
    except UnreadableError as error:
        raise InputError([Problem(str(path), str(error))]) from None


def _are_results(grids: list[Grid]) -> bool:
    titles = {grid.title for grid in grids}
    return {"about", "findings"} <= titles and "Buses" not in map(sheet_named, titles)


def _read(
    grids: list[Grid], origin: Origin, language: str | None, problems: list[Problem]
) -> Project:
    tables = find_tables(grids, problems)
    study = tables.get(STUDY) or Table(local_name("sheets", STUDY))
    settings = setting_rows(study, problems)
    reader = CellReader(lambda: _decimal_mark(grids, tables, settings))
    drafts = setting_drafts(study, settings, reader, problems)
    if language:
        drafts[0].values["language"] = language
    for kind in row_types():
        if kind.sheet.name in tables:
            drafts.extend(row_drafts(kind, tables[kind.sheet.name], reader, problems))
    problems.extend(_missing_sheets(tables))
    Resolver(drafts, problems).resolve(reader)
    problems.extend(resolve_curves(drafts))
    project = replace(validate(drafts, problems), origin=origin)
    try:
        read_logo(project)
    except InputError as error:
        cell = next(draft for draft in drafts if "logo" in draft.values).where("logo")
        problems.extend(replace(problem, where=cell) for problem in error.problems)
    return project


def _decimal_mark(
    grids: list[Grid], tables: dict[str, Table], settings: dict[str, int]
) -> str | None:
    """The one decimal mark that the numbers held as text show, or else that the format suggests."""
    schema, known = sheet_columns(), setting_columns()
    cells = [
        row.get(column.name)
        for name, table in tables.items()
        for column in schema[name]
        if name != STUDY and column.kind in ("number", "any") and column.name in table.places
        for row in table.rows.values()
    ]
    numbers = (row for name, row in settings.items() if known[name].kind == "number")
    cells += [tables[STUDY].rows[row].get("value") for row in numbers]
    marks = decimal_marks(cell for cell in cells if isinstance(cell, str))
    suggested: set[str | None] = {*marks} or {grid.decimal_mark for grid in grids}
    return next(iter(suggested)) if len(suggested) == 1 else None


def _missing_sheets(tables: dict[str, Table]) -> Iterator[Problem]:
    present = {name for name, table in tables.items() if table.rows or table.doubtful}
    if "Buses" not in present:
        message = tr("there are no buses; list each with its name and kv.")
        yield Problem(local_name("sheets", "Buses"), message)
    if present.isdisjoint(_SUPPLIES):
        message = tr("nothing supplies the network; add a row to Sources or to Generators.")
        yield Problem(local_name("sheets", "Sources"), message)


def _in_order(problems: list[Problem], grids: list[Grid]) -> list[Problem]:
    """Each problem once: errors before warnings, and each by sheet, row and column."""
    tabs = {grid.title: tab for tab, grid in enumerate(grids)}

    def place(problem: Problem) -> tuple[bool, int, int, int, str]:
        if cell := _ADDRESS.match(problem.where):
            return problem.warning, tabs.get(cell[1], -1), int(cell[3]), len(cell[2]), cell[2]
        return problem.warning, tabs.get(problem.where, -1), 0, 0, ""

    return sorted(dict.fromkeys(problems), key=place)
