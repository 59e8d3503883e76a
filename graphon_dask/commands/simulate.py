"""`simulate`: a folder of sampled graphs, with their true labels."""

import os
import zlib

import numpy as np

from graphon_dask.errors import InputError, abbreviate, pluralize
from graphon_dask.graphs.graph import Graph
from graphon_dask.methods.graphons import as_graphon, sample_graph
from graphon_dask.options.maintenance import SimulateOptions
from graphon_dask.options.paths import absolute, is_url
from graphon_dask.report.answers import CommandResult
from graphon_dask.report.outputs import output_file
from graphon_dask.report.tables import write_table
from graphon_dask.runtime.progress import progress

# Every file starts so, and only such a file is ever written over.
MARK = "# Sampled by graphon-dask"
EDGES_A_WRITE = 2**16


def run(options: SimulateOptions) -> CommandResult:
    """Sample graphs from each graphon, and write them as edge lists beside a table of their labels."""
    folder = absolute(options.out)
    if len(options.nodes) not in (1, 2) or options.nodes[0] > options.nodes[-1]:
        raise InputError(f"nodes must be one number, or the least and then the most, but got {list(options.nodes)}.")
    if not options.graphons:
        raise InputError("graphons is empty. Name at least one, such as 'W1'.")
    graphons = {name: as_graphon(name) for name in options.graphons}
    plan = {f"{name}-{i + 1}": (name, i) for name in graphons for i in range(options.per_graphon)}
    _prepare_folder(folder, {f"{name}.edges" for name in plan})
    with progress("Sampling", len(plan), "graphs") as advance:
        for name, (graphon, i) in plan.items():
            rng = np.random.default_rng([options.seed, zlib.crc32(graphon.encode()), i])
            n_nodes = int(rng.integers(options.nodes[0], options.nodes[-1], endpoint=True))
            graph = sample_graph(graphons[graphon], n_nodes, seed=rng)
            _write_edge_list(os.path.join(folder, f"{name}.edges"), graph, graphon)
            advance(1)
    truth = os.path.join(folder, "labels.csv")
    write_table(truth, ["name", "label"], ((name, graphon) for name, (graphon, _) in plan.items()))
    line = f"Wrote {pluralize(len(plan), 'graph')} to {folder}, and their labels to {truth}."
    return CommandResult({"graphs": len(plan), "out": folder, "truth": truth}, [line])


def _write_edge_list(path: str, graph: Graph, graphon: str) -> None:
    with output_file(path) as stream:
        stream.write(f"{MARK} from {graphon}\n# Nodes: {graph.n_nodes} Edges: {graph.n_edges}\n")
        for start in range(0, graph.n_edges, EDGES_A_WRITE):
            edges = graph.edges[start : start + EDGES_A_WRITE]
            # One format call for many edges is much faster than one for each.
            template = "%d\t%d\n" * len(edges)
            stream.write(template % tuple(edges.ravel().tolist()))


def _prepare_folder(folder: str, planned: set[str]) -> None:
    """Make the folder, and refuse one that holds anything but the files of the same simulation."""
    if is_url(folder):
        raise InputError(f"{folder}: simulate writes to a local folder. Give one, and copy it afterwards.")
    try:
        os.makedirs(folder, exist_ok=True)
        present = [name for name in os.listdir(folder) if not name.startswith(".")]
        ours = [name for name in present if name in planned and _is_sampled(os.path.join(folder, name))]
    except OSError as error:
        raise InputError(f"{folder}: cannot write here ({error.strerror}). Give a new folder.") from None
    if ours:
        ours.append("labels.csv")
    if others := set(present) - set(ours):
        raise InputError(f"{folder}: already holds {abbreviate(sorted(others))}. Give a new or empty folder.")


def _is_sampled(path: str) -> bool:
    with open(path, "rb") as stream:
        return stream.read(len(MARK)) == MARK.encode()
