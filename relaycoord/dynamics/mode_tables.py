"""The result tables of the small-signal study."""

from collections.abc import Mapping, Sequence
from math import hypot

import pandas as pd

from relaycoord.dynamics.mode_summary import Summary

_COLUMNS = {
    "modes": (
        *("real", "imag", "frequency_hz", "damping_pct", "participants", "kind", "status"),
        "family",
    ),
    "mode_participation": ("machine", "state", "participation"),
    "mode_shapes": ("machine", "participation", "size", "angle_deg"),
}

_NUMBERS = ("real", "imag", "frequency_hz", "damping_pct", "participation", "size", "angle_deg")


def mode_tables(solved: Mapping[str, Sequence[Summary]]) -> dict[str, pd.DataFrame]:
    """``solved`` is by scenario."""
    rows: dict[str, list[tuple[object, ...]]] = {name: [] for name in _COLUMNS}
    families = _families(solved)
    for scenario, modes in solved.items():
        for number, mode in enumerate(modes, 1):
            key, names = (scenario, number), ", ".join(mode.participants)
            figures = mode.root.real, mode.root.imag, mode.frequency_hz, mode.damping_pct
            rows["modes"].append((*key, *figures, names, mode.kind, mode.status, families[key]))
            rows["mode_participation"] += [(*key, *cells) for cells in mode.states]
            rows["mode_shapes"] += [(*key, *cells) for cells in mode.machines]
    return {
        name: pd.DataFrame(rows[name], columns=["scenario", "mode", *columns]).astype(
            {column: float for column in columns if column in _NUMBERS}
        )
        for name, columns in _COLUMNS.items()
    }


def _families(solved: Mapping[str, Sequence[Summary]]) -> Mapping[tuple[str, int], int]:
    """By (scenario, mode): a number that the same mode keeps in every scenario."""
    firsts: list[Summary] = []
    found = {}
    for scenario, modes in solved.items():
        pairs = [
            (likeness, number, family)
            for number, mode in enumerate(modes, 1)
            for family, first in enumerate(firsts, 1)
            if (likeness := _likeness(mode, first)) > 0.5
        ]
        taken = set()
        for _, number, family in sorted(pairs, reverse=True):
            if (scenario, number) not in found and family not in taken:
                found[scenario, number] = family
                taken.add(family)
        for number, mode in enumerate(modes, 1):
            if (scenario, number) not in found:
                firsts.append(mode)
                found[scenario, number] = len(firsts)
    return found


def _likeness(one: Summary, other: Summary) -> float:
    """The cosine between their participations, less their relative distance in frequency."""
    apart = abs(one.root.imag - other.root.imag) / max(one.root.imag, other.root.imag)
    if apart >= 0.5:
        return 0.0
    a, b = ({(name, state): share for name, state, share in m.states} for m in (one, other))
    common = sum(share * b.get(key, 0.0) for key, share in a.items())
    return common / (hypot(*a.values()) * hypot(*b.values())) - apart
