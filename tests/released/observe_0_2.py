"""What a program can see of version 0.2.0, through its public interface alone.

Run by that version in an empty folder, this writes the files that `test_version_0_2.py` holds later versions to:

python tests/released/observe_0_2.py tests
"""

import json
import pickle
import shutil
import sys
from pathlib import Path

import fsspec
import numpy as np
import pandas as pd

import graphon_dask as gd

if __package__:
    from released import observe
else:
    import observe

STORE = {"store": "s.zarr"}
LABELS = "nets/labels.csv"
PAIR = ["nets/W2-1.edges", "nets/W3-1.edges"]
DESIGN = {"groups": "subjects.csv", "by": "group"}
JOB = 'store = "s.zarr"\nsteps = [{command = "distances", metric = "l2"}, {command = "cluster", k = 2}]'
# In order, since later ones use the store that earlier ones fill.
CALLS = {
    "inspect": ("inspect", [*PAIR, "empty.txt"], {}),
    "histograms": ("histograms", "nets", STORE | {"prune": True}),
    "distances": ("distances", None, STORE | {"out": "distances.csv"}),
    "cluster auto": ("cluster", None, STORE),
    "cluster again": ("cluster", None, STORE),
    "cluster ssdp": ("cluster", None, STORE | {"k": 4, "method": "ssdp", "metric": "hellinger"}),
    "cluster only": ("cluster", None, STORE | {"k": 2, "only": "W[14]-*"}),
    "cluster no matrix": ("cluster", None, STORE | {"k": 4, "no_matrix": True, "truth": LABELS}),
    "test": ("test", PAIR, {}),
    "test split": ("test", PAIR, {"method": "split"}),
    "test both": ("test", PAIR, {"method": "both", "normalize": "density"}),
    "test motifs": ("test", ["W1-1", "W4-1"], STORE | {"method": "motifs"}),
    "test-pairs": ("test-pairs", None, STORE | {"only": "W[14]-[12]", "out": "bootstrap.csv"}),
    "test-pairs motifs": ("test-pairs", None, STORE | {"method": "motifs", "out": "motifs.csv"}),
    "test-pairs both": ("test-pairs", None, STORE | {"method": "both", "against": "W1-1", "out": "both.csv"}),
    "cluster profile": ("cluster", None, STORE | {"k": 4, "metric": "profile", "out": "clusters.csv"}),
    "nearest": ("nearest", PAIR, STORE | {"n": 3, "out": "nearest.csv"}),
    "test-groups": ("test-groups", None, STORE | {"groups": LABELS, "pairwise": True}),
    "test-groups adjusted": ("test-groups", None, STORE | DESIGN | {"adjust": ["age"]}),
    "test-groups within": ("test-groups", None, STORE | DESIGN | {"within": "subject"}),
    "report": ("report", None, STORE | {"out": "report.html", "truth": LABELS}),
    "remove": ("remove", "W3-5", STORE),
    "info": ("info", None, STORE),
}
# These promise their keys, and not their choices.
CALLS_WITH_FREE_VALUES = {
    "analyze": ("analyze", "nets", {"truth": LABELS}),
    "cluster best": ("cluster", None, STORE | {"k": "best"}),
    "doctor": ("doctor", None, STORE),
}
TABLES = ("distances", "bootstrap", "motifs", "both", "clusters", "nearest", "graphon-analysis/graphs")

# The store in `tests/stores/` was made by `analyze` from tables at this URL, and then asked `STORED_CALLS`.
NETWORKS = "memory://networks"
ENDPOINTS = {"source_column": "a", "target_column": "b"}
STORED_CALLS = {
    "test": ("test", ["W1-1", "W4-1"], {"method": "both", "replicates": 99}),
    "test-pairs": ("test-pairs", None, {"against": "W1-1", "method": "both", "replicates": 99}),
    "test-groups": ("test-groups", None, {"groups": "labels.csv", "pairwise": True}),
    "cluster": ("cluster", None, {"k": 2}),
}


def simulate():
    result = gd.run("simulate", out="nets", per_graphon=5, nodes=[60, 90], seed=3)
    subjects = pd.read_csv(LABELS)[["name"]]
    subjects["group"] = ["before"] * 10 + ["after"] * 10
    subjects["subject"] = list("abcdefghij") * 2
    subjects["age"] = np.arange(20) * 7 % 20 + 20.5
    subjects.to_csv("subjects.csv", index=False)
    Path("empty.txt").touch()
    return result


def keys_of(value):
    """The keys at every depth, with None for all else. A list gives the keys that all its items share."""
    if isinstance(value, dict):
        return {key: keys_of(item) for key, item in value.items()}
    if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
        items = [keys_of(item) for item in value]
        return {key: inner for key, inner in items[0].items() if all(key in item for item in items)}
    return None


