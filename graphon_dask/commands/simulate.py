"""`simulate`: a folder of sampled graphs, with their true labels."""

import os
import zlib

import numpy as np

from graphon_dask.errors import InputError, abbreviate, pluralize
from graphon_dask.methods.graphons import as_graphon, sample_graph
from graphon_dask.options.maintenance import SimulateOptions
from graphon_dask.options.paths import absolute, is_url
from graphon_dask.report.answers import CommandResult
from graphon_dask.report.outputs import output_file
from graphon_dask.report.tables import write_table
from graphon_dask.runtime.progress import progress

MARK = "# Sampled by graphon-dask"


def run(options: SimulateOptions) -> CommandResult:
    """Sample graphs from each graphon, and write them as edge lists beside a table of their labels."""
    folder = absolute(options.out)
    if len(options.nodes) not in (1, 2) or options.nodes[0] > options.nodes[-1]:
        raise InputError(f"nodes must be one number, or the least and then the most, but got {list(options.nodes)}.")
    if not options.graphons:
        raise InputError("graphons is empty. Name at least one, such as 'W1'.")
    graphons = {name: as_graphon(name) for name in options.graphons}
    plan = {f"{name}-{i + 1}": (name, i) for name in graphons for i in range(options.per_graphon)}
    _prepare(folder, {f"{name}.edges" for name in plan})
    with progress("Sampling", len(plan), "graphs") as advance:
        for name, (graphon, i) in plan.items():
            rng = np.random.default_rng([options.seed, zlib.crc32(graphon.encode()), i])
            n = int(rng.integers(options.nodes[0], options.nodes[-1], endpoint=True))
            graph = sample_graph(graphons[graphon], n, seed=rng)
            with output_file(os.path.join(folder, f"{name}.edges")) as stream:
                stream.write(f"{MARK} from {graphon}\n# Nodes: {n} Edges: {graph.n_edges}\n")
                for start in range(0, graph.n_edges, 2**16):
                    rows = graph.edges[start : start + 2**16]
                    stream.write("%d\t%d\n" * len(rows) % tuple(rows.ravel().tolist()))
            advance(1)
    truth = os.path.join(folder, "labels.csv")
    write_table(truth, ["name", "label"], ((name, graphon) for name, (graphon, _) in plan.items()))
    line = f"Wrote {pluralize(len(plan), 'graph')} to {folder}, and their labels to {truth}."
    return CommandResult({"graphs": len(plan), "out": folder, "truth": truth}, [line])


def _prepare(folder: str, planned: set[str]) -> None:
    """Only a new folder, or the files of the same simulation, may be written over."""
    if is_url(folder):
        raise InputError(f"{folder}: simulate writes to a local folder. Give one, and copy it afterwards.")
    try:
        os.makedirs(folder, exist_ok=True)
        present = [name for name in os.listdir(folder) if not name.startswith(".")]
        ours = [name for name in present if name in planned and _is_sampled(os.path.join(folder, name))]
    except OSError as error:
        raise InputError(f"{folder}: cannot write here ({error.strerror}). Give a new folder.") from None
    if others := set(present) - set(ours) - ({"labels.csv"} if ours else set()):
        raise InputError(f"{folder}: already holds {abbreviate(sorted(others))}. Give a new or empty folder.")


def _is_sampled(path: str) -> bool:
    with open(path, "rb") as stream:
        return stream.read(len(MARK)) == MARK.encode()
