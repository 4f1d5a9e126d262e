"""Many names in one sentence."""

from collections.abc import Iterable

from relaycoord.messages import tr


def listed(names: Iterable[str], most: int = 6) -> str:
    """Distinct names with commas between; the rest of a long list is only counted."""
    distinct = list(dict.fromkeys(names))
    if len(distinct) <= most + 1:
        return ", ".join(distinct)
    shown = ", ".join(distinct[:most])
    return tr("{names} and {count} more", names=shown, count=len(distinct) - most)
