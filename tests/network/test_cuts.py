import numpy as np
import pytest

from relaycoord.arrays import BLANK
from relaycoord.network.cuts import Cuts
from relaycoord.network.graphs import components


@pytest.mark.parametrize("seed", range(10))
def test_cutting_edges_gives_the_parts_that_a_new_search_finds(seed):
    random = np.random.default_rng(seed)
    a, b = np.unique(np.sort(random.integers(40, size=(2, 50)), axis=0), axis=1)
    cuts = np.array([random.choice(len(a), 20, replace=False) for _ in range(20)])
    cuts[np.triu_indices(20)] = BLANK
    labels = Cuts(40, a, b).labels(cuts, np.tile(np.arange(40), (20, 1)))
    for cut, found in zip(cuts, labels, strict=True):
        cut = cut[cut != BLANK]
        expected = components(40, np.delete(a, cut), np.delete(b, cut))
        assert ((found[:, None] == found) == (expected[:, None] == expected)).all()
