"""The options of the statistical tests: `test`, `test-pairs` and `test-groups`."""

from dataclasses import dataclass
from typing import Any

from graphon_dask.options.collection import (
    CollectionOptions,
    id_column_option,
    inputs_option,
    label_column_option,
    only_option,
    out_option,
    seed_option,
    store_option,
)
from graphon_dask.options.declaration import InMemoryTable, group, option
from graphon_dask.options.descriptors import DistanceChoice, n0_option
from graphon_dask.options.reading import ReadOptions
from graphon_dask.options.runtime import Runtime


def _replicates_option(what: str) -> Any:
    return option(999, what, int, least=1)


@dataclass(frozen=True)
class PairOptions:
    inputs: tuple[str, ...] = inputs_option()
    method: str = option("bootstrap", "the test; both sees the most", words=("bootstrap", "split", "motifs", "both"))
    replicates: int = _replicates_option("null draws or permutations")
    seed: int = seed_option()
    n0: int | None = n0_option()
    distance: DistanceChoice = group(DistanceChoice)
    store: str = store_option("a store whose graphs may be named, and which keeps the result")
    reading: ReadOptions = group(ReadOptions)
    runtime: Runtime = group(Runtime)


@dataclass(frozen=True)
class PairDesign:
    """Which pairs are tested, and how their p-values are corrected."""

    method: str = option("bootstrap", "the test; both sees the most", words=("bootstrap", "motifs", "both"))
    against: str | None = option(None, "test this stored graph against each other one", str, metavar="NAME")
    correction: str = option("bh", "Benjamini-Hochberg or Holm", words=("bh", "holm"))
    alpha: float = option(0.05, "the level, after correction", float, least=1e-12, most=0.5)
    replicates: int = _replicates_option("the most null draws for a pair")
    seed: int = seed_option()


@dataclass(frozen=True)
class ManyPairsOptions:
    design: PairDesign = group(PairDesign)
    out: str | None = out_option()
    only: str | None = only_option()
    distance: DistanceChoice = group(DistanceChoice)
    collection: CollectionOptions = group(CollectionOptions)
    runtime: Runtime = group(Runtime)


@dataclass(frozen=True)
class StudyColumns:
    """The table's columns that shape a group test, besides that of the labels."""

    adjust: tuple[str, ...] = option(
        (), "columns to adjust for, such as site and age", str, many=True, metavar="COLUMN"
    )
    within: str | None = option(None, "the column of subjects, for repeated measures", str, metavar="COLUMN")
    numeric: tuple[str, ...] = option(
        (), "columns of --by or --adjust that are numbers", str, many=True, metavar="COLUMN"
    )


@dataclass(frozen=True)
class GroupOptions:
    groups: str | InMemoryTable = option(
        "", "a table of names and groups", str, words=("folders",), metavar="FILE", is_path=True, is_table=True
    )
    by: str | None = label_column_option()
    id_column: str | None = id_column_option()
    columns: StudyColumns = group(StudyColumns)
    pairwise: bool = option(False, "also test each pair of groups, with Holm's correction", bool)
    replicates: int = _replicates_option("permutations")
    seed: int = seed_option()
    only: str | None = only_option()
    distance: DistanceChoice = group(DistanceChoice)
    collection: CollectionOptions = group(CollectionOptions)
    runtime: Runtime = group(Runtime)
