"""Every setting, declared once for the flags, the job files and the Python calls."""

import difflib
import numbers
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from graphon_dask.errors import InputError, some

FORMATS: tuple[str, ...] = (
    "edgelist",
    "matrix",
    "mtx",
    "npy",
    "npz",
    "mat",
    "graphml",
    "gml",
    "gexf",
    "pajek",
    "graph6",
    "sparse6",
)
FORMATS += ("json", "parquet", "excel", "sif", "adjlist", "tu")


@dataclass(frozen=True)
class Option:
    """What a setting accepts: a value of type `kind` within the bounds, or one of `words`."""

    help: str
    kind: type | None = None
    words: tuple[str, ...] = ()
    least: float = 0
    most: float = float("inf")
    many: bool = False
    metavar: str | None = None

    def accepts(self, value: Any) -> bool:
        if isinstance(value, str):
            return value in self.words or (self.kind is str and value != "")
        if isinstance(value, bool) or self.kind in (None, str, bool):
            return self.kind is bool and isinstance(value, bool)
        number = numbers.Integral if self.kind is int else numbers.Real
        return isinstance(value, number) and self.least <= float(value) <= self.most

    def allowed(self) -> str:
        bounds = f"from {self.least} to {self.most}" if self.most < float("inf") else f"of at least {self.least}"
        kinds = {int: f"a whole number {bounds}", float: f"a number {bounds}", str: "text", bool: "true or false"}
        return " or ".join([*([kinds[self.kind]] if self.kind else []), *map(repr, self.words)])


def option(default: Any, help: str, kind: type | None = None, **rest: Any) -> Any:
    return field(default=default, metadata={"option": Option(help, kind, **rest)})


@dataclass(frozen=True)
class Settings:
    """One run's settings. None means "not given": the store's value, or else the default, then holds."""

    inputs: tuple[str, ...] = option((), "a file, folder, glob, archive or URL", str, many=True, metavar="INPUT")
    store: str = option("", "the Zarr store: a folder or URL, made if missing", str, metavar="STORE")
    out: str | None = option(None, "where to write the result", str, metavar="OUT")

    format: str | None = option(None, f"instead of detecting it: {', '.join(FORMATS)}", words=FORMATS, metavar="FORMAT")
    header: str | None = option(
        None, "what a table's first row is: column names, a size line, or data", words=("names", "size", "none")
    )
    delimiter: str | None = option(
        None, "what separates a table's fields", words=("blank", "tab", "comma", "semicolon", "pipe")
    )
    source_column: str | None = option(None, "the name or number of the first node's column", str, metavar="COLUMN")
    target_column: str | None = option(None, "the name or number of the second node's column", str, metavar="COLUMN")
    weight_column: str | None = option(None, "the name or number of the weights' column", str, metavar="COLUMN")
    graph_column: str | None = option(
        None, "the name or number of a column that says which graph", str, metavar="COLUMN"
    )
    variable: str | None = option(None, "the array or sheet to read; * matches several", str, metavar="NAME")
    max_nodes: int = option(50_000_000, "refuse a graph with more nodes", int, least=1, most=2**31 - 1)
    max_line_bytes: int = option(2**24, "refuse a longer line", int, least=1)
    max_depth: int = option(100, "refuse deeper nesting", int, least=1, most=10_000)
    max_bytes: int | None = option(
        None, "refuse a file that unpacks to more (default: 256 MiB, or 200 times its size)", int, least=1
    )
    on_error: str = option("stop", "what to do about a bad file", words=("stop", "skip"))

    n0: int | None = option(None, "bins a side (default: from the graphs' sizes)", int, least=1, most=1024)
    binning: str | None = option(None, "how nodes fill bins (default: fractional)", words=("fractional", "floor"))
    weighted: bool | None = option(None, "sort nodes by strength and average the weights", bool)
    keep_density: float | None = option(
        None, "keep the strongest share P of all node pairs", float, least=1e-12, most=1, metavar="P"
    )
    negative_weights: str | None = option(
        None, "what to do about negative weights that would be used (default: stop)", words=("stop", "drop", "absolute")
    )
    min_nodes: int | None = option(None, "leave out graphs with fewer nodes", int)
    chunk_size: int | None = option(None, "graphs a chunk in a new store (default: by size)", int, least=1, most=4096)

    metric: str | None = option(
        None, "the distance (default: l2; the store's if --normalize is left out too)", words=("l2", "hellinger")
    )
    normalize: str | None = option(
        None, "divide each histogram by its mean, to compare shapes and not densities", words=("density", "none")
    )

    k: int | str = option("auto", "the number of clusters", int, least=1, words=("auto",))
    max_k: int = option(12, "the most clusters that -k auto considers", int, least=2)
    solver: str | None = option(None, "SSDP's solver (default: auto)", words=("auto", "cvxpy", "lowrank"))
    neighbors: int | None = option(None, "which neighbour sets SSDP's scale (default: 5, or m / 20)", int, least=1)
    n: int = option(5, "matches for each query", int, least=1)
    method: str | None = option(None, "the method", words=("dsc", "ssdp", "bootstrap", "split"))
    truth: str | None = option(None, "a table of names and known labels to score against", str, metavar="FILE")
    by: str | None = option(None, "the table's column of labels", str, metavar="COLUMN")
    replicates: int = option(999, "null draws or permutations; in test-pairs, the most for a pair", int, least=1)
    against: str | None = option(None, "test this stored graph against each other one", str, metavar="NAME")
    correction: str = option("bh", "Benjamini-Hochberg or Holm", words=("bh", "holm"))
    alpha: float = option(0.05, "the level, after correction", float, least=1e-12, most=0.5)
    groups: str | None = option(None, "a table of names and groups", str, metavar="FILE")
    seed: int = option(0, "the seed of every random choice", int, most=2**63 - 1)

    graphons: tuple[str, ...] = option(
        ("W1", "W2", "W3", "W4"),
        "W1 to W4 from the paper, flat, two-blocks, power-law or sparse",
        str,
        many=True,
        metavar="NAME",
    )
    per_graphon: int = option(10, "graphs from each graphon", int, least=1)
    nodes: tuple[int, ...] = option((200, 400), "the number of nodes, or its least and most", int, least=1, many=True)

    scheduler: str | None = option(
        None, "a running Dask scheduler (default: $DASK_SCHEDULER_ADDRESS, or a local cluster)", str, metavar="ADDRESS"
    )
    workers: int | None = option(None, "workers of the local cluster (default: one a core)", int, least=1, most=1024)

    device: str = option("auto", "where workers compute", words=("auto", "cpu", "gpu"))
    wait: float = option(60, "seconds to wait while a scheduler has no worker", float, metavar="SECONDS")
    tls_ca: str | None = option(None, "the certificate authority for a tls:// scheduler", str, metavar="FILE")
    tls_cert: str | None = option(None, "this client's certificate", str, metavar="FILE")
    tls_key: str | None = option(None, "its key, unless that is in the certificate's file", str, metavar="FILE")

    @property
    def reads_weights(self) -> bool:
        return bool(self.weighted) or self.keep_density is not None

    def given(self, names: Iterable[str]) -> dict[str, Any]:
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}


