"""``relaycoord diff``: what changed between two studies."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from relaycoord.cli.choices import one_of
from relaycoord.messages import LANGUAGES, mark, speaking, tr

if TYPE_CHECKING:
    import pandas as pd

    from relaycoord.study.comparison import Difference

NAME = "diff"
HELP = mark("Say which settings, fault levels and findings changed between two studies.")

_STUDY = mark("A study's folder, its results.xlsx, or a workbook, which is then run.")


def command(
    old: Annotated[Path, typer.Argument(help=tr(_STUDY))],
    new: Annotated[Path, typer.Argument(help=tr(_STUDY))],
    tolerance_pct: Annotated[
        float, typer.Option(min=0, help=tr("Smaller changes of a fault level are passed over."))
    ] = 0.1,
    language: Annotated[
        str, typer.Option(metavar="en|es", help=tr("The language of the messages."))
    ] = "en",
) -> None:
    from relaycoord.study.comparison import (
        DEVICE_SETTINGS,
        FAULT_LEVELS,
        FINDINGS,
        SETTINGS,
        differences,
    )

    language = one_of("--language", language, LANGUAGES)
    with speaking(language):
        before, after = _tables(old, language), _tables(new, language)
        for title, tables, tolerance in (
            (tr("Settings"), (SETTINGS, DEVICE_SETTINGS), 1e-9),
            (tr("Fault levels"), (FAULT_LEVELS,), tolerance_pct / 100),
            (tr("Findings"), (FINDINGS,), 0),
        ):
            found = [d for each in tables for d in differences(before, after, each, tolerance)]
            if not found:
                typer.echo(tr("{part}: no change.", part=title))
                continue
            typer.echo(tr("{part}, changes: {count}", part=title, count=len(found)))
            for difference in found:
                typer.echo("\n".join(_lines(difference)))


def _tables(path: Path, language: str) -> Mapping[str, "pd.DataFrame"]:
    from relaycoord.export.saved import read_results

    names = "settings", "device_settings", "faults", "findings"
    if (saved := read_results(path, names)) is not None:
        return saved
    from relaycoord.study.driver import run
    from relaycoord.workbook import load

    return run(load(path, language)).tables


def _lines(difference: "Difference") -> Iterator[str]:
    key = " ".join(
        f"{column} {value}" if column in ("stage", "zone") else value
        for column, value in difference.key.items()
    )
    old, new = difference.old, difference.new
    if old is None:
        yield "  + " + tr("{row} is new: {values}", row=key, values=_listed(new or {}))
    elif new is None:
        yield "  - " + tr("{row} is gone: {values}", row=key, values=_listed(old))
    else:
        for column in old:
            yield f"  ~ {key}: {column} {_change(old[column], new[column])}"


def _listed(values: Mapping[str, Any]) -> str:
    if "message" in values:
        return str(values["message"])
    return ", ".join(f"{column} {_shown(value)}" for column, value in values.items())


def _change(old: Any, new: Any) -> str:
    text = f"{_shown(old)} -> {_shown(new)}"
    if old and isinstance(old, int | float) and isinstance(new, int | float):
        return f"{text} ({100 * (new / old - 1):+.1f} %)"
    return text


def _shown(value: Any) -> str:
    if value is None:
        return tr("blank")
    return f"{value:.6g}" if isinstance(value, float) else str(value)
