"""How a report writes numbers, lists and the names of statistics."""

from typing import NamedTuple

CORRECTIONS = {"bh": "Benjamini-Hochberg", "holm": "Holm"}


class Term(NamedTuple):
    """A statistic's name on the page, and what it is."""

    title: str
    meaning: str


STATISTIC_TERMS = {
    "nodes": Term("nodes", "the number of nodes"),
    "edges": Term("edges", "the number of edges"),
    "mean_degree": Term("mean degree", "how many neighbours a node has, on average"),
    "degree_spread": Term(
        "degree spread", "the degrees' standard deviation over their mean; high where there are hubs"
    ),
    "clustering_coefficient": Term(
        "clustering", "the share of a node's pairs of neighbours that are joined, on average"
    ),
    "assortativity": Term(
        "assortativity", "the correlation of degrees along edges; negative where hubs join small nodes"
    ),
    "components": Term("components", "the number of separate pieces"),
    "community_strength": Term(
        "community strength", "near 1 if the network is easy to cut in parts, as trees also are"
    ),
    "density": Term("density", "the share of all pairs of nodes that are joined"),
}


def join_words(words: list[str]) -> str:
    """Join one or more words, as in "a, b and c"."""
    if len(words) == 1:
        return words[0]
    return f"{', '.join(words[:-1])} and {words[-1]}"


def format_pvalue(pvalue: float) -> str:
    if pvalue < 0.0001:
        return "p < 0.0001"
    # Rounded to 0.05, a p-value of 0.0504 would look wrong beside "no difference".
    digits = 3 if 0.045 < pvalue < 0.055 else 2
    return f"p = {pvalue:.{digits}g}"


def format_percent(share: float) -> str:
    if 0.0001 <= share < 0.1:
        return f"{100 * share:.2g}%"
    return f"{share:.0%}"


def format_number(value: float) -> str:
    """Write a value as a whole number if it is one or is large, and otherwise to two or three significant digits."""
    if abs(value) >= 100 or value == round(value):
        # Adding 0.0 turns -0.0 into 0.0.
        return f"{value + 0.0:,.0f}"
    digits = 3 if abs(value) >= 0.1 else 2
    return f"{value:#.{digits}g}".removesuffix(".")
