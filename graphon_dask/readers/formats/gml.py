"""GML: nested lists of keys and values."""

import re
from collections.abc import Iterator
from typing import Any

from graphon_dask.graphs.graph import UNCOUNTED, Graph
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.builder import GraphBuilder
from graphon_dask.readers.notes import DIRECTED
from graphon_dask.readers.sources.files import File, LineError
from graphon_dask.readers.sources.limits import check_depth
from graphon_dask.readers.sources.text import read_text

TOKEN = re.compile(r'#[^\n]*|"[^"]*"?|[\[\]]|[^\s\[\]"]+')
REQUIRED_KEYS = {"node": ("id",), "edge": ("source", "target")}


def read_gml(file: File, options: ReadOptions) -> Iterator[Graph]:
    """Read a graph from each top-level list 'graph [ node [ ... ] edge [ ... ] ]'."""
    text = read_text(file, options.limits, whole_lines=False)
    builder = GraphBuilder(options)
    key = None  # the key that waits for its value
    path: list[str] = []  # the keys of the lists that are open
    attributes: dict[str, Any] = {}  # of the node or edge that is open

    def error(offset: int, cause: str) -> LineError:
        return LineError(text.count("\n", 0, offset) + 1, f"{cause}. Fix the file, or export it again.")

    for match in TOKEN.finditer(text):
        token = match[0]
        if token[0] == "#":
            continue
        if token == "]":
            if key is not None or not path:
                raise error(match.start(), "a ] stands where none can")
            closed = path.pop()
            if path == ["graph"] and closed in REQUIRED_KEYS:
                for required in REQUIRED_KEYS[closed]:
                    if required not in attributes:
                        raise error(match.start(), f"a {closed} has no {required}")
                if closed == "node":
                    builder.node(attributes["id"])
                else:
                    builder.edge(attributes["source"], attributes["target"], builder.weight_in(attributes))
            elif not path and closed == "graph":
                yield builder.graph()
                builder = GraphBuilder(options)
        elif key is None:
            if not (token[0].isalpha() or token[0] == "_"):
                raise error(match.start(), f"expected a key, found {token[:40]!r}")
            key = token.lower()
        elif token == "[":
            path.append(key)
            check_depth(len(path), options.limits)
            if len(path) == 2:
                attributes = {}
            key = None
        else:
            value = token.strip('"')
            if len(path) == 2:
                attributes.setdefault(key, value)
            elif path == ["graph"] and key == "directed" and value == "1":
                builder.notes[DIRECTED] = UNCOUNTED
            key = None
    if path or key:
        raise error(len(text) - 1, "the file ends inside a list, so it is truncated")
