"""The version of every recipe, and the recipes that each stored thing rests on.

A *recipe* is a way of computing something that a store keeps. Raise its version whenever one input may give another
output than before. A store then makes the old rows, tiles and results again before they would meet new ones.
"""

import json
from collections.abc import Iterable, Mapping
from typing import Any

import xxhash

from graphon_dask.methods.descriptors import profile_blocks

VERSIONS = {
    # What is computed from each graph.
    "reader": 3,
    "histogram": 1,
    "profile": 1,
    "motifs": 1,
    "drawing": 1,
    # How rows become points.
    "histogram_metric": 1,
    "profile_metric": 1,
    # Clustering. "modularity" includes the verdict, and "explanations" the descriptions and outliers.
    "dsc": 1,
    "ssdp": 1,
    "modularity": 1,
    "eigengap": 1,
    "landmarks": 1,
    "explanations": 1,
    # Tests.
    "bootstrap": 1,
    "split": 1,
    "motif_test": 1,
    "permanova": 1,
}
# Formats 1 and 2 record no versions. All that they hold has version 1, except for these.
UNRECORDED: dict[str, int | str] = {"reader": 2, "profile_weights": "2b94fdb49000dec1"}

ARRAY_RECIPES = {"histogram": "histogram", "views": "profile", "statistics": "profile", "motifs": "motifs"}
METRIC_RECIPES = {
    "l2": ("histogram", "histogram_metric"),
    "hellinger": ("histogram", "histogram_metric"),
    "profile": ("histogram", "profile", "profile_metric", "profile_weights"),
}
PAIR_TEST_RECIPES = {
    "bootstrap": ("bootstrap",),
    "split": ("split",),
    "motifs": ("motifs", "motif_test"),
    "both": ("bootstrap", "motifs", "motif_test"),
}

Versions = dict[str, int | str]


def all_versions() -> Versions:
    """Return this program's version of every recipe.

    The profile's weights and columns are versioned by their hash, so a change there cannot be forgotten.
    """
    definition = repr([list(profile_blocks.WEIGHTS.values()), profile_blocks.FEATURE_COLUMNS])
    return {**VERSIONS, "profile_weights": xxhash.xxh3_64_hexdigest(definition.encode())}


def current_versions(recipes: Iterable[str]) -> Versions:
    """Return this program's versions of some recipes."""
    versions = all_versions()
    return {recipe: versions[recipe] for recipe in sorted(recipes)}


def unrecorded_versions(recipes: Iterable[str]) -> Versions:
    """Return the versions that made a store of format 1 or 2."""
    return {recipe: UNRECORDED.get(recipe, 1) for recipe in sorted(recipes)}


def changed_recipes(versions: Mapping[str, Any]) -> list[str]:
    """List the recipes of which this program has another version than the recorded one."""
    current = all_versions()
    return [recipe for recipe, version in versions.items() if current.get(recipe) != version]


def metric_key(name: str, normalize: str | None, scales: Mapping[str, Any], versions: Versions) -> dict[str, Any]:
    """Return all that a metric's distances depend on, as a store records it."""
    key: dict[str, Any] = {"metric": name, "normalize": normalize, "versions": versions}
    if scales:
        key["scales"] = xxhash.xxh3_64_hexdigest(json.dumps(scales, sort_keys=True).encode())
    return key


def with_versions(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Add to a result's settings the versions of all that makes it."""
    return {**settings, "versions": current_versions(result_recipes(settings))}


def result_recipes(settings: Mapping[str, Any]) -> set[str]:
    """Return the recipes that a result with these settings rests on."""
    recipes = set(METRIC_RECIPES[settings["metric"]])
    if settings["kind"] == "cluster":
        return recipes | _clustering_recipes(settings)
    if settings["kind"] == "test-groups":
        return recipes | {"permanova", "profile"}
    recipes.update(PAIR_TEST_RECIPES[settings.get("method", "bootstrap")])
    if settings["kind"] == "test":
        # A test of one pair shows the motifs, whatever its method.
        recipes.update(PAIR_TEST_RECIPES["motifs"])
    return recipes


def _clustering_recipes(settings: Mapping[str, Any]) -> set[str]:
    recipes = {settings["method"]}
    if settings["k"] == "auto":
        recipes.add("eigengap")
    if settings["k"] == "best":
        recipes.add("modularity")
    if settings.get("reasons"):
        recipes |= {"profile", "modularity", "explanations"}
    if settings.get("no_matrix"):
        recipes.add("landmarks")
    return recipes
