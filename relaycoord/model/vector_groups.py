"""Vector groups, read winding by winding."""

import re
from collections.abc import Sequence
from functools import cache
from typing import Literal, NamedTuple, cast

Connection = Literal["y", "d", "z", "a"]

_FIRST = re.compile(r"([ydz])(n?)")
_OTHER = re.compile(r"(auto|[ydza])(n?)(\d{0,2})")


class Winding(NamedTuple):
    connection: Connection
    """Star, delta, zigzag, or the tapping of an autotransformer's first winding."""
    grounded: bool
    clock: int
    """It lags the first winding by 30° times this."""


@cache
def windings(vector_group: str) -> tuple[Winding, ...] | None:
    """The windings from the highest voltage down, or None if no transformer can be so wound."""
    group = re.sub(r"[\s,+()]", "", vector_group.lower())
    first = _FIRST.match(group)
    if not first or not re.fullmatch(f"(?:{_OTHER.pattern})+", group[first.end() :]):
        return None
    high = Winding(cast(Connection, first[1]), bool(first[2]), 0)
    found = [high]
    for letters, neutral, clock in _OTHER.findall(group, first.end()):
        if letters[0] == "a":
            if high.connection != "y" or len(found) > 1 or int(clock or 0):
                return None
            found.append(Winding("a", high.grounded or bool(neutral), 0))
            continue
        odd = (letters == "y") != (high.connection == "y")
        if not clock or int(clock) > 11 or int(clock) % 2 != odd:
            return None
        found.append(Winding(letters, bool(neutral), int(clock)))
    if found[1].connection == "a":
        found[0] = high._replace(grounded=found[1].grounded)
    return None if any(w.connection == "d" and w.grounded for w in found) else tuple(found)


def lone_star(found: Sequence[Winding], terminals: int) -> int | None:
    """The grounded star, if any, whose zero-sequence current no other winding can balance.

    ``terminals`` is the number of windings that are brought out.
    """
    stars = [i for i, w in enumerate(found[:terminals]) if w.grounded and w.connection != "z"]
    return stars[0] if len(stars) == 1 and all(w.connection != "d" for w in found) else None
