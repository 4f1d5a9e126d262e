"""The points of tabled curves between which the times of a table lie."""

from bisect import bisect
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import pandas as pd

from relaycoord.library.catalogue import curves
from relaycoord.library.curve import Curve, Points
from relaycoord.messages import tr
from relaycoord.report.causes import gathered
from relaycoord.report.doc import Doc
from relaycoord.report.extent import row_limit
from relaycoord.study.results import Results


class Use(NamedTuple):
    """A stage at one current."""

    device: str
    stage: str
    current_a: float
    clearing: bool
    """A band counts by its slow edge."""


class _Tabled(NamedTuple):
    curve: Curve
    base_a: float
    dial: float | None
    shot: str | None


def show_points(doc: Doc, results: Results, uses: Iterable[Use]) -> None:
    """Nothing is written where every stage has a formula."""
    uses = [use for use in uses if use.current_a > 0]
    tabled = dict(_tabled(results, {use.device for use in uses}))
    uses = [use for use in uses if use[:2] in tabled]
    rows = []
    for same in gathered(uses, lambda use: (use[:2], _edge(tabled[use[:2]], use))):
        use = same[0]
        curve, base_a, dial, _ = own = tabled[use[:2]]
        points = curve.clearing if use.clearing and curve.clearing else curve.points
        text = _around(points, base_a, (each.current_a for each in same))
        name = use.device if curve.clearing else f"{use.device} {use.stage}"
        rows.append((name, f"{curve.name} {_edge(own, use)}", dial, text))
    if not rows:
        return
    headings = {"device": tr("Device"), "curve": tr("Curve"), "dial": tr("Dial")}
    headings["points"] = tr("Its points on either side of those currents")
    table = pd.DataFrame(rows, columns=list(headings))
    caption, limit = tr("The curves behind those times"), row_limit(results, 30, 12)
    doc.table(table, headings, caption, limit=limit, formats={"dial": "g"})
    doc.note(
        tr(
            "Between two points, t = t1·(t2/t1)^x, with x = ln(I/I1)/ln(I2/I1), times the dial if "
            "there is one. Beyond the last point the time holds."
        )
    )


def _tabled(results: Results, devices: set[str]) -> Iterator[tuple[tuple[str, str], _Tabled]]:
    """By device and stage, as the tables of checks name them."""
    library = curves(results.project)
    for name, key in (("settings", "relay"), ("device_settings", "device")):
        if (table := results.tables.get(name)) is None:
            continue
        for row in table[table[key].isin(devices) & table["curve"].notna()].to_dict("records"):
            if (curve := library[row["curve"]]).points:
                shot = row["shot"] if pd.notna(row.get("shot")) else None
                number = int(row.get("stage", 2 if shot == "fast" else 1))
                stage = row["function"] + (f"-{number}" if number > 1 else "")
                if curve.use == "relay":
                    yield (row[key], stage), _Tabled(curve, row["pickup_a"], row["dial"], shot)
                else:
                    yield (row[key], stage), _Tabled(curve, row["rated_a"], None, None)


def _edge(tabled: _Tabled, use: Use) -> str:
    if tabled.curve.use == "relay":
        return {"fast": tr("fast"), "slow": tr("slow"), None: ""}[tabled.shot]
    if use.clearing:
        return tr("clearing")
    return tr("melting") if tabled.curve.use == "fuse" else tr("earliest")


def _around(points: Points, base_a: float, currents_a: Iterable[float]) -> str:
    at_a = [multiple * base_a for multiple, _ in points]
    above = {bisect(at_a, current_a) for current_a in currents_a}
    kept = [i for i in range(len(points)) if i in above or i + 1 in above]
    texts = (f"{at_a[i]:.{0 if at_a[i] >= 100 else 1}f} A: {points[i][1]:.4g} s" for i in kept)
    return "; ".join(text.replace(" ", "\N{NO-BREAK SPACE}") for text in texts)
