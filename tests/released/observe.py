"""What a program can see of graphon-dask, through its public interface alone.

Run by version 0.1.0, this writes the files that `test_version_0_1.py` holds later versions to:

python tests/released/observe.py FOLDER
"""

import inspect
import json
import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np

import graphon_dask as gd

STORE = {"store": "s.zarr"}
LABELS = "nets/labels.csv"
PAIR = ["nets/W2-1.edges", "nets/W3-1.edges"]
# In order, since later ones use the store that earlier ones fill.
CALLS = {
    "simulate": ("simulate", None, {"out": "nets", "per_graphon": 5, "nodes": [60, 90], "seed": 3}),
    "inspect": ("inspect", PAIR, {}),
    "histograms": ("histograms", "nets", STORE),
    "distances": ("distances", None, STORE),
    "cluster auto": ("cluster", None, STORE),
    "cluster dsc": ("cluster", None, STORE | {"k": 4, "truth": LABELS, "out": "clusters.csv"}),
    "test": ("test", PAIR, {}),
    "test split": ("test", PAIR, {"method": "split"}),
    "test stored": ("test", ["W1-1", "W1-2"], STORE),
    "test-pairs": ("test-pairs", None, STORE | {"against": "W1-1", "out": "pairs.csv"}),
    "test-groups": ("test-groups", None, STORE | {"groups": LABELS}),
    "nearest": ("nearest", PAIR[0], STORE | {"n": 3}),
    "cluster ssdp": ("cluster", None, STORE | {"k": 4, "method": "ssdp", "metric": "hellinger"}),
    "report": ("report", None, STORE | {"out": "report.html"}),
    "info": ("info", None, STORE),
}


def help_text(*words):
    command = [sys.executable, "-m", "graphon_dask", *words, "--help"]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def flags():
    commands = re.findall(r"^    ([a-z][a-z-]+)(?:  |$)", help_text(), re.M)
    return {name: sorted(set(re.findall(r"^  (--?[a-z][\w-]*)", help_text(name), re.M))) for name in commands}


def signatures():
    found = {}
    for name in gd.__all__:
        if name != "InputError":
            parameters = inspect.signature(getattr(gd, name)).parameters.values()
            found[name] = [[each.name, each.kind.name, repr(each.default)] for each in parameters]
    return found


def command_results(client=None):
    results = {key: gd.run(name, inputs, client=client, **options) for key, (name, inputs, options) in CALLS.items()}
    for result in results.values():
        result.pop("devices", None)
    results["columns"] = {name: Path(name).read_text().splitlines()[0] for name in ("clusters.csv", "pairs.csv")}
    results["figures"] = dict.fromkeys(gd.figures("s.zarr", client=client), True)
    return json.loads(json.dumps(results).replace(str(Path.cwd()), "."))


def sampled(seed):
    return [gd.sample_graph(name, 40 + i, seed=seed + i) for name in ("W1", "W2", "W4") for i in range(4)]


def estimators():
    return {"DSC": gd.DSC(3), "SSDP": gd.SSDP(3, metric="hellinger"), "GraphonHistogram": gd.GraphonHistogram()}


def used(fitted):
    """What fitted estimators make of new graphs."""
    graphs = sampled(100)
    found = {name: fitted[name].predict(graphs).tolist() for name in ("DSC", "SSDP")}
    found["labels"] = [fitted[name].labels_.tolist() for name in ("DSC", "SSDP")]
    return found | {"rows": fitted["GraphonHistogram"].transform(graphs[:2]).tolist()}


def python_results():
    graphs = sampled(0)
    test = gd.two_sample_test(graphs[0], graphs[1], seed=0)
    weights = np.add.outer(np.arange(6), np.arange(6))
    return {
        "histogram": gd.histogram(graphs[0]).tolist(),
        "floor": gd.histogram(graphs[0], 3, binning="floor").tolist(),
        "distance": gd.distance(graphs[0], graphs[5], metric="hellinger", normalize="density"),
        "pairwise": gd.pairwise_distances(graphs[::4]).tolist(),
        "test": {"statistic": test.statistic, "pvalue": test.pvalue, "draws": len(test.null)},
        "kept": gd.as_graph(weights, keep_density=0.4, weighted=True).adjacency().toarray().tolist(),
        "estimators": used({name: each.fit(graphs) for name, each in estimators().items()}),
    }


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    seen = {"flags": flags(), "signatures": signatures(), "commands": command_results(), "python": python_results()}
    (folder / "interface.json").write_text(json.dumps(seen, sort_keys=True) + "\n")
    (folder / "estimators.pickle").write_bytes(pickle.dumps({k: v.fit(sampled(0)) for k, v in estimators().items()}))
