"""Random numbers, keyed by the seed and by what they are for."""

import numpy as np
import xxhash


def random_keys(seed: int, purpose: str, replicates: range) -> np.ndarray:
    """A 64-bit key for each replicate. No batching changes it."""
    prefix = f"{seed}/{purpose}/"
    return np.array([xxhash.xxh3_64_intdigest(f"{prefix}{r}".encode()) for r in replicates], np.uint64)


def generator(seed: int, purpose: str, replicate: int = 0) -> np.random.Generator:
    return np.random.default_rng(random_keys(seed, purpose, range(replicate, replicate + 1)))


def fixed_sample(m: int, most: int) -> np.ndarray:
    """At most `most` of m rows, ascending, and always the same. Even steps would fall in with a cycle in the names."""
    if m <= most:
        return np.arange(m)
    return np.sort(generator(0, "sample").choice(m, most, replace=False))
