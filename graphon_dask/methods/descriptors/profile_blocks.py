"""The feature blocks of the profile, their weights, and the familiar statistics. It imports nothing."""

# A distribution over the nodes is summarised by the means of this many parts of equal mass.
N_QUANTILES = 16
# Eigenvalues taken from each end of the spectrum.
N_EIGENVALUES = 6

_QUANTILE_SUFFIXES = tuple(f"_{number}" for number in range(1, N_QUANTILES + 1))
# There is no "_top_1", since the other eigenvalues are divided by it.
_EIGENVALUE_SUFFIXES = (
    *(f"_top_{number}" for number in range(2, N_EIGENVALUES + 1)),
    *(f"_bottom_{number}" for number in range(1, N_EIGENVALUES + 1)),
)
# The feature blocks in the order of their columns, each with the suffixes of its column names. The store keeps the
# features in the array "views". docs/method.md defines each block.
FEATURE_BLOCKS = {
    "degree_level": ("",),
    "degree_shape": _QUANTILE_SUFFIXES,
    "reach": _QUANTILE_SUFFIXES,
    "neighbour_spread": _QUANTILE_SUFFIXES,
    "degree_correlation": ("",),
    "triangles": _QUANTILE_SUFFIXES,
    "spectrum": _EIGENVALUE_SUFFIXES,
    "beyond_bulk": _EIGENVALUE_SUFFIXES,
}
FEATURE_COLUMNS = tuple(block + suffix for block, suffixes in FEATURE_BLOCKS.items() for suffix in suffixes)
STATISTICS = (
    "nodes",
    "edges",
    "mean_degree",
    "degree_spread",
    "clustering_coefficient",
    "assortativity",
    "components",
    "community_strength",
)
# Each block's weight in the profile distance: tuned, not derived. "mixing" is the block of the histogram's cells.
WEIGHTS = {
    "mixing": 1.75,
    "degree_level": 0.7,
    "degree_shape": 0.8,
    "reach": 0.6,
    "neighbour_spread": 1.1,
    "degree_correlation": 0.25,
    "triangles": 1.0,
    "spectrum": 1.0,
    "beyond_bulk": 0.8,
}