OPTIONS: dict[str, Option] = {entry.name: entry.metadata["option"] for entry in fields(Settings)}

# How a file is parsed. The store keeps these for each graph, and a change makes it read the file again.
PARSING = (
    "format",
    "header",
    "delimiter",
    "source_column",
    "target_column",
    "weight_column",
    "graph_column",
    "variable",
)
LIMITS = ("max_nodes", "max_line_bytes", "max_depth", "max_bytes")
WEIGHING = ("weighted", "keep_density", "negative_weights")
# What shapes every histogram, with the defaults. The store keeps these once, and refuses a change.
SHAPING: dict[str, Any] = {"n0": None, "binning": "fractional", "min_nodes": 0}
SHAPING |= {"weighted": False, "keep_density": None, "negative_weights": "stop"}
READING = (*PARSING, *LIMITS, "on_error")
CLUSTER = ("scheduler", "workers", "device", "wait", "tls_ca", "tls_cert", "tls_key")


@dataclass(frozen=True)
class Command:
    """A command's help, and the settings that it takes. The first of them is its positional argument."""

    summary: str
    example: str
    options: tuple[str, ...]
    required: tuple[str, ...] = ("store",)
    methods: tuple[str, ...] = ()


_HISTOGRAMS = (*SHAPING, *READING, "chunk_size", *CLUSTER, "seed")
_DISTANCES = ("metric", "normalize", *_HISTOGRAMS)

