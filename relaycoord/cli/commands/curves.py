"""``relaycoord curves``: list the curve library, or show one curve."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from math import isfinite
from pathlib import Path
from textwrap import fill
from typing import TYPE_CHECKING, Annotated

import typer

from relaycoord.cli.choices import one_of
from relaycoord.messages import LANGUAGES, mark, speaking, tr

if TYPE_CHECKING:
    from relaycoord.library.curve import Curve

NAME = "curves"
HELP = mark("List the library of curves, or show one curve.")

_MULTIPLES = (1.5, 2, 3, 5, 7, 10, 15, 20, 30)


def command(
    name: Annotated[str | None, typer.Argument(help=tr("A curve, such as IEC-SI."))] = None,
    dial: Annotated[
        float | None, typer.Option(min=0.001, help=tr("Show a relay curve's times at this dial."))
    ] = None,
    workbook: Annotated[
        Path | None, typer.Option(metavar="FILE", help=tr("Include this workbook's own curves."))
    ] = None,
    language: Annotated[
        str, typer.Option(metavar="en|es", help=tr("The language of the messages."))
    ] = "en",
) -> None:
    with speaking(one_of("--language", language, LANGUAGES)):
        typer.echo("\n".join(_lines(name, dial, workbook)))


def _lines(name: str | None, dial: float | None, workbook: Path | None) -> Iterator[str]:
    from relaycoord.library.catalogue import curves
    from relaycoord.model.problems import InputError, Problem
    from relaycoord.workbook import load
    from relaycoord.workbook.curve_guesses import unknown_curve

    known = curves(load(workbook) if workbook else None)
    curve = {key.casefold(): value for key, value in known.items()}.get((name or "").casefold())
    if name and curve is None:
        raise InputError([Problem("", unknown_curve(name, known))])
    if dial and (curve is None or curve.use != "relay" or curve.definite):
        raise InputError([Problem("--dial", tr("it needs the name of an inverse relay curve"))])
    return _shown(curve, dial or 1.0) if curve else _listed(known.values())


def _listed(curves: Iterable["Curve"]) -> Iterator[str]:
    ordered = sorted(curves, key=lambda curve: curve.use == "fuse")
    yield tr("Relays, reclosers and miniature breakers")
    for curve in (c for c in ordered if c.use != "fuse"):
        flag = "" if curve.confirmed else tr("(unconfirmed)")
        yield f"  {curve.name:<14}{tr(curve.description) or curve.source} {flag}".rstrip()
    yield ""
    yield tr("Fuses")
    for _, family in groupby((c for c in ordered if c.use == "fuse"), _family):
        links = list(family)
        flag = "" if links[0].confirmed else tr("(unconfirmed)")
        names = f"{', '.join(link.name for link in links)} {flag}"
        yield fill(names, 92, initial_indent="  ", subsequent_indent="    ", break_on_hyphens=False)
    yield ""
    yield tr("For a curve's formula, source and times: relaycoord curves NAME")


def _family(curve: "Curve") -> str:
    return "".join(filter(str.isalpha, curve.name))


def _shown(curve: "Curve", dial: float) -> Iterator[str]:
    yield f"{curve.name}: {tr(curve.description)}" if curve.description else curve.name
    yield tr("Source: {source}.", source=tr(curve.source))
    if not curve.confirmed:
        yield tr("Unconfirmed: check it against the maker's data before you set a device by it.")
    if curve.definite:
        yield tr("t = the relay's operate_time_s + the stage's delay_s")
    elif curve.use == "relay":
        yield from _relay_times(curve, dial)
    else:
        yield from _band_times(curve)


def _relay_times(curve: "Curve", dial: float) -> Iterator[str]:
    if curve.equation:
        plus = f" + {curve.fixed_s:g}" if curve.fixed_s else ""
        yield tr("t = {equation} seconds; M = current / pickup", equation=curve.equation + plus)
    if curve.reset_s:
        yield tr("Reset: dial × {time:g} / (1 − M²) seconds", time=curve.reset_s)
    else:
        yield tr("Reset: at once, unless the stage gives reset_s")
    if isfinite(curve.max_multiple):
        yield tr("The time stops falling at M = {cap:g}.", cap=curve.max_multiple)
    yield tr("Dials for auto: {least:g} to {most:g} in steps of {step:g}", **curve.dial._asdict())
    yield ""
    yield f"{'M':>8}{tr('Time (s) at dial {dial:g}', dial=dial):>26}"
    for multiple, time_s in zip(_MULTIPLES, curve.time_s(_MULTIPLES, dial), strict=True):
        yield f"{multiple:>8g}{_seconds(time_s):>26}"


def _band_times(curve: "Curve") -> Iterator[str]:
    is_fuse = curve.use == "fuse"
    base = curve.rated_a or (curve.points[0][0] / 2 if is_fuse else 1.0)
    yield ""
    heads = tr("Current (A)") if is_fuse else tr("× rated"), tr("Earliest (s)"), tr("Cleared (s)")
    yield "".join(f"{head:>16}" for head in heads)
    for multiple in (*_MULTIPLES, 50):
        at = multiple if curve.rated_a else multiple * base
        times = _seconds(float(curve.time_s(at))), _seconds(float(curve.clearing_s(at)))
        yield "".join(f"{cell:>16}" for cell in (f"{multiple * base:g}", *times))


def _seconds(time_s: float) -> str:
    return f"{time_s:.4f}" if isfinite(time_s) else "-"
