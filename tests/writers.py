"""Writers of every format, from other libraries where they have one. Each takes a networkx graph and a path."""

import json

import h5py
import igraph
import networkx as nx
import numpy as np
import pandas as pd
import scipy.io
import scipy.sparse as sp


def _matrix(graph):
    return nx.to_numpy_array(graph)


def _frame(graph, prefix=""):
    return nx.to_pandas_adjacency(nx.relabel_nodes(graph, {node: f"{prefix}{node}" for node in graph}))


def _sif(graph, path):
    lines = [f"n {u}\tpp\tn {v}\n" for u, v in graph.edges] + [f"n {u}\n" for u in nx.isolates(graph)]
    path.write_text("".join(lines))


def _gephi(graph, path):
    table = nx.to_pandas_edgelist(graph).rename(columns=str.title)
    table.assign(Type="Undirected", Id=table.index, Label="")[
        ["Source", "Target", "Type", "Id", "Label", "Weight"]
    ].to_csv(path, index=False)


def _matlab_73(graph, path):
    matrix = sp.csc_array(_matrix(graph))
    with h5py.File(path, "w", userblock_size=512) as file:
        group = file.create_group("adj")
        group.attrs["MATLAB_sparse"] = len(graph)
        group.update({"data": matrix.data, "ir": matrix.indices.astype("u8"), "jc": matrix.indptr.astype("u8")})
        file["coordinates"] = np.ones((3, len(graph)))
    with open(path, "r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file")


def _lines(rows):
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


def _metis(graph, path):
    rows = [[other + 1 for other in graph[node]] for node in graph]
    path.write_text(_lines([[len(graph), graph.number_of_edges()], *rows]))


def _dgcnn(graph, path):
    path.write_text(_lines([[1], [len(graph), 0], *([0, graph.degree[node], *graph[node]] for node in graph)]))


def _numbered_edges(graph):
    return [(u + 1, v + 1, weight) for u, v, weight in graph.edges(data="weight")]


def _dimacs(graph, path):
    size = ["p edge", len(graph), graph.number_of_edges()]
    path.write_text(_lines([["c a graph"], size, *(("e", *edge) for edge in _numbered_edges(graph))]))


def _cx(graph, path):
    edges = list(enumerate(graph.edges(data="weight")))
    aspects = {
        "numberVerification": [{"longNumber": 2**48 - 1}],
        "nodes": [{"@id": node} for node in graph],
        "edges": [{"@id": i, "s": u, "t": v} for i, (u, v, _) in edges],
        "edgeAttributes": [{"po": i, "n": "weight", "v": str(weight)} for i, (*_, weight) in edges],
    }
    path.write_text(json.dumps([{name: elements} for name, elements in aspects.items()]))


def _record(graph):
    *ends, weights = zip(*graph.edges(data="weight"), strict=True)
    return {"edge_index": list(map(list, ends)), "edge_weight": list(weights), "num_nodes": len(graph)}


def _igraph(graph):
    return igraph.Graph.Weighted_Adjacency(_matrix(graph).tolist(), "undirected")


def _sparse(kind):
    return lambda graph, path: sp.save_npz(path, sp.csr_array(_matrix(graph)).asformat(kind))