COMMANDS = {
    "histograms": Command("read graphs into the store", "networks/ --store s.zarr", ("inputs", "store", *_HISTOGRAMS)),
    "distances": Command("fill the matrix of distances", "networks/ --store s.zarr", ("inputs", "store", *_DISTANCES)),
    "cluster": Command(
        "group similar graphs",
        "networks/ --store s.zarr -k 3 --out clusters.csv",
        ("inputs", "store", "k", "method", "truth", "by", "out", "max_k", "solver", "neighbors", *_DISTANCES),
        methods=("dsc", "ssdp"),
    ),
    "test": Command(
        "test whether two graphs differ",
        "before.txt after.txt",
        (
            "inputs",
            "method",
            "replicates",
            "seed",
            "n0",
            "metric",
            "normalize",
            "store",
            *WEIGHING,
            *PARSING,
            *LIMITS,
            *CLUSTER,
        ),
        ("inputs",),
        ("bootstrap", "split"),
    ),
    "test-pairs": Command(
        "test many pairs, with a correction",
        "networks/ --store s.zarr --out pairs.csv",
        ("inputs", "store", "against", "correction", "alpha", "replicates", "out", *_DISTANCES),
    ),
    "test-groups": Command(
        "test whether populations of graphs differ",
        "networks/ --store s.zarr --groups participants.csv --by genotype",
        ("inputs", "store", "groups", "by", "replicates", *_DISTANCES),
        ("store", "groups"),
    ),
    "nearest": Command(
        "find the stored graphs most like new ones",
        "new.txt --store s.zarr -n 10",
        ("inputs", "store", "n", "metric", "normalize", *SHAPING, *READING, *CLUSTER),
        ("inputs", "store"),
    ),
    "report": Command(
        "write one HTML page on the latest clusters and the stored tests",
        "--store s.zarr --out report.html",
        ("inputs", "store", "out", *_DISTANCES),
        ("store", "out"),
    ),
    "inspect": Command("show how files are read", "day1.csv day2.gml", ("inputs", *WEIGHING, *READING), ("inputs",)),
    "info": Command("say what a store holds and lacks", "--store s.zarr", ("store",)),
    "simulate": Command(
        "write sampled graphs and their true labels",
        "networks/ --graphons W1 W4 --per-graphon 20 --nodes 100 200",
        ("out", "graphons", "per_graphon", "nodes", "seed"),
        ("out",),
    ),
}


def flag(name: str) -> str:
    return "-" * min(len(name), 2) + name.replace("_", "-")


def unknown(kind: str, name: Any, known: Iterable[str]) -> InputError:
    known = list(known)
    close = difflib.get_close_matches(str(name).lower(), known, 1)
    cure = f"Did you mean {close[0]!r}?" if close else f"Choose from {some(known, 40)}."
    return InputError(f"there is no {kind} {name!r}. {cure}")


def check(**values: Any) -> None:
    """Refuse any value that its setting does not accept. None, which asks for the default, passes."""
    for name, value in values.items():
        if value is not None and not OPTIONS[name].accepts(value):
            raise InputError(f"{name} must be {OPTIONS[name].allowed()}, but got {value!r}.")


def make_settings(values: Mapping[str, Any], allowed: Iterable[str], owner: str) -> Settings:
    """Checked settings from a caller's keywords. `owner` names the caller in messages."""
    checked: dict[str, Any] = {}
    for name, value in values.items():
        if name not in allowed:
            raise unknown(f"{owner} setting", name, allowed)
        if value is not None:
            many = OPTIONS[name].many
            listed = value if many and isinstance(value, list | tuple) else [value]
            items = tuple(_plain(name, item) for item in listed)
            checked[name] = items if many else items[0]
    return Settings(**checked)


def command_settings(command: str, values: Mapping[str, Any]) -> Settings:
    if not isinstance(command, str) or command not in COMMANDS:
        raise unknown("command", command, COMMANDS)
    spec = COMMANDS[command]
    settings = make_settings(values, spec.options, command)
    for name in spec.required:
        if values.get(name) is None:
            raise InputError(f"{command} needs the setting {name!r}, as in: graphon-dask {command} {spec.example}")
    if settings.method not in (None, *spec.methods):
        raise unknown(f"{command} method", settings.method, spec.methods)
    return settings


def has_credentials(text: str) -> bool:
    return bool(
        re.search(r"://[^/:@]*:(?![0-9]+/)[^@]*@|://.*[?&][\w-]*(sig|signature|token|secret|key|password)=", text, re.I)
    )


def _plain(name: str, value: Any) -> Any:
    """A checked value, as a type that JSON can hold."""
    kind = OPTIONS[name].kind
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if OPTIONS[name].metavar == "COLUMN" and type(value) is int:
        value = str(value)
    if isinstance(value, str) and has_credentials(value):
        raise InputError(
            f"the URL given as {name} holds a credential, which would end up in the store and in logs. "
            "Put it in the environment, as AWS_SECRET_ACCESS_KEY is, or in fsspec's configuration."
        )
    check(**{name: value})
    return value if isinstance(value, str) or kind is None else kind(value)
