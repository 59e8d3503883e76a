"""The result of testing many pairs, from which the text, the JSON, the table and the report all draw."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from graphon_dask.options.inference import PairDesign


@dataclass(frozen=True)
class ManyPairsResult:
    """`columns` has an entry for each pair: its rows `a` and `b`, its `adjusted_pvalue`, and what the method adds."""

    design: PairDesign
    metric: str
    normalize: str | None
    columns: Mapping[str, np.ndarray]

    @property
    def is_rejected(self) -> np.ndarray:
        return self.columns["adjusted_pvalue"] <= self.design.alpha

    @property
    def n_pairs(self) -> int:
        return len(self.columns["a"])

    @property
    def n_rejected(self) -> int:
        return int(self.is_rejected.sum())

    def summary(self) -> dict[str, int]:
        return {"pairs": self.n_pairs, "rejected": self.n_rejected}

    def as_json(self) -> dict[str, Any]:
        """Return the keys that `test-pairs --json` promises."""
        design = self.design
        return self.summary() | {
            "method": design.method,
            "against": design.against,
            "correction": design.correction,
            "alpha": design.alpha,
            "replicates": 0 if design.method == "motifs" else design.replicates,
            "metric": self.metric,
            "normalize": self.normalize,
        }

    @classmethod
    def from_stored(cls, settings: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> Self:
        options = {entry.name: settings[entry.name] for entry in fields(PairDesign) if entry.name in settings}
        return cls(PairDesign(**options), settings["metric"], settings["normalize"], arrays)
