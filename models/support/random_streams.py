"""One stream for each source of randomness, so that a change in one leaves the others as they were."""

import numpy as np


def stream(seed: int, source: str) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=tuple(source.encode())))
