"""The data of the page's map and table, as the JSON that its script reads.

A column has `values`, or else `levels` and `codes`. Its `kind` is "amounts" or "groups", and groups also have
`colours` and `counts` for their levels. `from` is the heading under which the menu of colours lists it.
"""

import math
from typing import Any

import numpy as np

from graphon_dask.report.colours import PALETTE, colour
from graphon_dask.report.findings import Findings, largest_groups
from graphon_dask.report.wording import STATISTIC_TERMS
from graphon_dask.store.user_table import Column

# A column of numbers with more values than this is coloured as an amount.
MOST_CODES = 12
# The user's columns follow those of the cluster and of the outlier score.
FIRST_USER_COLUMN = 2


def page_data(findings: Findings, is_outlier: np.ndarray) -> dict[str, Any]:
    """Describe the listed graphs. `first` is the column that colours the map at first, and `label` that of labels."""
    listed = findings.listed
    layouts = {"axes": _integer_coordinates(findings.geometry.principal_xy[listed])}
    if findings.geometry.tsne_xy is not None:
        layouts["near"] = _integer_coordinates(findings.geometry.tsne_xy)
    index_of_title = {title: index for index, title in enumerate(findings.table.columns, FIRST_USER_COLUMN)}
    label = findings.table.label
    return {
        "names": [findings.names[index] for index in listed.tolist()],
        "odd": np.flatnonzero(is_outlier[listed]).tolist(),
        "layouts": layouts,
        "columns": _columns(findings),
        "is_sample": len(listed) < len(findings.names),
        "first": _first_colouring(findings, index_of_title),
        "label": None if label is None else index_of_title[label],
    }


def _first_colouring(findings: Findings, index_of_title: dict[str, int]) -> int:
    """Return the index of the newest group test's column, or else 0 for the clusters."""
    if findings.tests.groups:
        predictor = findings.tests.groups[-1].details.predictor
        for title in (f"{predictor}, as tested", predictor):
            if title in index_of_title:
                return index_of_title[title]
    return 0


def _columns(findings: Findings) -> list[dict[str, Any]]:
    listed = findings.listed
    columns = [_cluster_column(findings)]
    if findings.outlier_scores is not None:
        columns.append(_amount_column("oddness", "Found", findings.outlier_scores[listed], digits=3))
    else:
        distances = findings.geometry.distances_from_mean[listed]
        columns.append(_amount_column("from cluster mean", "Found", distances, digits=3))
    for title, column in findings.table.columns.items():
        columns.append(_user_column(title, column, listed))
    for name, values in findings.statistics.items():
        columns.append(_amount_column(STATISTIC_TERMS[name].title, "Statistics", values[listed], digits=4))
    columns.append(_amount_column("silhouette", "Found", findings.clustering.silhouettes[listed].round(2), digits=2))
    return columns


def _cluster_column(findings: Findings) -> dict[str, Any]:
    clusters = range(findings.n_clusters)
    return {
        "title": "cluster",
        "from": "Found",
        "kind": "groups",
        "codes": findings.labels[findings.listed].tolist(),
        "levels": [str(label) for label in clusters],
        "colours": [colour(label) for label in clusters],
        "counts": findings.clustering.sizes.tolist(),
    }


def _amount_column(title: str, heading: str, values: np.ndarray, digits: int) -> dict[str, Any]:
    """Describe a column of numbers. Those that are not whole keep only `digits` significant digits."""
    rounded = [int(value) if value.is_integer() else float(f"{value:.{digits}g}") for value in values.tolist()]
    return {"title": title, "from": heading, "kind": "amounts", "values": rounded}


def _user_column(title: str, column: Column, listed: np.ndarray) -> dict[str, Any]:
    """Describe a column of the user's table. Its values stay as they were written, even if they are numbers.

    The commonest levels get a colour and a count, which is of all the graphs. The rest have 0 for both.
    """
    shown = column.take(listed)
    description = {"title": title, "from": "Your table", "levels": shown.levels, "codes": shown.codes.tolist()}
    if len(column.levels) > MOST_CODES and all(map(_is_number, column.levels)):
        return description | {"kind": "amounts"}
    known_codes = column.codes[column.codes >= 0]
    sizes = np.bincount(known_codes)
    colours = {}
    counts = {}
    for index, code in enumerate(largest_groups(known_codes, len(PALETTE))):
        colours[column.levels[code]] = PALETTE[index]
        counts[column.levels[code]] = int(sizes[code])
    return description | {
        "kind": "groups",
        "colours": [colours.get(level, 0) for level in shown.levels],
        "counts": [counts.get(level, 0) for level in shown.levels],
    }


def _is_number(text: str) -> bool:
    """Say whether text is a finite number, in a form that JavaScript reads too."""
    try:
        return math.isfinite(float(text)) and text.isascii() and "_" not in text
    except ValueError:
        return False


def _integer_coordinates(xy: np.ndarray) -> list[list[int]]:
    """Round a map to a list of whole x and one of whole y, which are short in JSON.

    Both axes have one scale, fine enough to zoom into the bulk of the graphs when an outlier lies far away.
    """
    centred = xy - np.median(xy, axis=0)
    unit = max(np.quantile(np.abs(centred), 0.9) / 5000, np.abs(centred).max() / 1e9) or 1
    return (centred / unit).round().astype(int).T.tolist()
