"""The embedded fonts, and the measuring and wrapping of text in them."""

import re
import unicodedata
from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path

from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont

CONDENSED = 0.9
"""DejaVu is wide, so all text is set at this share of its natural width."""

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_BEFORE_UNIT = re.compile(r"(?<=\d) (?=(s|ms|k?A|k?V|MVA|MW|Ω|%|pu|Hz|km)(?!\w))")
_PART = re.compile(r"[^-_/,.]*[-_/,.]?")


@cache
def font(bold: bool) -> TTFont:
    """DejaVu Sans, which matplotlib ships and which covers Latin, Greek, Cyrillic and symbols."""
    spec = find_spec("matplotlib")
    assert spec is not None and spec.origin is not None
    name = "DejaVuSans-Bold" if bold else "DejaVuSans"
    loaded = TTFont(name, str(Path(spec.origin).parent / f"mpl-data/fonts/ttf/{name}.ttf"))
    pdfmetrics.registerFont(loaded)
    return loaded


def printable(text: str) -> str:
    """``text`` with accents joined to their letters and control characters as spaces."""
    text = unicodedata.normalize("NFC", text)
    return text if text.isprintable() else _CONTROL.sub(" ", text)


@lru_cache(maxsize=65536)
def _width_em(text: str, bold: bool) -> float:
    return CONDENSED * float(font(bold).stringWidth(text, 1))


def width(text: str, size: float, bold: bool = False) -> float:
    """The width of one line of text, in points."""
    return size * _width_em(text, bold)


def wrap(text: str, size: float, room: float, bold: bool = False) -> list[str]:
    """``text`` in lines no wider than ``room``; a word that is too long is broken."""
    text = printable(text)
    room_em = room / size + 1e-6
    if "\n" not in text and _width_em(text, bold) <= room_em:
        return [text]
    lines = []
    for paragraph in _BEFORE_UNIT.sub("\N{NO-BREAK SPACE}", text).split("\n"):
        line, used = "", 0.0
        for word in filter(None, paragraph.split(" ")):
            for index, part in enumerate(_parts(word, room_em, bold)):
                gap = " " if line and not index else ""
                needed = _width_em(gap, bold) + _width_em(part, bold)
                if line and used + needed > room_em:
                    lines.append(line)
                    line, used = part, _width_em(part, bold)
                else:
                    line, used = line + gap + part, used + needed
        lines.append(line)
    return [line.replace("\N{NO-BREAK SPACE}", " ") for line in lines]


def shortened(lines: list[str], most: int) -> list[str]:
    """At most ``most`` of the lines, ending in an ellipsis where some are left out."""
    return lines if len(lines) <= most else [*lines[: most - 1], lines[most - 1][:-2] + "…"]


def _parts(word: str, room_em: float, bold: bool) -> list[str]:
    """A word whole if it fits, else cut after its punctuation, else letter by letter."""
    if _width_em(word, bold) <= room_em:
        return [word]
    parts = filter(None, _PART.findall(word))
    return [p for part in parts for p in ([part] if _width_em(part, bold) <= room_em else part)]
