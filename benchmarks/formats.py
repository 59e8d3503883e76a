"""How each format's time and memory grow with its input, and what planning a table costs."""

import logging
import time
import tracemalloc
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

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


LAYOUTS = {
    "pairs": ("", "{u} {v}\n"),
    "pairs and counts": ("", "{u} {v} {count}\n"),
    "pairs and fractions": ("", "{u} {v} 0.{count}\n"),
    "names under a header": ("source,target,weight\n", "n{u},n{v},{count}\n"),
}


def _write_table(path, layout, nodes, edges, rng):
    top, line = layout
    pairs = np.unique(np.sort(rng.integers(0, nodes, (edges, 2))), axis=0)
    counts = rng.integers(1, 14, len(pairs))
    rows = zip(pairs.tolist(), counts.tolist(), strict=True)
    path.write_text(top + "".join(line.format(u=u, v=v, count=count) for (u, v), count in rows if u != v))


def tables():
    """CPU time to plan and read tables of edges. It uses only `read_graphs`, so it runs on any version."""
    header("layout", "one file of 2,000,000 rows", "2,000 files of 600 rows")
    logging.disable(logging.WARNING)
    rng = np.random.default_rng(0)
    for name, layout in LAYOUTS.items():
        with TemporaryDirectory() as folder:
            large, small = Path(folder, "large.txt"), Path(folder, "small")
            _write_table(large, layout, 200_000, 2_000_000, rng)
            small.mkdir()
            for i in range(2000):
                _write_table(small / f"{i}.txt", layout, 100, 600, rng)
            row(name, *(f"{best_time(partial(_read, path), 5, time.process_time)[0]:.2f} s" for path in (large, small)))


if __name__ == "__main__":
    run_chosen(growth, tables)
