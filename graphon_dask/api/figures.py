"""The report's figures, for a paper."""

from typing import TYPE_CHECKING, Any

import numpy as np

from graphon_dask.analyses.reporting.findings import gather_findings
from graphon_dask.commands.report import open_clustering
from graphon_dask.methods.descriptors.distance import euclidean_tile
from graphon_dask.options.commands import command_options
from graphon_dask.runtime.workers import Workers

if TYPE_CHECKING:
    from distributed import Client
    from matplotlib.figure import Figure


def figures(store: Any, *, client: "Client | None" = None) -> dict[str, "Figure"]:
    """Draw the report's figures, for a paper.

    Parameters
    ----------
    store : path or URL
    client : distributed.Client, optional

    Returns
    -------
    dict of matplotlib.figure.Figure
        "distances", "map", "means" and "sizes"; and where they apply "neighbourhoods", "differences", "k", "test-1"
        and so on.

    Examples
    --------
    >>> import graphon_dask as gd
    >>> _ = gd.run("simulate", out="drawn", per_graphon=2, nodes=40)
    >>> _ = gd.run("histograms", "drawn", store="drawn.zarr")
    >>> figures("drawn.zarr")["map"].savefig("map.pdf")
    """
    # Only here, since matplotlib is slow to import and the page does without it.
    from graphon_dask.report.figures import draw_all, matrix_order

    options = command_options("report", {"store": store, "out": "report.html"})
    with Workers(options.runtime, client) as workers, open_clustering(options, workers) as (space, clustering):
        findings = gather_findings(space, clustering)
        shown = matrix_order(findings)
        rows, order = np.unique(np.asarray(space.graphs.rows)[shown], return_inverse=True)
        points = space.points(rows)
    return draw_all(findings, shown, euclidean_tile(points[order]))
