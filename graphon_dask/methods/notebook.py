"""How a test's result looks in a notebook."""

from collections.abc import Iterable, Mapping
from html import escape
from typing import Any


def result_html(title: str, sentences: Iterable[str], tables: Mapping[str, Any]) -> str:
    """Lay out a title, sentences, and DataFrames by their captions. All text is escaped: some is the user's."""
    parts = [f"<p><strong>{escape(title)}</strong></p>", *(f"<p>{escape(text)}</p>" for text in sentences if text)]
    for caption, table in tables.items():
        if len(table):
            shown = table.map(_cell).to_html(index=False, escape=True, border=0)
            parts.append(f"<p><em>{escape(caption)}</em></p>{shown}")
    return f"<div>{''.join(parts)}</div>"


def _cell(value: Any) -> str:
    if isinstance(value, tuple):
        return " to ".join(map(_cell, value))
    return f"{value:.4g}" if isinstance(value, float) else str(value)
