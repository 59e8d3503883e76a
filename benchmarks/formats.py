"""How each format's time and memory grow with its input."""

import time
import tracemalloc
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import graphon_dask as gd
from benchmarks.measure import best_time, header, row, run_chosen
from tests.writers import WRITERS, random_graph


def _read(path):
    return list(gd.read_graphs(path))


def growth():
    """Ten times the edges and ten times the cells. Memory is what Python and NumPy allocate."""
    header("format", "CPU time, 20,000 edges", "growth in bytes", "in time", "in memory")
    graphs = [random_graph(0, n, 0.2) for n in (141, 447)]
    with TemporaryDirectory() as folder:
        for name, write in WRITERS.items():
            path, figures = Path(folder, name), []
            for graph in graphs:
                write(graph, path)
                seconds, (read,) = best_time(partial(_read, path), 3, time.process_time)
                assert read.n_edges == graph.number_of_edges()
                tracemalloc.start()
                _read(path)
                figures.append((path.stat().st_size, seconds, tracemalloc.get_traced_memory()[1]))
                tracemalloc.stop()
            row(
                name,
                f"{1000 * seconds:.0f} ms",
                *(f"{large / small:.1f}" for small, large in zip(*figures, strict=True)),
            )


if __name__ == "__main__":
    run_chosen(growth)
