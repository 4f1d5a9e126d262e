"""What a mistyped curve may stand for.

A wrong guess would be taken up and give wrong times, so every family that fits is offered, and a
fuse is never matched by likeness: 65E is no 65T.
"""

import re
from collections.abc import Collection

from relaycoord.messages import tr
from relaycoord.model.spelling import bare, closest

_SHAPES = {
    ("IEC-SI", "ANSI-NI", "US-U2"): "ni si normalinverse standardinverse normalinversa",
    ("IEC-VI", "IEEE-VI", "ANSI-VI", "IAC-VI", "US-U3"): "vi veryinverse muyinversa",
    (
        "IEC-EI",
        "IEEE-EI",
        "ANSI-EI",
        "IAC-EI",
        "US-U4",
    ): "ei extremelyinverse extremadamenteinversa",
    ("IEEE-MI", "ANSI-MI", "US-U1"): "mi moderatelyinverse moderadamenteinversa",
    ("DT",): "definite definitetime inst instantaneous tiempodefinido instantaneo",
}
_ALSO_CALLED = {"ieca": ["IEC-SI"], "iecb": ["IEC-VI"], "iecc": ["IEC-EI"]} | {
    family + word: [name for name in names if bare(name).startswith(family)]
    for names, words in _SHAPES.items()
    for family in ("", *(bare(name.partition("-")[0]) for name in names))
    for word in words.split()
}
_MOST_OFFERED = 6


def unknown_curve(text: str, names: Collection[str]) -> str:
    """The message for ``text``, which is none of ``names``."""
    if likely := _likely(text, names):
        return tr(
            "no curve '{name}'; did you mean '{guess}'?", name=text, guess="', '".join(likely)
        )
    return tr(
        "no curve '{name}'; the command 'relaycoord curves' lists them, and the sheet CurvePoints "
        "takes a maker's own.",
        name=text,
    )


def _likely(text: str, names: Collection[str]) -> list[str]:
    if usual := _ALSO_CALLED.get(bare(text)):
        return usual
    if len(bare(text)) < 2:
        return []
    typed = _parts(text.replace(",", "."))
    if 0 < len(fitting := [name for name in names if typed <= _parts(name)]) <= _MOST_OFFERED:
        return fitting
    if re.fullmatch(r"[a-z]?\d+[a-z]{0,2}", bare(text)):
        return []
    return [like] if (like := closest(text, names)) else []


def _parts(name: str) -> set[str]:
    """The runs of letters and the numbers, in any order: K40 has those of 40K."""
    return set(re.findall(r"[^\W\d_]+|[\d.]+", name.casefold()))
