"""Whether the weights of a new collection should decide its edges, judged from a sample."""

from itertools import islice

from graphon_dask.collection.ingest.creation import spread_sample
from graphon_dask.collection.ingest.memory import read_within_memory
from graphon_dask.collection.ingest.read_tasks import cost
from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import IGNORED_WEIGHTS, MUCH_ALIKE
from graphon_dask.methods.explain.density import choose_keep_density
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.sources.files import Source
from graphon_dask.readers.sources.streams import fetched_sources
from graphon_dask.runtime.workers import Workers

GRAPHS_A_SOURCE = 16
# A set of files this large is parsed whole before it gives a graph, which is too dear for a sample.
LARGEST_SOURCE = 2**28


def sample_weights(sources: list[Source], options: ReadOptions) -> list[tuple[float, bool]]:
    """Each graph's density, and whether it has weights. It stops at the first without, which settles the matter."""
    found = []
    for source in fetched_sources(sources):
        try:
            for graph in islice(read_within_memory(source, options), GRAPHS_A_SOURCE):
                has_weights = not graph.notes.keys().isdisjoint((IGNORED_WEIGHTS, MUCH_ALIKE))
                if graph.n_edges and graph.n_nodes > 5:
                    found.append((2 * graph.n_edges / (graph.n_nodes * (graph.n_nodes - 1)), has_weights))
                    if not has_weights:
                        return found
        except InputError:
            # The read that follows reports the fault, in the order of the inputs.
            continue
    return found


def density_to_keep(workers: Workers, sources: list[Source], options: ReadOptions) -> float | None:
    """None unless every graph of the sample has weights, and most are nearly complete."""
    sample = spread_sample([source for source in sources if len(source.files) == 1 or cost(source) < LARGEST_SOURCE])
    found = workers.result(workers.submit(sample_weights, sample, options))
    if not all(has_weights for _, has_weights in found):
        return None
    return choose_keep_density([density for density, _ in found])
