"""Cluster and test networks that share no node names, by their graphons."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.3.0"

if TYPE_CHECKING:
    from graphon_dask.api.analyze import analyze as analyze
    from graphon_dask.api.dispatch import run as run
    from graphon_dask.api.distances import distance as distance
    from graphon_dask.api.distances import pairwise_distances as pairwise_distances
    from graphon_dask.api.figures import figures as figures
    from graphon_dask.api.group_test import group_test as group_test
    from graphon_dask.api.jobs import run_job as run_job
    from graphon_dask.errors import InputError as InputError
    from graphon_dask.graphs.graph import Graph as Graph
    from graphon_dask.methods.descriptors.histogram import histogram as histogram
    from graphon_dask.methods.estimators import DSC as DSC
    from graphon_dask.methods.estimators import SSDP as SSDP
    from graphon_dask.methods.estimators import GraphonHistogram as GraphonHistogram
    from graphon_dask.methods.estimators import GraphProfile as GraphProfile
    from graphon_dask.methods.estimators import ModularityClustering as ModularityClustering
    from graphon_dask.methods.graphons import sample_graph as sample_graph
    from graphon_dask.methods.inference.two_sample import two_sample_test as two_sample_test
    from graphon_dask.readers.inputs import read_graphs as read_graphs
    from graphon_dask.readers.objects import as_graph as as_graph
    from graphon_dask.store.dataset import open_store as open_store

# Names load on first use, so that `--help` need not import Numba, Dask or scikit-learn.
_HOMES = {
    "DSC": "methods.estimators",
    "Graph": "graphs.graph",
    "GraphProfile": "methods.estimators",
    "GraphonHistogram": "methods.estimators",
    "InputError": "errors",
    "ModularityClustering": "methods.estimators",
    "SSDP": "methods.estimators",
    "analyze": "api.analyze",
    "as_graph": "readers.objects",
    "distance": "api.distances",
    "figures": "api.figures",
    "group_test": "api.group_test",
    "histogram": "methods.descriptors.histogram",
    "open_store": "store.dataset",
    "pairwise_distances": "api.distances",
    "read_graphs": "readers.inputs",
    "run": "api.dispatch",
    "run_job": "api.jobs",
    "sample_graph": "methods.graphons",
    "two_sample_test": "methods.inference.two_sample",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
