"""The result of a test of two graphs, from which the text, the JSON, the report and the notebook all draw."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from graphon_dask.methods.inference.motif_comparison import MotifRatio
from graphon_dask.methods.inference.motif_evidence import LEVEL, MotifEvidence
from graphon_dask.methods.notebook import result_html

if TYPE_CHECKING:
    import pandas as pd

# The fields that stand in the JSON as they are.
PLAIN_FIELDS = (
    *("statistic", "pvalue", "method", "replicates", "n0", "seed", "observed"),
    *("names", "n_nodes", "n_edges", "metric", "normalize"),
)


@dataclass(frozen=True, kw_only=True)
class TwoSampleResult:
    """Whether two graphs differ, and how.

    `statistic` is the distance between the graphs, and `interval` the p-value's 95% Monte Carlo interval.
    The bootstrap and the split test compare `observed` with `null`. For the bootstrap `observed` is the statistic;
    for the split test it is the distance between the two graphs' mean subgraph histograms. The motif test draws
    nothing, so its `null` is empty and its interval a point.
    """

    statistic: float
    pvalue: float
    interval: tuple[float, float]
    method: str
    replicates: int
    n0: int
    seed: int
    observed: float
    null: np.ndarray = field(repr=False, compare=False)
    bootstrap_pvalue: float | None = field(repr=False)
    evidence: MotifEvidence = field(repr=False, compare=False)
    metric: str = field(repr=False)
    normalize: str | None = field(repr=False)
    names: list[str] = field(repr=False, compare=False)
    n_nodes: list[int] = field(repr=False, compare=False)
    n_edges: list[int] = field(repr=False, compare=False)
    # Of shape (2, n0, n0). A test that an earlier version stored may have none.
    histograms: np.ndarray | None = field(repr=False, compare=False)
    store_n0: int | None = field(default=None, repr=False, compare=False)

    @property
    def motifs(self) -> "pd.DataFrame":
        """A row for each motif: `name`, its excess in `a` and `b`, `ratio`, `interval`, `pvalue` and `differs`."""
        import pandas as pd

        return pd.DataFrame(map(asdict, self.evidence.ratios))

    @property
    def motif_pvalue(self) -> float:
        return self.evidence.pvalue

    @property
    def finding(self) -> str:
        """What differs, and by how much, in words."""
        return self.evidence.finding

    @property
    def warning(self) -> str | None:
        """That the method missed what the motifs show, if it did."""
        if self.method not in ("bootstrap", "split") or not self.motif_pvalue <= LEVEL < self.pvalue:
            return None
        return (
            f"The {'split test' if self.method == 'split' else 'bootstrap'} missed a difference that the motifs show "
            f"(p = {self.motif_pvalue:.2g}). It sees only the histograms; --method both tests for either kind."
        )

    def _repr_html_(self) -> str:
        title = f"Two-sample test ({self.method}): p = {self.pvalue:.3g}, at a distance of {self.statistic:.4g}"
        caption = "Each motif's count over a random graph's; for edges, the density. The ratio is b / a."
        return result_html(title, [self.finding, self.warning or ""], {caption: self.motifs})

    def as_json(self) -> dict[str, Any]:
        """Return the keys that `test --json` promises. A store keeps the same."""
        keys = {name: getattr(self, name) for name in PLAIN_FIELDS}
        keys |= {name: getattr(self, name) for name in ("motif_pvalue", "bootstrap_pvalue", "finding", "warning")}
        keys |= {"interval": list(self.interval), "motifs": self.evidence.records()}
        if self.store_n0 is not None:
            keys["store_n0"] = self.store_n0
        return keys

    def arrays(self) -> dict[str, np.ndarray]:
        """Return the arrays under their names in a store, which keeps them flat and none that is empty."""
        arrays = {"null": self.null, "histograms": self.histograms}
        return {name: values.ravel() for name, values in arrays.items() if values is not None and values.size}

    @classmethod
    def from_stored(cls, summary: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> Self:
        """Rebuild a result from its JSON and arrays. One from format 1 has no motifs."""
        ratios = tuple(_stored_ratio(motif) for motif in summary.get("motifs", ()))
        histograms = None
        if "histograms" in arrays:
            histograms = arrays["histograms"].reshape(2, summary["n0"], summary["n0"])
        return cls(
            **{name: summary[name] for name in PLAIN_FIELDS},
            interval=tuple(summary["interval"]),
            null=arrays.get("null", np.empty(0)),
            bootstrap_pvalue=summary.get("bootstrap_pvalue"),
            evidence=MotifEvidence(ratios, summary.get("motif_pvalue", 1.0), math.nan, summary.get("finding", "")),
            histograms=histograms,
            store_n0=summary.get("store_n0"),
        )


def _stored_ratio(motif: Mapping[str, Any]) -> MotifRatio:
    """Undo `MotifEvidence.records`, in which None stands for what JSON cannot hold."""
    a, b, ratio = (math.nan if motif[key] is None else motif[key] for key in ("a", "b", "ratio"))
    low, high = (math.inf if bound is None else bound for bound in motif["interval"])
    return MotifRatio(motif["name"], a, b, ratio, (low, high), motif["pvalue"], motif["differs"])
