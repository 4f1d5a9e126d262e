"""The workbook's own curves must be sound, and each curve must suit where it is used."""

from collections.abc import Iterator
from itertools import pairwise

from relaycoord.library.catalogue import curves, shipped_curves
from relaycoord.library.curve import Curve, Use
from relaycoord.messages import mark, tr
from relaycoord.model.project import Project
from relaycoord.model.schema import Flaw, Row, columns
from relaycoord.model.sheets.curves import CurvePoint, FormulaCurve, points_by_curve
from relaycoord.model.sheets.functions import Function
from relaycoord.model.sheets.interrupters import LVBreaker, Recloser
from relaycoord.model.sheets.relays import Fuse
from relaycoord.model.sheets.stages import Overcurrent

_USES: dict[type[Row], Use] = {
    Overcurrent: "relay",
    Function: "relay",
    Recloser: "relay",
    Fuse: "fuse",
    LVBreaker: "breaker",
}
_MOST_OVER_USUAL = 2.0
_MISFITS = {
    "relay": mark("{name} is not a relay curve; write one such as IEC-SI or REC-117"),
    "fuse": mark("{name} is not a fuse; write one such as 65K or GG-100, or your own by current_a"),
    "breaker": mark("{name} is not a breaker's curve; write MCB-B, MCB-C or MCB-D"),
}


def curve_flaws(project: Project) -> Iterator[Flaw]:
    if own := list(_own_flaws(project)):
        yield from own
    known = shipped_curves() if own else curves(project)
    for kind, use in _USES.items():
        cells = [column.name for column in columns(kind) if column.kind == "curve"]
        for row in project.rows(kind):
            for cell in cells:
                curve = known.get(getattr(row, cell))
                if curve and curve.use != use:
                    yield Flaw(row, cell, tr(_MISFITS[use], name=curve.name))
                elif curve and curve.definite and kind is Recloser:
                    text = tr("a recloser needs a curve; for a fixed time enter one in CurvePoints")
                    yield Flaw(row, cell, text)
    for stage in project.rows(Overcurrent):
        if (name := stage.curve or "") in shipped_curves() and not shipped_curves()[name].definite:
            yield from _dial_flaws(stage, shipped_curves()[name])


def _dial_flaws(stage: Overcurrent, curve: Curve) -> Iterator[Flaw]:
    """With a ``dial_max``, the row holds its dial to that."""
    dial = stage.dial if isinstance(stage.dial, float | int) else 0
    if stage.dial_max is None and dial > _MOST_OVER_USUAL * curve.dial.most:
        text = tr(
            "a dial of {dial:g} is far above the usual {least:g} to {most:g} of {name}; "
            "if the relay has it, give dial_max",
            dial=dial,
            least=curve.dial.least,
            most=curve.dial.most,
            name=curve.name,
        )
        yield Flaw(stage, "dial", text, warning=True)


def _own_flaws(project: Project) -> Iterator[Flaw]:
    taken = {name.casefold() for name in shipped_curves()}
    tables = points_by_curve(project.rows(CurvePoint))
    named: list[tuple[Row, str, str]] = [(r, "name", r.name) for r in project.rows(FormulaCurve)]
    for row, column, name in named + [(rows[0], "curve", name) for name, rows in tables.items()]:
        if name.casefold() in taken:
            text = tr("there is already a curve {name}; give this one another name", name=name)
            yield Flaw(row, column, text)
        taken.add(name.casefold())
    for rows in tables.values():
        yield from _point_flaws(rows)


def _point_flaws(rows: list[CurvePoint]) -> Iterator[Flaw]:
    name, fuse = rows[0].curve, rows[0].current_a is not None
    if odd := [row for row in rows if (row.current_a is not None) != fuse]:
        text = tr(
            "curve {name} mixes multiple and current_a; use one for all its points", name=name
        )
        yield Flaw(odd[0], "curve", text)
        return
    for column in ("time_s", "clearing_s") if fuse else ("time_s",):
        points = [(row, seconds) for row in rows if (seconds := getattr(row, column))]
        if len(points) < 2:
            text = tr("curve {name} needs this for at least two points", name=name)
            yield Flaw(rows[0], column, text)
        for (_, before_s), (row, seconds) in pairwise(points):
            if seconds > before_s:
                text = tr(
                    "{time:g} s is longer than the {before:g} s at a lower current; check both",
                    time=seconds,
                    before=before_s,
                )
                yield Flaw(row, column, text)
