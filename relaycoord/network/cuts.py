"""The parts into which a graph falls when a few edges are cut, for many sets of edges at once.

Each edge outside a spanning tree has a random tag, and each edge of the tree the exclusive-or of
the tags of the cycles through it. Some edges then bound a part just when their tags cancel, but for
a chance of 2⁻⁶³. Two nodes stay together if their paths from the root cross each such boundary
alike. In depth-first order the nodes below an edge are one run, so that takes no search.
"""

import numpy as np
from scipy.sparse.csgraph import depth_first_order

from relaycoord.arrays import Ints, tags
from relaycoord.network.graphs import adjacency, components


class Cuts:
    """A graph with the edges (a, b). One that has another in parallel must never be cut."""

    def __init__(self, size: int, a: Ints, b: Ints) -> None:
        self._whole = components(size, a, b)
        roots = np.unique(self._whole, return_index=True)[1]
        graph = adjacency(size + 1, np.r_[a, np.full(len(roots), size)], np.r_[b, roots])
        order, parent = depth_first_order(graph, size, directed=False)
        rank, below = np.argsort(order[1:]), [1] * (size + 1)
        for node, above in zip(order[:0:-1].tolist(), parent[order[:0:-1]].tolist(), strict=True):
            below[above] += below[node]
        spare = (parent[a] != b) & (parent[b] != a)
        child = np.where(parent[a] == b, a, b)
        start, length = rank[child], np.array(below)[child] * ~spare

        tag, leaving = tags(len(a)) * spare, np.zeros(size + 1, dtype=np.intp)
        np.bitwise_xor.at(leaving, rank[np.r_[a, b]] + 1, np.r_[tag, tag])
        leaving = np.bitwise_xor.accumulate(leaving)
        tag ^= leaving[start] ^ leaving[start + length]
        self._rank = rank
        self._edges = np.c_[np.array((tag, start, length)), (0, 0, 0)]

    def labels(self, cut: Ints, nodes: Ints) -> Ints:
        """(set, node): a label for its part. ``cut`` is (set, edge), and may hold blanks."""
        labels, rank = self._whole[nodes], self._rank[nodes]
        tag, start, length = self._edges.take(cut.T, axis=1)
        marks = _boundaries(tag) * (length > 0)
        for edge in np.flatnonzero(marks.any(axis=1)).tolist():
            inside = (rank - start[edge, :, None]).view(np.uintp)
            labels ^= marks[edge, :, None] * (inside < length[edge, :, None].view(np.uintp))
        return np.asarray(labels)


def _boundaries(tag: Ints) -> Ints:
    """(edge, set): the exclusive-or of a random mark for each boundary that the edge is in.

    Gaussian elimination, modulo 2, finds a basis of the subsets whose tags cancel.
    """
    reduced = []
    for edge in range(len(tag) - 1):
        pivot, rest = tag[edge], tag[edge + 1 :]
        reduced.append((rest & pivot & -pivot) != 0)
        rest ^= pivot * reduced[-1]
    marks: Ints = tags(len(tag))[:, None] * (tag == 0)
    for edge in reversed(range(len(reduced))):
        marks[edge] ^= np.bitwise_xor.reduce(marks[edge + 1 :] * reduced[edge], axis=0)
    return marks
