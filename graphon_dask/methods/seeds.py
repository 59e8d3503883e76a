"""Random numbers, keyed by the seed and by what they are for."""

import numpy as np
import xxhash


def random_keys(seed: int, purpose: str, replicates: range) -> np.ndarray:
    """A 64-bit key for each replicate, which does not depend on how the replicates are batched."""
    prefix = f"{seed}/{purpose}/"
    return np.array([xxhash.xxh3_64_intdigest(f"{prefix}{replicate}".encode()) for replicate in replicates], np.uint64)


def generator(seed: int, purpose: str, replicate: int = 0) -> np.random.Generator:
    """The random stream for one purpose and replicate. It is the same on every worker."""
    return np.random.default_rng(random_keys(seed, purpose, range(replicate, replicate + 1)))


def fixed_sample(n_rows: int, max_size: int) -> np.ndarray:
    """Choose at most `max_size` row numbers, ascending, and the same ones every time.

    They are random, since evenly spaced rows could fall in step with a cycle in the graphs' names.
    """
    if n_rows <= max_size:
        return np.arange(n_rows)
    return np.sort(generator(0, "sample").choice(n_rows, max_size, replace=False))
