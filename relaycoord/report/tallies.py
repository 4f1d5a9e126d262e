"""Every check of the study, counted by its status."""

from collections import Counter
from typing import NamedTuple

from relaycoord.messages import mark, tr
from relaycoord.study.results import Results

_CHECKS = (
    (mark("Margins"), "grading", "status", "margin"),
    (mark("Margins with the pilot channel lost"), "grading_channel_lost", "status", "margin"),
    (mark("Fuse saving"), "fuse_saving", "status", "fuse_saving"),
    (mark("Least fault currents"), "sensitivity", "status", "sensitivity"),
    (mark("Pickups against load"), "load_check", "status", "load"),
    (mark("Reach of the distance zones"), "reach", "status", "overreach"),
    (mark("Clearing of faults"), "clearing", "status", "not_cleared"),
    (mark("Inrush, starting and damage"), "withstand", "status", "withstand"),
    (mark("Generator, transformer and bus protection"), "unit_checks", "status", "differential"),
    (mark("Breaker duty"), "breakers", "status", "duty"),
    (mark("Making duty"), "breakers", "making_status", "duty"),
    (mark("Short-time duty"), "breakers", "short_time_status", "duty"),
    (mark("CT ratios"), "current_transformers", "ratio_status", "ct"),
    (mark("CT saturation"), "current_transformers", "status", "ct"),
    (mark("VTs at nominal voltage"), "voltage_transformers", "status", "vt"),
    (mark("Surge arresters"), "arresters", "status", "arrester"),
    (mark("Transient stability"), "stability", "status", "stability"),
    (mark("Oscillation modes"), "modes", "status", "damping"),
)


class Tally(NamedTuple):
    check: str
    sheet: str
    """Of results.xlsx."""
    code: str
    """Of its findings, which leads to its page."""
    counts: Counter[str]


def tallies(results: Results) -> list[Tally]:
    """Those of the checks that have rows."""
    return [
        Tally(tr(title), name, code, counts)
        for title, name, column, code in _CHECKS
        if (table := results.tables.get(name)) is not None and column in table
        if (counts := Counter(table[column].dropna()))
    ]
