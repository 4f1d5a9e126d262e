"""A table's rows as the XML of an Excel sheet (SpreadsheetML).

Each column becomes a matrix of bytes, a row per cell, padded with zero bytes that are dropped at
the end. No Python code runs per number.
"""

import re
from collections.abc import Sequence
from html import escape
from math import isinf

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from relaycoord.export.cells import Value, coded

_Bytes = NDArray[np.uint8]

_DIGITS = 15
"""The significant digits that Excel keeps."""
_MOST_CHARACTERS = 32_767
_NOT_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_FOUR_DIGITS = np.array([b"%04d" % number for number in range(10_000)])
_POWERS = np.arange(-220, 200)
_SCALES = 10.0**-_POWERS
_ENDINGS = np.array([b"E%d</v></c>" % power for power in _POWERS], "S16")


def rows_xml(table: pd.DataFrame, styles: Sequence[int], first_row: int) -> bytes:
    """The rows, numbered from ``first_row``; ``styles`` has each column's format index."""
    blocks = [_matrix([f'<row r="{first_row + index}">' for index in range(len(table))])]
    for (_, column), style in zip(table.items(), styles, strict=True):
        numeric = column.dtype == np.float64
        blocks.append(_numbers(column.to_numpy(), style) if numeric else _any(column, style))
    blocks.append(_matrix(["</row>"]).repeat(len(table), axis=0))
    return np.hstack(blocks).tobytes().translate(None, b"\0")


def _numbers(numbers: NDArray[np.float64], style: int) -> _Bytes:
    """Cells that hold a whole number and a power of ten, as 0125000000000000E-13 for 12.5."""
    size = np.abs(numbers)
    usual = (size > 1e-200) & (size < 1e200)
    size[~usual] = 1
    power = np.floor(np.log10(size)).astype(np.intp) - (_DIGITS - 1) - _POWERS[0]
    halves = np.divmod(np.rint(size * _SCALES[power]).astype(np.int64), 10**8)
    quarters = np.column_stack([part for half in halves for part in np.divmod(half, 10_000)])

    cells = np.empty((len(numbers), 3), "S16")
    cells[:, 0] = np.where(numbers < 0, b'<c s="%d"><v>-' % style, b'<c s="%d"><v>' % style)
    cells[:, 1] = _FOUR_DIGITS.take(quarters).view("S16").ravel()
    cells[:, 2] = _ENDINGS.take(power)
    joined = cells.view("S48").ravel()
    blank, zero = np.isnan(numbers), numbers == 0
    joined[blank], joined[zero] = b"<c/>", _cell(0, style).encode()
    for index in np.flatnonzero(~(usual | blank | zero)):
        joined[index] = _cell(float(numbers[index]), style).encode()
    return cells.view(np.uint8)


def _any(column: pd.Series, style: int) -> _Bytes:
    values, codes = coded(column)
    return _matrix([_cell(value, style) for value in values])[codes]


def _cell(value: Value, style: int) -> str:
    """Text is marked as text, so that Excel never takes it for a formula."""
    if value is None or value != value:
        return "<c/>"
    if isinstance(value, float) and isinf(value):
        return f'<c t="inlineStr"><is><t>{value}</t></is></c>'
    if not isinstance(value, str):
        return f'<c s="{style}"><v>{value!r}</v></c>'
    text = _NOT_XML.sub(lambda m: f"_x{ord(m[0]):04X}_", value[:_MOST_CHARACTERS])
    text = escape(text, quote=False)
    return f'<c s="{style}" t="inlineStr"><is><t xml:space="preserve">{text}</t></is></c>'


def _matrix(texts: Sequence[str]) -> _Bytes:
    return np.array([text.encode() for text in texts]).view(np.uint8).reshape(len(texts), -1)
