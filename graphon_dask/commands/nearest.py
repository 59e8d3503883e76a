"""`nearest`: the stored graphs most like new ones, and where those belong. The store is not written to."""

import logging
from dataclasses import astuple, dataclass, fields, replace

import numpy as np

from graphon_dask.analyses.clusters import read_statistics
from graphon_dask.collection.arrays import Distance, chosen_distance, gathered
from graphon_dask.collection.ingest.opening import open_to_read
from graphon_dask.collection.ingest.read_tasks import recipe_for
from graphon_dask.collection.queries import nearest_rows, read_queries
from graphon_dask.commands.cluster import known_labels
from graphon_dask.errors import InputError
from graphon_dask.methods.explain.outliers import describe_differences
from graphon_dask.methods.explain.queries import SURROUNDINGS, UNLIKE, judge_query
from graphon_dask.options.clustering import NearestOptions, Truth
from graphon_dask.options.declaration import explicit_options
from graphon_dask.report.outputs import check_output
from graphon_dask.report.tables import write_table
from graphon_dask.runtime.workers import Workers
from graphon_dask.store.open_store import refuse_conflicts
from graphon_dask.store.record import Record, data_version
from graphon_dask.store.results import cluster_of_each, latest_clustering, result_keys
from graphon_dask.store.rows import Values, read_records
from graphon_dask.store.snapshot import Snapshot

log = logging.getLogger("graphon_dask")

UNLABELLED = "like stored graphs"
# Queries are judged this many at a time, which bounds the stored rows that the driver holds.
QUERIES = 1000


@dataclass(frozen=True)
class Match:
    """`label` is the stored graph's known label if labels were given, and else its cluster."""

    query: str
    name: str
    distance: float
    label: int | str | None
    cluster: int | None
    verdict: str


@dataclass(frozen=True)
class Placing:
    """`reason` describes the query's cluster; or, if it is unlike all, how it differs from the nearest graphs."""

    query: str
    verdict: str
    label: int | str | None
    support: float
    remoteness: float | None
    reason: str | None

    def line(self) -> str:
        share = f" ({self.support:.0%} of its neighbours' vote)" if 0 < self.support < 0.995 else ""
        return f"{self.query}: {self.verdict}{share}" + (f": {self.reason}." if self.reason else ".")


@dataclass(frozen=True)
class Matches:
    graphs: int
    n0: int
    metric: str
    normalize: str | None
    matches: list[Match]
    queries: list[Placing]

    def lines(self) -> list[str]:
        lines = ["query\tname\tdistance\tlabel"]
        for match in self.matches:
            lines.append(
                f"{match.query}\t{match.name}\t{match.distance:.6g}\t{'' if match.label is None else match.label}"
            )
        return [*lines, "", *(placing.line() for placing in self.queries)]


@dataclass(frozen=True)
class _Labels:
    """For each stored graph: its cluster, and what a verdict names, which is its known label if there are any."""

    clusters: list[int | None]
    named: list
    descriptions: dict[int | str | None, str]


def run(options: NearestOptions, workers: Workers) -> Matches:
    check_output(options.out, options.store, [*options.inputs, options.known.truth])
    store = open_to_read(options.store, workers)
    refuse_conflicts(
        store, explicit_options(options.histogram_settings) | explicit_options(options.reading.weight_options)
    )
    records = read_records(store)
    distance = _ready(chosen_distance(options.distance, store.attributes), store, records)
    labels = _labels(store, records, options.known)
    store = store.changed(results={})
    recipe = replace(recipe_for(store.attributes, options.reading, distance.descriptors, workers.device), min_nodes=0)
    names, values = read_queries(workers, options.inputs, recipe, [options.out, options.known.truth])
    matches, placings = [], []
    for start in range(0, len(names), QUERIES):
        some = {array: stack[start : start + QUERIES] for array, stack in values.items()}
        rows, gaps = nearest_rows(workers, store, distance, distance.points(some), max(options.n, SURROUNDINGS))
        found = _placings(workers, store, distance, names[start : start + QUERIES], some, rows, labels)
        for placing, near, apart in zip(found, rows[:, : options.n].tolist(), gaps.tolist(), strict=True):
            matches += [
                Match(placing.query, records[row].name, gap, labels.named[row], labels.clusters[row], placing.verdict)
                for row, gap in zip(near, apart, strict=False)
            ]
        placings += found
    if options.out:
        write_table(options.out, [entry.name for entry in fields(Match)], map(astuple, matches))
    return Matches(store.graphs, store.n0, distance.metric, distance.normalize, matches, placings)


def _ready(distance: Distance, store: Snapshot, records: list[Record]) -> Distance:
    if not distance.is_profile:
        return distance
    if store.attributes.scales is None or not all("views" in record.descriptors for record in records):
        raise InputError(
            f"{store.url}: has no profile for some of its graphs, and nearest writes nothing. Run `analyze` on this "
            "--store first, or pass --metric hellinger."
        )
    return replace(distance, scales=store.attributes.scales.values)


def _labels(store: Snapshot, records: list[Record], known: Truth) -> _Labels:
    result = latest_clustering(store, data_version(records))
    if result is None and result_keys(store, "cluster"):
        log.warning("The graphs have changed since they were clustered. Run `analyze` or `cluster` to get clusters.")
    clusters = cluster_of_each(result, len(records))
    if table := known_labels(known):
        return _Labels(clusters, table.labels([record.name for record in records]), {})
    listed = result.summary["clusters"] if result else []
    return _Labels(clusters, clusters, {each["label"]: each["description"] for each in listed if "description" in each})


def _placings(
    workers: Workers,
    store: Snapshot,
    distance: Distance,
    names: list[str],
    values: Values,
    rows: np.ndarray,
    labels: _Labels,
) -> list[Placing]:
    around = np.unique(rows[:, :SURROUNDINGS])
    points = gathered(workers, store, distance.read_points, around)
    statistics = read_statistics(workers, store, around) if distance.is_profile else None
    placings = []
    for number, query in enumerate(distance.points(values)):
        near = rows[number, :SURROUNDINGS]
        places = np.searchsorted(around, near)
        judged = judge_query(query, points[places], [labels.named[row] for row in near])
        label = judged.label if isinstance(judged.label, int | str) else None
        verdict = UNLABELLED if label is None else label if isinstance(label, str) else f"cluster {label}"
        reason = labels.descriptions.get(label)
        if judged.unlike:
            verdict = UNLIKE
            if statistics is not None:
                reason = describe_differences(values["statistics"][number], statistics[places[:10]])[0]
        placings.append(Placing(names[number], verdict, label, judged.support, judged.remoteness, reason))
    return placings
