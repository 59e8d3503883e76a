"""Random numbers, keyed by the seed and by what they are for."""

import numpy as np
import xxhash


def random_keys(seed: int, purpose: str, replicates: range) -> np.ndarray:
    """A 64-bit key for each replicate. No batching changes it."""
    prefix = f"{seed}/{purpose}/"
    return np.array([xxhash.xxh3_64_intdigest(f"{prefix}{r}".encode()) for r in replicates], np.uint64)


def generator(seed: int, purpose: str, replicate: int = 0) -> np.random.Generator:
    return np.random.default_rng(random_keys(seed, purpose, range(replicate, replicate + 1)))