def command_results(client=None):
    """The results whose values are promised, and the keys of the others."""
    results = {"simulate": simulate()}
    for title, (command, inputs, options) in CALLS.items():
        results[title] = gd.run(command, inputs, client=client, **options)
    Path("job.toml").write_text(JOB)
    results["run"] = gd.run_job("job.toml", client=client)
    for result in [*results.values(), *results["run"]["steps"]]:
        if "devices" in result:
            result["devices"] = {}
    keys = {
        title: keys_of(gd.run(command, inputs, client=client, **options))
        for title, (command, inputs, options) in CALLS_WITH_FREE_VALUES.items()
    }
    results["columns"] = {name: Path(f"{name}.csv").read_text().splitlines()[0].split(",") for name in TABLES}
    analysis = gd.open_store("graphon-analysis/store.zarr")
    keys["open_store"] = dict.fromkeys([*analysis.variables, *analysis.attrs])
    keys["figures"] = dict.fromkeys(gd.figures("graphon-analysis/store.zarr", client=client))
    return {"values": json.loads(json.dumps(results).replace(str(Path.cwd()), ".")), "keys": keys}


def public_attributes(result):
    """Each public attribute, with its columns if it is a table."""
    names = [name for name in dir(result) if not name.startswith("_")]
    return {name: dict.fromkeys(getattr(getattr(result, name), "columns", ())) for name in names}


def python_keys(client=None):
    graphs = observe.sampled(0)
    labels = list("aaaabbbbcccc")
    keys = {
        "analyze": public_attributes(gd.analyze(graphs, truth=labels, client=client)),
        "two_sample_test": public_attributes(gd.two_sample_test(*graphs[:2], replicates=9)),
        "group_test": public_attributes(gd.group_test(graphs, labels, pairwise=True, replicates=9)),
        "Graph": public_attributes(graphs[0]),
    }
    # The manual does not name these.
    for owner, name in [("two_sample_test", "evidence"), ("group_test", "details"), ("group_test", "tested")]:
        keys[owner].pop(name, None)
    for name in ("DSC", "SSDP"):
        fitted = getattr(gd, name)("best").fit(graphs)
        keys[name] = dict.fromkeys(name for name in vars(fitted) if not name.startswith("_"))
    return keys


def estimators():
    return {"GraphProfile": gd.GraphProfile(), "DSC": gd.DSC(3, metric="profile"), "SSDP": gd.SSDP(3, metric="profile")}


def training_graphs():
    """Enough of them for the profile to shrink directions."""
    return observe.sampled(0) + observe.sampled(50)


def used(fitted):
    """What fitted estimators make of new graphs."""
    graphs = observe.sampled(100)
    return {
        "rows": fitted["GraphProfile"].transform(graphs[:2]).tolist(),
        "features": fitted["GraphProfile"].get_feature_names_out().tolist(),
        "predicted": [fitted[name].predict(graphs).tolist() for name in ("DSC", "SSDP")],
    }


def python_results():
    graphs = observe.sampled(0)
    pair = gd.two_sample_test(graphs[0], graphs[4], method="motifs")
    groups = gd.group_test(graphs, list("aaaabbbbcccc"), seed=0)
    return {
        "profile distances": gd.pairwise_distances(graphs, metric="profile")[0].tolist(),
        "motifs": {"statistic": pair.statistic, "ratios": pair.motifs["ratio"].tolist()},
        "groups": {name: getattr(groups, name) for name in ("statistic", "pvalue", "r_squared", "dispersion_pvalue")},
    }


def write_tables(folder):
    """Tables with two pairs of columns that could be the endpoints, and `labels.csv` in the working folder."""
    labels = {}
    for graphon in ("W1", "W4"):
        for number in range(1, 10):
            edges = gd.sample_graph(graphon, 24 + number, seed=number).edges.tolist()
            rows = [f"{row},{row + 1},{a},{b}\n" for row, (a, b) in enumerate(edges)]
            with fsspec.open(f"{folder}/{graphon}-{number}.csv", "w") as stream:
                stream.write("".join(["source,target,a,b\n", *rows]))
            labels[f"{graphon}-{number}"] = graphon
    pd.Series(labels, name="label").rename_axis("name").to_csv("labels.csv")


def stored_results(store):
    write_tables(NETWORKS)
    results = {"analyze": gd.run("analyze", NETWORKS, store=store, truth="labels.csv", chunk_size=16, **ENDPOINTS)}
    for title, (command, inputs, options) in STORED_CALLS.items():
        results[title] = gd.run(command, inputs, store=store, **options)
    for result in results.values():
        for key in ("devices", "computed", "reused", "distances_computed", "store", "table", "report"):
            result.pop(key, None)
    return results


if __name__ == "__main__":
    tests = Path(sys.argv[1])
    fitted = {name: estimator.fit(training_graphs()) for name, estimator in estimators().items()}
    seen = {
        "flags": observe.flags(),
        "signatures": observe.signatures(),
        "commands": command_results(),
        "attributes": python_keys(),
        "python": python_results(),
        "estimators": used(fitted),
        "stored": stored_results("stored.zarr"),
    }
    (tests / "released" / "interface-0.2.json").write_text(json.dumps(seen, sort_keys=True) + "\n")
    (tests / "released" / "estimators-0.2.pickle").write_bytes(pickle.dumps(fitted))
    shutil.copytree("stored.zarr", tests / "stores" / "v2-analyze.zarr", ignore=shutil.ignore_patterns("file"))
