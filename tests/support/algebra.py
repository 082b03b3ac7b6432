"""Random inputs for tests of subproblems."""

import numpy as np
from hypothesis import strategies as st

seeds = st.integers(0, 10**6)
radii = st.sampled_from([0.03, 0.3, 1.0, 10.0])


def symmetric(rng, size):
    half = rng.normal(size=(size, size))
    return half + half.T


def definite(rng, size):
    root = rng.normal(size=(size, size))
    return root @ root.T + 0.1 * np.eye(size)
