"""Rendering a report as one HTML file that needs no network."""

import base64
import hashlib
import pickle
import re
from contextlib import suppress
from functools import cache
from importlib.resources import files

import jinja2
from markupsafe import Markup

from graphon_dask import __version__
from graphon_dask.errors import pluralize
from graphon_dask.methods.inference.motif_evidence import LEVEL
from graphon_dask.methods.layout.drawing import SIDE
from graphon_dask.report.colours import colour
from graphon_dask.report.conclusions import conclusions, group_conclusion, many_pairs_conclusion, pair_conclusion
from graphon_dask.report.findings import Findings, shown_clusters
from graphon_dask.report.page import comparison_parts
from graphon_dask.report.page.charts import rank_position
from graphon_dask.report.page.cluster_parts import cluster_cards, cluster_tree, cluster_warnings
from graphon_dask.report.page.columns import page_data
from graphon_dask.report.page.label_parts import label_counts
from graphon_dask.report.page.methods_text import methods_text, metric_of
from graphon_dask.report.page.outlier_parts import outlier_entries, outlier_mask
from graphon_dask.report.wording import STATISTIC_TERMS, format_number, format_percent, format_pvalue

SCRIPTS = ("colouring.js", "map.js", "gestures.js", "table.js", "page.js")


def render_page(findings: Findings) -> str:
    """Return the report's HTML, with its style, script and data inside it."""
    script = '"use strict";\n' + "\n".join(_read_asset(name) for name in SCRIPTS)
    cards = cluster_cards(findings)
    is_outlier = outlier_mask(findings)
    template = _environment().get_template("page.html")
    return template.render(
        findings=findings,
        conclusions=conclusions(findings),
        cluster_warnings=cluster_warnings(findings),
        cards=cards,
        tree=cluster_tree(cards, findings.geometry.centres),
        label_counts=label_counts(findings),
        outliers=outlier_entries(findings, is_outlier),
        n_outliers=int(is_outlier.sum()),
        n_listed_outliers=int(is_outlier[findings.listed].sum()),
        methods=methods_text(findings),
        data=page_data(findings, is_outlier) | {"gists": {card.label: card.gist for card in cards}},
        style=Markup(_read_asset("page.css")),
        script=Markup(script),
        # The page's policy lets only this script run, so a name could do nothing even if it escaped.
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _read_asset(name: str) -> str:
    return files(__package__).joinpath("assets", name).read_text("utf-8")


def _lighten_brackets(sentence: str) -> Markup:
    """Set what is in brackets lighter, so that the words read on their own."""
    light = Markup('<span class="note">{}</span>')
    # The split alternates between plain text and a bracket.
    parts = re.split(r"(\([^()]*\))", sentence)
    return Markup().join(light.format(part) if index % 2 else part for index, part in enumerate(parts))


class _TemplateCache(jinja2.FileSystemBytecodeCache):
    """Compiled templates, in a private folder of the user's. One that cannot be read or kept is compiled again."""

    def load_bytecode(self, bucket: jinja2.bccache.Bucket) -> None:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            super().load_bytecode(bucket)

    def dump_bytecode(self, bucket: jinja2.bccache.Bucket) -> None:
        with suppress(OSError):
            super().dump_bytecode(bucket)


def _template_cache() -> _TemplateCache | None:
    """Where templates are kept once compiled, which takes a tenth of a small job's time. None if there is no place."""
    try:
        return _TemplateCache(pattern=f"graphon-dask-{__version__}-{jinja2.__version__}-%s")
    except (OSError, RuntimeError):
        return None


@cache
def _environment() -> jinja2.Environment:
    """Set up the templates, with the filters and names that they use."""
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_read_asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        bytecode_cache=_template_cache(),
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
    environment.filters |= {
        "colour": colour,
        "commas": "{:,}".format,
        "lighten_brackets": _lighten_brackets,
        "metric": metric_of,
        "number": format_number,
        "percent": format_percent,
        "pluralize": pluralize,
        "pvalue": format_pvalue,
    }
    environment.globals |= {
        "DRAWING_SIDE": SIDE,
        "LEVEL": LEVEL,
        "STATISTIC_TERMS": STATISTIC_TERMS,
        "VERSION": __version__,
        "group_conclusion": group_conclusion,
        "many_pairs_conclusion": many_pairs_conclusion,
        "pair_conclusion": pair_conclusion,
        "parts": comparison_parts,
        "rank_position": rank_position,
        "shown_clusters": shown_clusters,
    }
    return environment
