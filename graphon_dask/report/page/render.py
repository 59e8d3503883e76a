"""One HTML file that needs no network."""

import base64
import hashlib
import re
from functools import cache
from importlib.resources import files

import jinja2
from markupsafe import Markup

from graphon_dask import __version__
from graphon_dask.errors import pluralize
from graphon_dask.methods.layout.drawing import SIDE
from graphon_dask.report import conclusions as words
from graphon_dask.report.colours import colour
from graphon_dask.report.findings import Findings, tested_groups
from graphon_dask.report.page import cluster_parts, comparison_parts
from graphon_dask.report.page.charts import rank_position
from graphon_dask.report.page.columns import page_data
from graphon_dask.report.page.methods_text import methods_text, metric_of

SCRIPTS = ("colouring.js", "map.js", "gestures.js", "table.js", "page.js")


def render_page(findings: Findings) -> str:
    script = '"use strict";\n' + "\n".join(_asset(name) for name in SCRIPTS)
    cards, is_odd = cluster_parts.cluster_cards(findings), cluster_parts.odd_graphs(findings)
    return (
        _environment()
        .get_template("page.html")
        .render(
            f=findings,
            conclusions=words.conclusions(findings),
            has_groups=words.has_groups(findings),
            size_warning=cluster_parts.size_warning(findings),
            cards=cards,
            tree=cluster_parts.cluster_tree(cards, findings.geometry.centres),
            known=cluster_parts.label_counts(findings),
            odd_ones=cluster_parts.odd_ones(findings, is_odd),
            odd_count=int(is_odd.sum()),
            odd_listed=int(is_odd[findings.listed].sum()),
            methods=methods_text(findings),
            data=page_data(findings, is_odd) | {"gists": {card.label: card.gist for card in cards}},
            style=Markup(_asset("page.css")),
            script=Markup(script),
            # The page's policy lets only this script run, so a name could do nothing even if it escaped.
            script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        )
    )


def _asset(name: str) -> str:
    return files(__package__).joinpath("assets", name).read_text("utf-8")


def _with_asides(sentence: str) -> Markup:
    """The figures in brackets are set lighter, so that the words read on their own."""
    parts = re.split(r"(\([^()]*\))", sentence)
    aside = Markup('<span class="note">{}</span>')
    return Markup().join(aside.format(part) if place % 2 else part for place, part in enumerate(parts))


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
    environment.filters |= {"n": "{:,}".format, "counted": pluralize, "colour": colour, "metric": metric_of}
    environment.filters |= {"figure": words.figure, "percent": words.percent, "pvalue": words.pvalue_text}
    environment.filters["with_asides"] = _with_asides
    environment.globals |= {"words": words, "parts": comparison_parts, "rank_position": rank_position}
    environment.globals |= {"version": __version__, "side": SIDE, "tested_groups": tested_groups}
    return environment
