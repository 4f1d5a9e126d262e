"""Reading back the tables of an earlier run."""

from collections.abc import Collection
from itertools import count, takewhile
from pathlib import Path
from zipfile import BadZipFile

import pandas as pd

from relaycoord.export.spreadsheet import ABOUT, sheet_name


def read_results(path: Path, names: Collection[str]) -> dict[str, pd.DataFrame] | None:
    """These tables of a study's folder or results.xlsx, or None if ``path`` is neither."""
    try:
        book = pd.ExcelFile(path / "results.xlsx" if path.is_dir() else path, engine="openpyxl")
    except (OSError, BadZipFile, KeyError, ValueError):
        return None
    with book:
        if not {ABOUT, "findings"} <= set(book.sheet_names):
            return None
        return {name: _table(book, name) for name in names if name in book.sheet_names}


def _table(book: pd.ExcelFile, name: str) -> pd.DataFrame:
    sheets = takewhile(book.sheet_names.__contains__, (sheet_name(name, n) for n in count(1)))
    parts = [book.parse(sheet, dtype=object, keep_default_na=False) for sheet in sheets]
    return pd.concat(parts, ignore_index=True)
