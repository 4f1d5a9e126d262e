"""Reductions over items that belong to numbered groups."""

import numpy as np

from relaycoord.arrays import Floats, Ints


def largest(groups: Ints, values: Floats, count: int) -> Floats:
    """By group: its largest value, or minus infinity."""
    found = np.full(count, -np.inf)
    np.maximum.at(found, groups, values)
    return found


def winners(groups: Ints, values: Floats) -> Ints:
    """The item with the largest value of each group, the first of equals, in the groups' order."""
    return first_largest(groups, np.fmax(values.round(10), -np.inf))


def first_largest(groups: Ints, ranks: Floats) -> Ints:
    """`winners`, with no allowance for rounding."""
    count = int(groups.max(initial=-1)) + 1
    if count > 8 * len(groups):
        groups, count = np.unique(groups, return_inverse=True)[1], len(groups)
    best = np.flatnonzero(ranks == largest(groups, ranks, count)[groups])
    first = np.full(count, len(groups))
    np.minimum.at(first, groups[best], best)
    return first[first < len(groups)]


def members(sorted_groups: Ints, wanted: Ints) -> tuple[Ints, Ints]:
    """The items of the wanted groups, and for each the position of its group in ``wanted``."""
    first = np.searchsorted(sorted_groups, wanted)
    counts = np.searchsorted(sorted_groups, wanted, side="right") - first
    owner = np.repeat(np.arange(len(wanted)), counts)
    return np.arange(len(owner)) + (first - np.cumsum(counts) + counts)[owner], owner
