"""Many trials of the two-sample tests, at the least cost that changes no decision."""

import logging
import math
import multiprocessing
import os
import zlib
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.models import pair
from graphon_dask.methods.descriptors.histogram import default_n0
from graphon_dask.methods.descriptors.motifs import motif_estimates
from graphon_dask.methods.descriptors.registry import describe_graphs
from graphon_dask.methods.inference.bootstrap import PairSettings, null_distances
from graphon_dask.methods.inference.monte_carlo import bonferroni, count_at_least
from graphon_dask.methods.inference.motif_comparison import motif_pvalue, motif_ratios
from graphon_dask.methods.inference.null_model import fit_null_model
from graphon_dask.methods.inference.split import split_test
from graphon_dask.methods.metrics import histogram_metric_named

TRIALS = int(os.environ.get("TRIALS", "1000"))
LEVEL = 0.05


def _start_worker():
    threadpool_limits(1)
    logging.disable(logging.WARNING)


def trial_pool():
    return ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn"), initializer=_start_worker)


def bootstrap_pvalue(graphs, pair_settings, replicates):
    """The bootstrap's p-value, or 1 as soon as it is sure to be above the level."""
    observed, counts = pair_settings.distance(describe_graphs(graphs, pair_settings.n0)["histogram"]), []
    for graph, other in (graphs, graphs[::-1]):
        model, count = fit_null_model(graph, pair_settings.n0, pair_settings.seed), 0
        step = math.ceil(replicates / 10)
        for start in range(0, replicates, step):
            some = range(start, min(start + step, replicates))
            count += count_at_least(null_distances(model, [other.n_nodes], some, pair_settings)[0], observed)
            if (1 + count) / (1 + replicates) > LEVEL:
                return 1.0
        counts.append(count)
    return (1 + max(counts)) / (1 + replicates)


def _trial(first, second, sizes, methods, number, replicates=99, metric="l2", normalize=None, degree=None):
    rng = np.random.default_rng([zlib.crc32(f"{first}/{second}/{sizes}".encode()), number])
    graphs = pair(first, second, sizes, rng, degree)
    pair_settings = PairSettings(default_n0([min(sizes)]), histogram_metric_named(metric, normalize), number)
    estimates = [motif_estimates(graph) for graph in graphs]
    found = {"motifs": motif_pvalue(*estimates, pair_settings.with_density)}
    found["intervals"] = [motif.interval for motif in motif_ratios(*estimates, pair_settings.with_density)]
    if "bootstrap" in methods:
        found["bootstrap"] = bootstrap_pvalue(graphs, pair_settings, replicates)
        found["both"] = bonferroni(found["bootstrap"], found["motifs"])
    if "split" in methods:
        found["split"] = split_test(*graphs, pair_settings, replicates).pvalue
    return found


def trials(pool, first, second, sizes, methods, **options):
    """Each method's p-values, and the motifs' `intervals`. All methods see the same graphs."""
    found = list(pool.map(partial(_trial, first, second, sizes, methods, **options), range(TRIALS), chunksize=25))
    return {key: np.array([trial[key] for trial in found]) for key in found[0]}
