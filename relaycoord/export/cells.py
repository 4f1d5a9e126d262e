"""What both file formats make of a table's values."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Value = str | int | float | None


def coded(column: pd.Series) -> tuple[list[Value], NDArray[np.intp]]:
    """A column's distinct values, and which of them each row has.

    The values are text and numbers, with None for what is undefined.
    """
    if column.dtype == np.float64:
        codes, numbers = pd.factorize(column.to_numpy() + 0.0)  # The sum turns −0 into 0.
        return [*numbers.tolist(), None], codes  # NaN has the code −1.
    cells = [v if v is None or type(v) is str else _plain(v) for v in column.tolist()]
    places = {value: place for place, value in enumerate(dict.fromkeys(cells))}
    return list(places), np.fromiter(map(places.__getitem__, cells), np.intp, len(cells))


def _plain(value: Any) -> Value:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or value is pd.NA or value != value:
        return None
    if isinstance(value, bool):
        return "yes" if value else "no"
    if type(value) in (tuple, list):
        return ", ".join(map(str, value))
    return value if isinstance(value, int | float) else str(value)
