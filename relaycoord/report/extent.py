"""How much of a long table the report shows, and what it says of the rest."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import pandas as pd

from relaycoord.messages import tr
from relaycoord.report.anchors import anchor
from relaycoord.report.doc import Doc
from relaycoord.report.formats import status_mark
from relaycoord.study.results import Results
from relaycoord.study.selection import is_condensed, named_devices, worst

STATUSES = ("fail", "marginal", "not_checked", "pass")
"""The worst first."""
_RANK = {status: rank for rank, status in enumerate(STATUSES)}
_USUAL_ROWS = 150
_FEW_ROWS, _MOST_FAILURES = 20, 50
"""A condensed table has the first number of rows, or up to the second that fail."""


def row_limit(results: Results, usual: int = _USUAL_ROWS, few: int = _FEW_ROWS) -> int:
    return few if is_condensed(results.project) else usual


def of_interest(results: Results, names: Iterable[str], most: int) -> list[str]:
    """Those that the workbook names and the ``most`` with the worst findings, in their order."""
    names = list(names)
    kept = set(worst(results.ranked_findings, names, lambda name: (name,), most))
    kept |= named_devices(results.project) or set()
    return [name for name in names if name in kept]


def worst_first(frame: pd.DataFrame, status: str = "status") -> pd.DataFrame:
    return frame.sort_values(status, key=lambda column: column.map(_RANK), kind="stable")


class Checks(NamedTuple):
    """A result table whose rows each have a status."""

    frame: pd.DataFrame
    source: str
    """Its sheet in results.xlsx."""
    strain: "pd.Series[float] | None" = None
    """By row: the larger, the nearer to failing or the further beyond."""
    status: str = "status"
    findings: tuple[str, str] | None = None
    """The code of its findings, and the column with their subjects."""


def show_checks(
    doc: Doc,
    results: Results,
    checks: Checks,
    headings: Mapping[str, str],
    caption: str,
    *,
    limit: int = _USUAL_ROWS,
    keys: int = 1,
    formats: Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """The whole table; or else its worst rows, and how those that are left out came off.

    Gives the rows that it shows.
    """
    frame, source, strain, status, findings = checks
    if is_condensed(results.project):
        limit = min(max(int((frame[status] == "fail").sum()), _FEW_ROWS), _MOST_FAILURES)
    if len(frame) > limit:
        if strain is not None:
            frame = frame.loc[strain[frame.index].sort_values(ascending=False, kind="stable").index]
        frame = worst_first(frame, status)
    head, anchors = frame.head(limit), []
    if findings:
        code, column = findings
        short = head[status].isin(("fail", "marginal"))
        anchors = [
            (anchor(code, name),) if bad else ()
            for name, bad in zip(head[column], short, strict=True)
        ]
    doc.table(head, headings, caption, limit=limit, keys=keys, formats=formats, anchors=anchors)
    rest = frame[status].iloc[limit:].value_counts()
    if counts := [f"{rest[each]} {status_mark(each).text}" for each in STATUSES if each in rest]:
        text = tr(
            "The worst {shown} of {rows} rows are shown. Left out: {counts}. Sheet {sheet} of "
            "results.xlsx has them all.",
            shown=limit,
            rows=len(frame),
            counts=", ".join(counts),
            sheet=source,
        )
        doc.note(text)
    else:
        doc.more_rows(limit, len(frame), source)
    return head
