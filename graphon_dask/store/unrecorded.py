"""The versions that formats 1 and 2 leave unsaid. They are added whenever such a store is read."""

from copy import deepcopy
from typing import Any

from graphon_dask.methods.versions import METRIC_RECIPES, all_versions, metric_key, result_recipes, unrecorded_versions


def with_unrecorded_versions(attributes: dict[str, Any]) -> dict[str, Any]:
    """Return the root's attributes, as JSON, with the versions that made its results, scales and tiles."""
    attributes = deepcopy(attributes)
    for result in attributes["results"].values():
        settings = result["settings"]
        # A list, such as that of the skipped graphs, is stored as a result, but rests on no recipe.
        if "metric" in settings:
            settings["versions"] = unrecorded_versions(result_recipes(settings))
    scales = attributes.get("scales")
    if scales:
        scales["versions"] = unrecorded_versions(all_versions())
    metric = attributes.get("metric")
    if metric:
        scale_values = scales["values"] if scales and metric == "profile" else {}
        versions = unrecorded_versions(METRIC_RECIPES[metric])
        attributes["distance_key"] = metric_key(metric, attributes["normalize"], scale_values, versions)
    return attributes
