"""GML: nested lists of keys and values."""

import re
from collections.abc import Iterator
from typing import Any

from graphon_dask.graphs.graph import Graph
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.builder import GraphBuilder
from graphon_dask.readers.notes import DIRECTED
from graphon_dask.readers.sources.files import File, LineError
from graphon_dask.readers.sources.limits import check_depth
from graphon_dask.readers.sources.text import read_text

TOKEN = re.compile(r'#[^\n]*|"[^"]*"?|[\[\]]|[^\s\[\]"]+')


def read_gml(file: File, options: ReadOptions) -> Iterator[Graph]:
    text = read_text(file, options.limits, whole_lines=False)
    builder, key = GraphBuilder(options), None
    path: list[str] = []
    values: dict[str, Any] = {}

    def fault(at: int, cause: str) -> LineError:
        return LineError(text.count("\n", 0, at) + 1, f"{cause}. Fix the file, or export it again.")

    for match in TOKEN.finditer(text):
        token = match[0]
        if token[0] == "#":
            continue
        if token == "]":
            if key is not None or not path:
                raise fault(match.start(), "a ] stands where none can")
            if len(path) == 2 and path[0] == "graph" and path[1] in ("node", "edge"):
                wanted = ("id",) if path[1] == "node" else ("source", "target")
                if missing := [name for name in wanted if name not in values]:
                    raise fault(match.start(), f"a {path[1]} has no {missing[0]}")
                if path[1] == "node":
                    builder.node(values["id"])
                else:
                    builder.edge(values["source"], values["target"], builder.weight_in(values))
            elif path == ["graph"]:
                yield builder.graph()
                builder = GraphBuilder(options)
            path.pop()
        elif key is None:
            if not (token[0].isalpha() or token[0] == "_"):
                raise fault(match.start(), f"expected a key, found {token[:40]!r}")
            key = token.lower()
        else:
            if token == "[":
                path.append(key)
                check_depth(len(path), options.limits)
                values = {} if len(path) == 2 else values
            elif path == ["graph"] and key == "directed" and token.strip('"') == "1":
                builder.notes[DIRECTED] = 0
            elif len(path) == 2:
                values.setdefault(key, token.strip('"'))
            key = None
    if path or key:
        raise fault(len(text) - 1, "the file ends inside a list, so it is truncated")
