"""Stored graphs as points: every distance is the Euclidean one between rows that follow from the stored rows."""

import json
import logging
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.methods.descriptors.distance import histogram_points, transform_histograms
from graphon_dask.methods.descriptors.profile_scales import Scales, profile_points
from graphon_dask.options.descriptors import DistanceChoice
from graphon_dask.runtime.workers import Workers
from graphon_dask.store.rows import Values, read_rows
from graphon_dask.store.schema import Attributes, fingerprint
from graphon_dask.store.snapshot import Snapshot

log = logging.getLogger("graphon_dask")

Rows = range | np.ndarray


@dataclass(frozen=True)
class Distance:
    """The profile has no points until it is given `scales`."""

    metric: str
    normalize: str | None
    scales: Scales = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        if self.is_profile and self.normalize:
            raise InputError("the profile cannot be normalised. Leave out --normalize, or give --metric hellinger.")

    def __str__(self) -> str:
        return self.metric + (", normalised by density" if self.normalize else "")

    @property
    def is_profile(self) -> bool:
        return self.metric == "profile"

    @property
    def descriptors(self) -> tuple[str, ...]:
        """What it needs of each graph besides the histogram."""
        return ("profile",) if self.is_profile else ()

    def settings(self) -> dict[str, Any]:
        """What a result that rests on this distance depends on."""
        scales = {"scales": fingerprint(json.dumps(self.scales, sort_keys=True).encode())} if self.is_profile else {}
        return {"metric": self.metric, "normalize": self.normalize, **scales}

    def points(self, values: Values) -> np.ndarray:
        """`values` has a stack of rows for each array."""
        if self.is_profile:
            return profile_points(values["histogram"], values["views"], self.scales)
        return histogram_points(transform_histograms(values["histogram"], self.metric, self.normalize))

    def read_points(self, store: Snapshot, rows: Rows) -> np.ndarray:
        arrays = ("histogram", "views") if self.is_profile else ("histogram",)
        return self.points({array: read_rows(store, array, rows) for array in arrays})


def chosen_distance(choice: DistanceChoice, stored: Attributes | None, for_bootstrap: bool = False) -> Distance:
    """The metric and normalisation asked for; or, if neither is, the store's.

    The bootstrap has no null model for the profile, and takes hellinger in its place.
    """
    normalize = "density" if choice.normalize == "density" else None
    if for_bootstrap and (choice.metric or getattr(stored, "metric", None)) == "profile":
        return Distance("hellinger", normalize)
    if stored is None or stored.metric is None or choice.metric or choice.normalize:
        for name, default in (("metric", "l2"), ("normalize", "none")):
            kept = getattr(stored, name, None)
            if not getattr(choice, name) and kept not in (None, default) and "profile" not in (kept, choice.metric):
                log.warning("Using --%s %s. To keep the store's, add --%s %s.", name, default, name, kept)
        return Distance(choice.metric or "l2", normalize)
    if stored.metric == "profile":
        log.info("Using the store's distance: --metric profile.")
    elif (stored.metric, stored.normalize) != ("l2", None):
        normalized = stored.normalize or "none"
        log.warning("Using the store's distance: --metric %s --normalize %s.", stored.metric, normalized)
    return Distance(stored.metric, stored.normalize)


def in_blocks(store: Snapshot, rows: Rows) -> list[Rows]:
    """Ascending rows, cut into blocks of the size of a tile."""
    size = store.attributes.tile_size
    return [rows[start : start + size] for start in range(0, len(rows), size)]


def gathered(workers: Workers, store: Snapshot, read: Callable[..., np.ndarray], rows: Rows) -> np.ndarray:
    """`read(store, rows=...)` for ascending rows, with the chunks read on the workers."""
    span = 16 * store.attributes.chunk_size
    cuts = np.searchsorted(rows, np.arange(span, rows[-1] + 1, span))
    blocks = [block for block in np.split(np.asarray(rows), cuts) if len(block)]
    return np.concatenate(workers.map(_read, [(read, store, block) for block in blocks]))


def _read(read: Callable[..., np.ndarray], store: Snapshot, rows: np.ndarray) -> np.ndarray:
    return read(store, rows=rows)