# These keep isolated nodes and weights.
WHOLE = {
    "matrix.txt": lambda g, p: np.savetxt(p, _matrix(g)),
    "triangle.csv": lambda g, p: np.savetxt(p, np.triu(_matrix(g)) + np.eye(len(g)), "%g", ","),
    "labelled.csv": lambda g, p: _frame(g, "area ").to_csv(p),
    "numbered.tsv": lambda g, p: _frame(g).to_csv(p, sep="\t"),
    "header-only.csv": lambda g, p: _frame(g).to_csv(p, index=False),
    "named-header-only.csv": lambda g, p: _frame(g, "V").to_csv(p, index=False),
    "rows-only.csv": lambda g, p: _frame(g, "r").to_csv(p, header=False),
    "shuffled.csv": lambda g, p: _frame(g, "r").iloc[:, ::-1].to_csv(p),
    "german.csv": lambda g, p: _frame(g, "r").replace(0, np.nan).to_csv(p, sep=";", decimal=","),
    "r.txt": lambda g, p: _frame(g, "r ").to_csv(p, sep=" ", index_label=False),
    "coordinate.mtx": lambda g, p: scipy.io.mmwrite(p, sp.coo_array(_matrix(g)), symmetry="symmetric"),
    "array.mtx": lambda g, p: scipy.io.mmwrite(p, _matrix(g)),
    "dense.npy": lambda g, p: np.save(p, np.asfortranarray(_matrix(g))),
    "dense.npz": lambda g, p: np.savez_compressed(p, A=_matrix(g), labels=np.array([{}], object)),
    **{f"{kind}.npz": _sparse(kind) for kind in ("csr", "csc", "coo", "bsr")},
    "dense.mat": lambda g, p: scipy.io.savemat(p, {"sc": _matrix(g), "n": 5, "about": "text"}, do_compression=True),
    "struct.mat": lambda g, p: scipy.io.savemat(p, {"Problem": {"A": sp.csc_array(_matrix(g)), "id": 1}}),
    "old.mat": lambda g, p: scipy.io.savemat(p, {"sc": _matrix(g)}, format="4"),
    "hdf5.mat": _matlab_73,
    "g.graphml": nx.write_graphml,
    "g.gml": nx.write_gml,
    "g.gexf": nx.write_gexf,
    "g.net": nx.write_pajek,
    "igraph.gml": lambda g, p: igraph.Graph.Weighted_Adjacency(_matrix(g).tolist()).write_gml(str(p)),
    "igraph.graphml": lambda g, p: igraph.Graph.Weighted_Adjacency(_matrix(g).tolist()).write_graphml(str(p)),
    "links.json": lambda g, p: p.write_text(json.dumps(nx.node_link_data(g, edges="links"), indent=1)),
    "adjacency.json": lambda g, p: p.write_text(json.dumps(nx.adjacency_data(g))),
    "cytoscape.json": lambda g, p: p.write_text(json.dumps(nx.cytoscape_data(g))),
    "g.dot": lambda g, p: _igraph(g).write_dot(str(p)),
    "g.col": _dimacs,
    "g.cx": _cx,
    "matrix.dl": lambda g, p: p.write_text(f"DL N={len(g)}\nDATA:\n" + _lines(_matrix(g))),
    "edges.dl": lambda g, p: p.write_text(f"dl n={len(g)}\nformat=edgelist1\ndata:\n" + _lines(_numbered_edges(g))),
    "record.jsonl": lambda g, p: p.write_text(json.dumps(_record(g)) + "\n"),
    "record.parquet": lambda g, p: pd.DataFrame([_record(g)]).to_parquet(p),
    "matrix.xlsx": lambda g, p: _frame(g, "area ").to_excel(p),
}
NO_WEIGHTS = {"g.g6": nx.write_graph6, "g.s6": nx.write_sparse6, "g.adjlist": nx.write_adjlist, "g.sif": _sif}
NO_WEIGHTS |= {"g.metis": _metis, "dgcnn.txt": _dgcnn}
NO_ISOLATES = {
    "weighted.txt": nx.write_weighted_edgelist,
    "g.lgl": lambda g, p: _igraph(g).write_lgl(str(p), names=None, isolates=False),
    "gephi.csv": _gephi,
    "edges.parquet": lambda g, p: nx.to_pandas_edgelist(g).to_parquet(p),
    "named.parquet": lambda g, p: nx.to_pandas_edgelist(nx.relabel_nodes(g, "n{}".format)).to_parquet(p),
    "edges.xlsx": lambda g, p: nx.to_pandas_edgelist(g).to_excel(p),
    "edges.npy": lambda g, p: np.save(p, nx.to_pandas_edgelist(g).to_numpy()),
}
WRITERS = WHOLE | NO_WEIGHTS | NO_ISOLATES
BINARY = (".npy", ".npz", ".mat", ".xlsx", ".parquet")


def random_graph(seed, n=None, density=None):
    rng = np.random.default_rng(seed)
    graph = nx.fast_gnp_random_graph(n or int(rng.integers(8, 70)), density or rng.uniform(0.2, 0.6), seed=seed)
    graph.add_node(len(graph))
    nx.set_edge_attributes(graph, {edge: float(rng.integers(1, 999) / 8) for edge in graph.edges}, "weight")
    return graph
