"""Collects a graph from formats that list nodes and edges one at a time."""

import math
from array import array
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import IGNORED_WEIGHTS, Graph, from_pairs
from graphon_dask.options.reading import ReadOptions


class GraphBuilder:
    def __init__(self, options: ReadOptions) -> None:
        self.numbers: dict[Hashable, int] = {}
        self.declared: set[Hashable] = set()
        self.notes: dict[str, int] = {}
        self._options = options
        self._ends, self._weights = array("q"), array("d")
        self._unweighted = 0
        self.weight_names = (
            (options.parsing.weight_column.lower(),) if options.parsing.weight_column else ("weight", "value")
        )

    def node(self, name: Hashable) -> None:
        self.declared.add(name)
        self.numbers.setdefault(name, len(self.numbers))

    def edge(self, u: Hashable, v: Hashable, weight: Any = None) -> None:
        numbers = self.numbers
        self.numbered_edge(numbers.setdefault(u, len(numbers)), numbers.setdefault(v, len(numbers)), weight)

    def numbered_edge(self, u: int, v: int, weight: Any = None) -> None:
        self._ends.extend((u, v))
        self._unweighted += weight is None
        if self._options.reads_weights:
            self._weights.append(1 if weight is None else weight_of(weight))

    def weight_in(self, attributes: Mapping[str, Any]) -> Any:
        lowered = {str(key).lower(): value for key, value in attributes.items()}
        return next((lowered[name] for name in self.weight_names if lowered.get(name) is not None), None)

    def graph(self, n: int | None = None) -> Graph:
        pairs, weights = np.array(self._ends).reshape(-1, 2), None
        if self._unweighted < len(pairs) and self._options.reads_weights:
            weights = np.array(self._weights)
            if self._unweighted:
                self.notes["edges with no weight given weight 1"] = self._unweighted
        elif self._unweighted < len(pairs):
            self.notes[IGNORED_WEIGHTS] = 0
        if 0 < len(self.declared) < len(self.numbers):
            self.notes["nodes that only edges name were added"] = len(self.numbers) - len(self.declared)
        return from_pairs(pairs, len(self.numbers) if n is None else n, weights, self.notes)


def weight_of(weight: Any) -> float:
    try:
        value = float(weight)
    except (TypeError, ValueError, OverflowError):
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"has the weight {str(weight)[:80]!r}. Remove that edge, or give it a number.")
    return value
