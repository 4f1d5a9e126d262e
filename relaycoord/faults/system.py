"""One sequence network, factorised once.

The unknowns are the bus voltages and the currents of the ideal branches (modified nodal analysis),
so a switch needs no stand-in impedance and its current comes out exactly.
"""

import numpy as np
from scipy.sparse import block_array, diags_array, hstack, vstack
from scipy.sparse.linalg import splu

from relaycoord.arrays import BLANK, Complexes, Ints
from relaycoord.network.branches import GROUND
from relaycoord.network.network import Network

INFINITE_BUS_PU = 1e-12j
"""Keeps a fault on an infinite bus solvable."""
_SWITCH_LOOP_PU = 1e-8j
_ALL_AT_ONCE, _CACHED_VALUES = 700, 4_000_000


class SequenceSystem:
    """The responses of one sequence, found as they are needed.

    Causes and readings are both numbered by terminal, and after those by bus. A terminal's cause is
    a unit rise of voltage from its bus to it, and its reading is its current. A bus's cause is a
    unit current drawn there, and its reading is its voltage.
    """

    def __init__(self, network: Network, sequence: int) -> None:
        branches, incidence = network.branches[sequence], network.incidence
        self.network = network
        admittance = branches.admittance_pu
        ideal, ends = branches.incidence[branches.ideal], branches.ends[branches.ideal]
        z_pu = np.where(network.in_switch_loop[ends[:, 0]], _SWITCH_LOOP_PU, 0)
        z_pu = np.where((ends == GROUND).any(axis=1), INFINITE_BUS_PU, z_pu)
        nodal = incidence.T @ admittance @ incidence + diags_array(network.pins(sequence))
        tie = ideal @ incidence
        matrix = block_array([[nodal, tie.T], [tie, diags_array(-z_pu)]]) if len(z_pu) else nodal
        self.size: int = matrix.shape[0]
        self.stiffness_pu = np.maximum(abs(nodal.diagonal()), 1e-6)
        """By bus: the size of the admittances that meet there."""
        self.first_bus = len(network.terminal_bus)
        """Its number as a cause or a reading."""
        self._currents = hstack([admittance @ incidence, ideal.T], format="csr")
        self._lead_sides = -vstack([incidence.T @ admittance, ideal], format="csc")
        self._direct = admittance.tocsc()
        self._factor = splu(matrix.tocsc().astype(complex))
        self._width = self.first_bus + len(network.bus_kv)
        self._clear(0)

    def solve(self, right: Complexes) -> Complexes:
        return np.asarray(self._factor.solve(right))

    def read(self, solution: Complexes) -> Complexes:
        """All the readings of a solution, or of each column."""
        return np.concatenate((self._currents @ solution, solution[: len(self.network.bus_kv)]))

    def responses(self, causes: Ints, readings: Ints) -> Complexes:
        """The two broadcast together. A blank cause has no effect."""
        starts = self._rows(causes) * self._width
        return self._table.take(starts + readings)

    def drawn(self, buses: Ints) -> Complexes:
        """(bus, reading): the responses to a unit current drawn at each bus."""
        rows = self._rows(self.first_bus + buses)
        return self._table[rows]

    def _rows(self, causes: Ints) -> Ints:
        rows = self._row[causes]
        if rows.min(initial=0) != BLANK:
            return rows
        if self._width <= _ALL_AT_ONCE:
            self._find_all()
            return self._row[causes]
        missing = np.unique(causes[rows == BLANK])
        if self._used + len(missing) > len(self._table):
            missing = np.unique(causes[causes != BLANK])
            self._clear(min(max(_CACHED_VALUES // self._width, 2 * len(missing)), self._width))
        # One at a time, so that the rounding of each does not depend on what else was asked for.
        for row, cause in enumerate(missing.tolist(), self._used):
            self._table[row], self._row[cause] = self._response(cause), row
        self._used += len(missing)
        return self._row[causes]

    def _find_all(self) -> None:
        buses = len(self.network.bus_kv)
        right = np.hstack((self._lead_sides.toarray(), -np.eye(self.size, buses, dtype=complex)))
        found = self.read(self.solve(right))
        found[: self.first_bus, : self.first_bus] += self._direct.toarray()
        self._clear(self._width)
        self._table[1:], self._row[:-1] = found.T, np.arange(1, self._width + 1)

    def _clear(self, room: int) -> None:
        self._table = np.empty((room + 1, self._width), dtype=complex)
        self._row = np.full(self._width + 1, BLANK)
        self._table[0], self._row[BLANK], self._used = 0, 0, 1

    def _response(self, cause: int) -> Complexes:
        right = np.zeros(self.size, dtype=complex)
        if cause >= self.first_bus:
            right[cause - self.first_bus] = -1
            return self.read(self.solve(right))
        sides, direct = self._lead_sides, self._direct
        span = slice(sides.indptr[cause], sides.indptr[cause + 1])
        right[sides.indices[span]] = sides.data[span]
        found = self.read(self.solve(right))
        span = slice(direct.indptr[cause], direct.indptr[cause + 1])
        found[direct.indices[span]] += direct.data[span]
        return found
