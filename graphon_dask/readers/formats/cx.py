"""CX and CX2, as NDEx serves them: a JSON list of aspects, such as {"nodes": [...]} and {"edges": [...]}."""

from typing import Any

HEADER_KEYS = {"numberVerification", "CXVersion", "metaData"}


def is_cx(aspects: list[Any]) -> bool:
    """Whether a list starts with a CX header, or has an aspect of edges whose source is called "s"."""
    if any(HEADER_KEYS & aspect.keys() for aspect in aspects[:3]):
        return True
    for aspect in aspects:
        if len(aspect) == 1:
            edges = aspect.get("edges")
            if edges and "s" in edges[0]:
                return True
    return False


def cx_to_node_link(aspects: list[dict[str, Any]]) -> dict[str, Any]:
    """Convert a CX or CX2 document to a dictionary of "nodes" and "edges"."""
    # CX keeps attributes apart from their edges: "po" gives the edges' ids, "n" the name and "v" the value.
    attributes_by_edge: dict[Any, dict[str, Any]] = {}
    for attribute in _elements(aspects, "edgeAttributes"):
        edge_ids = attribute["po"] if isinstance(attribute["po"], list) else [attribute["po"]]
        for edge_id in edge_ids:
            attributes_by_edge.setdefault(edge_id, {})[attribute["n"]] = attribute.get("v")

    # CX2 keeps them in each edge's "v", perhaps under an alias that is declared as "a".
    declarations = []
    for element in _elements(aspects, "attributeDeclarations"):
        declarations += element.get("edges", {}).items()
    name_of_alias = {declaration["a"]: name for name, declaration in declarations if "a" in declaration}

    edges = []
    for edge in _elements(aspects, "edges"):
        inline = {name_of_alias.get(key, key): value for key, value in edge.get("v", {}).items()}
        attributes = attributes_by_edge.get(edge.get("@id"), inline)
        edges.append(attributes | {"source": edge["s"], "target": edge["t"]})
    nodes = [{"id": node.get("@id", node.get("id"))} for node in _elements(aspects, "nodes")]
    return {"nodes": nodes, "edges": edges}


def _elements(aspects: list[dict[str, Any]], name: str) -> list[dict[str, Any]]:
    """All the elements of an aspect, which may come in several fragments."""
    return [element for aspect in aspects for element in aspect.get(name, [])]
