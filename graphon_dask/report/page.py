"""One HTML file that needs no network."""

import base64
import hashlib
import io
from importlib.resources import files
from typing import Any

import jinja2
import numpy as np
from markupsafe import Markup
from matplotlib.figure import Figure

from graphon_dask import __version__
from graphon_dask.errors import tally
from graphon_dask.report.figures import PALETTE, colour, draw_all
from graphon_dask.report.findings import Findings, headline, size_warning


def render_page(findings: Findings) -> str:
    template, script = (files(__package__).joinpath(name).read_text("utf-8") for name in ("page.html", "page.js"))
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
    environment.filters |= {"n": "{:,}".format, "tally": tally}
    return environment.from_string(template).render(
        f=findings,
        headline=headline(findings),
        size_warning=size_warning(findings),
        images={name: _data_url(figure) for name, figure in draw_all(findings).items() if name != "map"},
        clusters=[_cluster(findings, entry) for entry in findings.clustering["clusters"]],
        data=_columns(findings),
        script=Markup(script),
        # The page's policy lets only this script run, so a name could do nothing even if it escaped.
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        version=__version__,
    )


def _data_url(figure: Figure) -> str:
    stream = io.BytesIO()
    figure.savefig(stream, format="png", dpi=130)
    return "data:image/png;base64," + base64.b64encode(stream.getvalue()).decode()


def _cluster(findings: Findings, entry: dict[str, Any]) -> dict[str, Any]:
    rows = findings.members(entry["label"])
    low, high = np.quantile(findings.from_centre[rows], [0.25, 0.75])
    outliers = rows[findings.from_centre[rows] > high + 1.5 * (high - low) + 1e-12][::-1]
    return entry | {
        "colour": colour(entry["label"]),
        "typical": list(dict.fromkeys([entry["typical"], *(findings.names[row] for row in rows[:3])]))[:3],
        "outliers": [findings.names[row] for row in outliers[:3]],
        "more_outliers": max(len(outliers) - 3, 0),
    }


def _columns(findings: Findings) -> dict[str, Any]:
    def short(values: np.ndarray) -> list[float]:
        return [float(f"{value:.4g}") for value in values]

    counts = {"cluster": findings.labels, "nodes": findings.n_nodes, "edges": findings.n_edges}
    measures = {"density": findings.densities, "silhouette": findings.silhouettes, "centre": findings.from_centre}
    measures |= dict(zip("xy", findings.positions.T, strict=True))
    columns = {key: values.tolist() for key, values in counts.items()} | {k: short(v) for k, v in measures.items()}
    return {"name": findings.names, "palette": PALETTE, **columns}
