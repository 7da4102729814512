"""The matching of papers with their authors is valid, is as large as SciPy's, and does not change."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from verify.algorithms.flows import maximum_matching


def test_the_matching_is_valid_and_maximum():
    rng = np.random.default_rng(0)
    for _ in range(200):
        wrote = rng.random(rng.integers(1, 30, 2)) < 0.1
        found = maximum_matching([row.nonzero()[0].tolist() for row in wrote])
        assert all(wrote[pair] for pair in found.items())
        assert len(set(found.values())) == len(found) == (maximum_bipartite_matching(csr_array(wrote)) >= 0).sum()


def test_a_paper_takes_its_lowest_numbered_author_unless_another_paper_needs_her():
    assert maximum_matching([[1, 0], [0], [], [4, 3, 2], [0]]) == {0: 1, 1: 0, 3: 2}
