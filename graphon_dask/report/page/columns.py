"""The data of the page's map and table."""

import math
from typing import Any

import numpy as np

from graphon_dask.report.colours import PALETTE, colour
from graphon_dask.report.conclusions import STATISTIC_WORDS
from graphon_dask.report.findings import Findings
from graphon_dask.store.user_table import Column

# A column of numbers with more values than this is coloured as an amount.
MOST_CODES = 12


def page_data(findings: Findings, is_odd: np.ndarray) -> dict[str, Any]:
    """A column has `values`, or `levels` and `codes`. Those of `kind` "groups" also have a colour for each level."""
    listed, geometry, table = findings.listed, findings.geometry, findings.table
    clusters = range(findings.labels.max() + 1)
    columns = [
        {"title": "cluster", "from": "Found", "kind": "groups", "codes": findings.labels[listed].tolist()}
        | {"levels": list(map(str, clusters)), "colours": list(map(colour, clusters))}
        | {"counts": np.bincount(findings.labels).tolist()}
    ]
    if findings.outlier_scores is not None:
        columns.append(_amounts("oddness", "Found", findings.outlier_scores[listed], 3))
    else:
        columns.append(_amounts("from cluster mean", "Found", geometry.from_centre[listed], 3))
    columns += [_of_user(title, column, listed) for title, column in table.columns.items()]
    for name, values in findings.statistics.items():
        columns.append(_amounts(STATISTIC_WORDS[name][0], "Statistics", values[listed], 4))
    columns.append(_amounts("silhouette", "Found", findings.clustering.silhouettes[listed].round(2), 2))

    first, titles = 0, list(table.columns)
    if findings.tests.groups:
        tested = findings.tests.groups[-1].details.predictor
        first = next((2 + titles.index(each) for each in (f"{tested}, as tested", tested) if each in titles), 0)
    layouts = {"axes": geometry.positions[listed]} | ({} if geometry.places is None else {"near": geometry.places})
    return {
        "names": [findings.names[place] for place in listed],
        "odd": np.flatnonzero(is_odd[listed]).tolist(),
        "layouts": {name: _whole_numbers(places) for name, places in layouts.items()},
        "columns": columns,
        "is_sample": len(listed) < len(findings.names),
        "first": first,
        "label": None if table.label is None else 2 + titles.index(table.label),
    }


def _amounts(title: str, origin: str, values: np.ndarray, digits: int) -> dict[str, Any]:
    short = [int(value) if value.is_integer() else float(f"{value:.{digits}g}") for value in values.tolist()]
    return {"title": title, "from": origin, "kind": "amounts", "values": short}


def _of_user(title: str, column: Column, listed: np.ndarray) -> dict[str, Any]:
    """Values stay as they were written, even if they are coloured as numbers. Counts are of all the graphs."""
    shown = column.take(listed)
    described = {"title": title, "from": "Your table", "levels": shown.levels, "codes": shown.codes.tolist()}
    if len(column.levels) > MOST_CODES and all(map(_is_number, column.levels)):
        return described | {"kind": "amounts"}
    sizes = np.bincount(column.codes[column.codes >= 0])
    largest = sorted(np.argsort(-sizes, kind="stable")[: len(PALETTE)].tolist())
    tints = {column.levels[code]: (tint, int(sizes[code])) for code, tint in zip(largest, PALETTE, strict=False)}
    styles = [tints.get(level, (0, 0)) for level in shown.levels]
    return described | {"kind": "groups", "colours": [tint for tint, _ in styles], "counts": [n for _, n in styles]}


def _is_number(text: str) -> bool:
    try:
        return math.isfinite(float(text)) and text.isascii() and "_" not in text
    except ValueError:
        return False


def _whole_numbers(places: np.ndarray) -> list[list[int]]:
    """On one scale for both axes, fine enough to zoom into what an outlier leaves of the map."""
    places = places - np.median(places, axis=0)
    unit = max(np.quantile(np.abs(places), 0.9) / 5000, np.abs(places).max() / 1e9) or 1
    return (places / unit).round().astype(int).T.tolist()
