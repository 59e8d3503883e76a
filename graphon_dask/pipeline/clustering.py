"""The third stage: clusters from the stored distances."""

import logging
from functools import partial
from typing import Any

import numpy as np

from graphon_dask.methods.agreement import agreement
from graphon_dask.methods.dsc import check_cluster_count, dsc_labels
from graphon_dask.methods.eigen import block_eigenpairs, leading_eigenpairs
from graphon_dask.pipeline.distances import update_distances
from graphon_dask.pipeline.histograms import update_histograms
from graphon_dask.pipeline.products import stored_product
from graphon_dask.pipeline.session import Session
from graphon_dask.pipeline.tables import check_output, write_csv
from graphon_dask.readers.labels import read_label_table
from graphon_dask.store.results import Result, load_result, result_key, save_result
from graphon_dask.store.tiles import read_matrix

log = logging.getLogger("graphon_dask")

# Up to this many graphs, 32 MB of distances, the driver reads the whole matrix.
DRIVER_GRAPHS = 2000


def cluster(session: Session) -> dict[str, Any]:
    settings = session.settings
    check_output(settings)
    table = read_label_table(settings.truth, settings.by) if settings.truth else None
    report = update_histograms(session)
    k = settings.k or 1
    check_cluster_count(k, session.store.graphs)
    truth = table.labels(session.names) if table else None
    report |= update_distances(session)
    made = {"kind": "cluster", "method": "dsc", "k": k, "seed": settings.seed, **session.made_from()}
    result = load_result(session.store, result_key(made))
    if result is None:
        result = Result(made, arrays={"label": _dsc(session, k)})
        session.store = save_result(session.store, result)
    labels = result.arrays["label"].tolist()
    if max(labels) + 1 < k:
        log.warning("Found only %d of %d clusters, since too few of the graphs differ.", max(labels) + 1, k)
    report |= {"method": "dsc", "k": k, "names": session.names, "labels": labels}
    if truth:
        scored = [i for i, label in enumerate(truth) if label is not None]
        report |= agreement([truth[i] for i in scored], [labels[i] for i in scored]) | {"scored": len(scored)}
    if settings.out:
        write_csv(settings.out, ["name", "label"], zip(session.names, labels, strict=True))
    return report


def _dsc(session: Session, k: int) -> np.ndarray:
    m = session.store.graphs
    if m <= DRIVER_GRAPHS:
        pairs = leading_eigenpairs(read_matrix(session.store), k)
    else:
        log.info("Finding %d eigenvectors, with the products on the workers.", k)
        pairs = block_eigenpairs(partial(stored_product, session), m, k)
    return dsc_labels(*pairs, session.settings.seed)
