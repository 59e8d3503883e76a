"""The commands. Each is run by the file in `commands/` that is named after it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from graphon_dask.errors import InputError
from graphon_dask.options import clustering, inference, maintenance
from graphon_dask.options.declaration import Option, build_options, options_of, unknown_name_error


@dataclass(frozen=True)
class Command:
    """A command's help, and the options that it takes.

    Those are the options of `group`, less the ones in `without`. On the command line, the one named by `positional`
    has no flag. `example` is what follows the command's name in its help.
    """

    summary: str
    example: str
    group: type
    required: tuple[str, ...] = ("store",)
    positional: str | None = "inputs"
    without: tuple[str, ...] = ()

    @property
    def options(self) -> dict[str, Option]:
        return {name: option for name, option in options_of(self.group).items() if name not in self.without}


COMMANDS = {
    "analyze": Command(
        "find groups of similar networks, and say what sets them apart",
        "networks/",
        clustering.AnalyzeOptions,
        required=(),
    ),
    "nearest": Command(
        "say where new graphs belong, and which stored ones are most like them",
        "new.txt --store s.zarr -n 10",
        clustering.NearestOptions,
        required=("inputs", "store"),
        without=("no_matrix",),
    ),
    "test": Command(
        "test whether two graphs differ",
        "before.txt after.txt",
        inference.PairOptions,
        required=("inputs",),
        without=("on_error", "no_matrix"),
    ),
    "test-groups": Command(
        "test whether populations of graphs differ",
        "networks/ --store s.zarr --groups participants.csv --by genotype",
        inference.GroupOptions,
        required=("store", "groups"),
    ),
    "test-pairs": Command(
        "test many pairs, with a correction", "networks/ --store s.zarr --out pairs.csv", inference.ManyPairsOptions
    ),
    "report": Command(
        "write one HTML page on the latest clusters and the stored tests",
        "--store s.zarr --out report.html",
        maintenance.ReportOptions,
        required=("store", "out"),
    ),
    "inspect": Command(
        "show how files are read",
        "day1.csv day2.gml",
        maintenance.InspectOptions,
        required=("inputs",),
        without=("read_afresh",),
    ),
    "cluster": Command(
        "group graphs by the paper's method",
        "networks/ --store s.zarr -k 3 --out clusters.csv",
        clustering.ClusterOptions,
    ),
    "histograms": Command("read graphs into the store", "networks/ --store s.zarr", maintenance.HistogramOptions),
    "distances": Command(
        "fill the matrix of distances", "networks/ --store s.zarr", maintenance.DistanceOptions, without=("no_matrix",)
    ),
    "info": Command("say what a store holds and lacks", "--store s.zarr", maintenance.InfoOptions, positional=None),
    "remove": Command(
        "drop graphs from a store",
        "day3 'pilot/*' --store s.zarr",
        maintenance.RemoveOptions,
        required=("names", "store"),
        positional="names",
    ),
    "doctor": Command(
        "check the versions, workers, devices and storage",
        "--scheduler tcp://127.0.0.1:8786 --store s.zarr",
        maintenance.DoctorOptions,
        required=(),
        positional=None,
    ),
    "simulate": Command(
        "write sampled graphs and their true labels",
        "networks/ --graphons W1 W4 --per-graphon 20 --nodes 100 200",
        maintenance.SimulateOptions,
        required=("out",),
        positional="out",
    ),
}


def find_command(name: Any) -> Command:
    if not isinstance(name, str) or name not in COMMANDS:
        raise unknown_name_error("command", name, COMMANDS)
    return COMMANDS[name]


def command_options(name: str, values: Mapping[str, Any]) -> Any:
    """Build a command's checked group of options from a caller's keywords."""
    command = find_command(name)
    options: Any = build_options(command.group, values, name, command.options)
    for needed in command.required:
        if values.get(needed) is None:
            raise InputError(f"{name} needs the setting {needed!r}, as in: graphon-dask {name} {command.example}")
    return options
