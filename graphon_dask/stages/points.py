"""Stored graphs as points: every distance is the Euclidean one between rows that follow from the stored rows."""

import logging
from dataclasses import dataclass
from typing import Any

import numpy as np

from graphon_dask.methods.descriptors.distance import histogram_points, transformed
from graphon_dask.options.descriptors import DistanceChoice
from graphon_dask.store.rows import Values, read_rows
from graphon_dask.store.schema import Attributes
from graphon_dask.store.snapshot import Snapshot

log = logging.getLogger("graphon_dask")

Rows = range | np.ndarray


@dataclass(frozen=True)
class Distance:
    metric: str
    normalize: str | None

    def __str__(self) -> str:
        return self.metric + (", normalised by density" if self.normalize else "")

    @property
    def descriptors(self) -> tuple[str, ...]:
        """What it needs of each graph besides the histogram."""
        return ()

    def settings(self) -> dict[str, Any]:
        """What a result that rests on this distance depends on."""
        return {"metric": self.metric, "normalize": self.normalize}

    def points(self, values: Values) -> np.ndarray:
        """`values` has a stack of rows for each array."""
        return histogram_points(transformed(values["histogram"], self.metric, self.normalize))

    def read_points(self, store: Snapshot, rows: Rows) -> np.ndarray:
        return self.points({"histogram": read_rows(store, "histogram", rows)})


def chosen_distance(choice: DistanceChoice, stored: Attributes | None) -> Distance:
    """The metric and normalisation asked for; or, if neither is, the store's."""
    if stored is None or stored.metric is None or choice.metric or choice.normalize:
        for name, default in (("metric", "l2"), ("normalize", "none")):
            if not getattr(choice, name) and (kept := getattr(stored, name, None)) not in (None, default):
                log.warning("Using --%s %s. To keep the store's, add --%s %s.", name, default, name, kept)
        return Distance(choice.metric or "l2", "density" if choice.normalize == "density" else None)
    if (stored.metric, stored.normalize) != ("l2", None):
        log.warning(
            "Using the store's distance: --metric %s --normalize %s.", stored.metric, stored.normalize or "none"
        )
    return Distance(stored.metric, stored.normalize)


def in_blocks(store: Snapshot, rows: Rows) -> list[Rows]:
    """Ascending rows, cut into blocks of the size of a tile."""
    size = store.attributes.tile_size
    return [rows[start : start + size] for start in range(0, len(rows), size)]
