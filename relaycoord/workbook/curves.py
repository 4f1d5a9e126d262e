"""Cells that name a curve."""

from collections.abc import Iterator, Sequence

from relaycoord.library.catalogue import shipped_curves
from relaycoord.model.problems import Problem
from relaycoord.model.sheets.curves import CurvePoint, FormulaCurve
from relaycoord.model.spelling import bare
from relaycoord.workbook.curve_guesses import unknown_curve
from relaycoord.workbook.drafts import Draft, columns_by_name
from relaycoord.workbook.grid import quoted

_NAMING_COLUMN = {FormulaCurve: "name", CurvePoint: "curve"}
_MOST_GUESSES = 100


def resolve_curves(drafts: Sequence[Draft]) -> Iterator[Problem]:
    """Give each curve cell the spelling of the library, or of the workbook's own curve."""
    own = _own_curves(drafts)
    names = {name.casefold(): name for name in (*shipped_curves(), *own)}
    loosely = _by_letters_and_digits(list(shipped_curves()))
    messages: dict[str, str] = {}
    curve_columns = {
        kind: [name for name, column in columns_by_name(kind).items() if column.kind == "curve"]
        for kind in {draft.kind for draft in drafts}
    }
    for draft in drafts:
        for column in curve_columns[draft.kind]:
            if (text := draft.values.get(column)) is None:
                continue
            if name := names.get(text.casefold()) or ("." not in text and loosely.get(bare(text))):
                draft.values[column] = name
                draft.refers_to += own.get(name, [])
                continue
            if text not in messages:
                known = names.values() if len(messages) < _MOST_GUESSES else ()
                messages[text] = unknown_curve(quoted(text), known)
            yield draft.refuse(column, messages[text])


def _own_curves(drafts: Sequence[Draft]) -> dict[str, list[Draft]]:
    """The rows of each of the workbook's curves, which all take the first one's spelling."""
    spelt: dict[str, str] = {}
    rows: dict[str, list[Draft]] = {}
    for draft in drafts:
        column = _NAMING_COLUMN.get(draft.kind, "")
        if text := draft.values.get(column):
            name = draft.values[column] = spelt.setdefault(text.casefold(), text)
            rows.setdefault(name, []).append(draft)
    for first, *others in rows.values():
        # A curve with one bad point is left out whole.
        first.refers_to += others
        for other in others:
            other.refers_to.append(first)
    return {name: found[:1] for name, found in rows.items()}


def _by_letters_and_digits(names: list[str]) -> dict[str, str]:
    """Those names that "iec si" may stand for; one with a decimal point must be typed in full."""
    keys = [bare(name) for name in names]
    pairs = zip(keys, names, strict=True)
    return {key: name for key, name in pairs if keys.count(key) == 1 and "." not in name}
