"""A table as a CSV file."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from relaycoord.export.cells import Value, coded

_CHUNK_ROWS = 20_000
_FORMULA = re.compile(r"\s*[=+\-@].|[\t\r]", re.DOTALL)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_NEEDS_QUOTES = re.compile('[,"\r\n]')


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """UTF-8, comma-separated, at full precision, and empty where a value is undefined."""
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(map(_field, table.columns)) + "\r\n")
        for start in range(0, len(table), _CHUNK_ROWS):
            chunk = table.iloc[start : start + _CHUNK_ROWS]
            rows = zip(*(_fields(column) for _, column in chunk.items()), strict=True)
            # Readers skip a line that is wholly empty.
            file.writelines((",".join(row) or '""') + "\r\n" for row in rows)


def _fields(column: pd.Series) -> list[str]:
    """Each distinct value is worded once."""
    values, codes = coded(column)
    worded = [repr(value) if type(value) is float else _field(value) for value in values]
    fields: list[str] = np.array(worded, dtype=object)[codes].tolist()
    return fields


def _field(value: Value) -> str:
    """An apostrophe goes before text that a spreadsheet would run as a formula."""
    if not isinstance(value, str):
        return "" if value is None else repr(value)
    text = f"'{value}" if _FORMULA.match(value) and not _NUMBER.fullmatch(value) else value
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
