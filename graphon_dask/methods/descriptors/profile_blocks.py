"""The feature blocks of the profile, their weights, and the familiar statistics. It imports nothing."""

SLICES = 16
EIGENVALUES = 6

_SLICES = tuple(f"_{place + 1}" for place in range(SLICES))
_ENDS = tuple(f"_{end}_{place + 1}" for end in ("top", "bottom") for place in range(EIGENVALUES))[1:]
# Each view, in the order of its columns, with the endings of their names.
FEATURE_BLOCKS = {
    "degree_level": ("",),
    "degree_shape": _SLICES,
    "reach": _SLICES,
    "neighbour_spread": _SLICES,
    "degree_correlation": ("",),
    "triangles": _SLICES,
    "spectrum": _ENDS,
    "beyond_bulk": _ENDS,
}
FEATURE_COLUMNS = tuple(view + ending for view, endings in FEATURE_BLOCKS.items() for ending in endings)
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
