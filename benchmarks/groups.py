"""The group test: beside vegan, which needs Rscript, and its level and power under each design."""

import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import graphon_dask as gd
from benchmarks.measure import data_folder, header, row, run_chosen
from benchmarks.trials import LEVEL, TRIALS
from graphon_dask.methods.descriptors.distance import histogram_points
from graphon_dask.methods.descriptors.profile import features_and_statistics
from graphon_dask.methods.descriptors.profile_blocks import STATISTICS
from graphon_dask.methods.descriptors.registry import describe_graphs
from graphon_dask.methods.groups.comparison import compare_groups, plan_group_test
from graphon_dask.methods.groups.permanova import sums_of_squares
from graphon_dask.methods.groups.study import parse_study

ADONIS = """
suppressMessages(library(vegan))
files <- commandArgs(TRUE)
distances <- as.dist(as.matrix(read.table(files[1])))
found <- adonis2(as.formula(files[3]), read.csv(files[2]), permutations = 0, by = "terms")
cat(sprintf("%.12g", unlist(found[nrow(found) - 2, c("F", "R2")])))
"""


def vegan():
    """Through the command. vegan is given the stored matrix."""
    header("data", "model", "pseudo-F", "vegan's", "R²", "vegan's", "p")
    cases = [
        ("abide.zip", "abide-participants.tsv", "diagnosis", ["site"]),
        ("abide.zip", "abide-participants.tsv", "diagnosis", []),
        ("mice", "mice-participants.csv", "genotype", ["sex"]),
    ]
    with TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "adonis.R").write_text(ADONIS)
        for graphs, table, by, adjust in cases:
            store, table = folder / f"{graphs}.zarr", data_folder() / table
            ours = gd.run("test-groups", data_folder() / graphs, store=store, groups=table, by=by, adjust=adjust)
            stored = gd.open_store(store)
            np.savetxt(folder / "distances.txt", stored["distance"].values)
            people = pd.read_csv(table, sep=None, engine="python", index_col=0)
            people.loc[[name.split("_")[0] for name in stored["graph"].values]].to_csv(folder / "people.csv")
            model = " + ".join([*adjust, by])
            files = [folder / file for file in ("adonis.R", "distances.txt", "people.csv")]
            done = subprocess.run(["Rscript", *files, f"distances ~ {model}"], capture_output=True, check=True)
            statistic, share = map(float, done.stdout.split())
            figures = (f"{value:.10g}" for value in (ours["statistic"], statistic, ours["r_squared"], share))
            row(graphs, model, *figures, ours["pvalue"])


def _described(graphs):
    statistics = np.array([features_and_statistics(graph)[1] for graph in graphs])
    return histogram_points(describe_graphs(graphs)["histogram"]), statistics


def _rejections(title, trial, **design):
    """`trial` gives rows, statistics and the table's columns, of which "label" is tested."""
    rejected = []
    for number in range(TRIALS):
        points, statistics, columns = trial(np.random.default_rng(number))
        texts = {name: [str(value) for value in values] for name, values in columns.items()}
        plan = plan_group_test(parse_study([""] * len(points), texts, "label", **design), False, 99, number)

        def squares_of(designs, points=points, number=number):
            return [sums_of_squares(each, each.by_unit(points), 99, number) for each in designs]

        found = compare_groups(plan, squares_of, dict(zip(STATISTICS, statistics.T, strict=True)))
        rejected.append([found.pvalue, found.dispersion_pvalue, min(s["adjusted_pvalue"] for s in found.statistics)])
    row(title, *(np.array(rejected) <= LEVEL).mean(axis=0))


def _header():
    header("no effect of the label, and", "main test", "spread", "any statistic")


def abide():
    graphs = list(gd.read_graphs(data_folder() / "abide.zip"))
    people = pd.read_csv(data_folder() / "abide-participants.tsv", sep="\t", index_col=0).loc[[g.name for g in graphs]]
    points, statistics = _described(graphs)

    def shuffled(rng):
        labels = people.groupby("site").diagnosis.transform(lambda values: rng.permutation(values.to_numpy()))
        return points, statistics, {"label": labels, "site": people.site}

    def by_site(rng):
        chances = {site: rng.uniform(0.1, 0.9) for site in sorted(set(people.site))}
        return points, statistics, {"label": rng.random(len(people)) < people.site.map(chances), "site": people.site}

    _header()
    _rejections("ABIDE, diagnosis shuffled within sites; `--adjust site`", shuffled, adjust=["site"])
    _rejections("ABIDE, labels whose chance follows the site; `--adjust site`", by_site, adjust=["site"])
    _rejections("the same, unadjusted", by_site)


def _graphs(densities, rng, n=60):
    return [gd.sample_graph(lambda u, v, p=p: p * (0.6 + 0.4 * (u + v)), n, seed=rng) for p in densities]


def simulated():
    """Each trial draws its graphs from a pool of 4,000, in which density rises with age."""
    rng = np.random.default_rng(0)
    ages = np.sort(rng.uniform(20, 80, 4000))
    points, statistics = _described(_graphs(0.15 + 0.003 * ages, rng))

    def confounded(rng):
        chosen = rng.choice(len(ages), 60, replace=False)
        labels = rng.random(60) < (ages[chosen] - 15) / 70
        return points[chosen], statistics[chosen], {"label": labels, "age": ages[chosen]}

    def oldest(rng):
        chosen = rng.choice(len(ages), 200, replace=False)
        labels = ages[chosen] + rng.normal(0, 12, 200) > 62
        return np.sqrt(points[chosen]), statistics[chosen], {"label": labels, "age": ages[chosen]}

    def visits(rng, constant):
        subjects = np.repeat(np.arange(16), rng.integers(1, 5, 16) if constant else 2)
        chosen = 50 * rng.choice(80, 16, replace=False)[subjects] + rng.choice(
            50, len(subjects), replace=len(subjects) > 50
        )
        labels = subjects % 2 if constant else np.arange(len(subjects)) % 2
        return points[chosen], statistics[chosen], {"label": labels, "subject": subjects}

    def plain(rng, each):
        chosen = rng.choice(len(ages), 4 * each, replace=False)
        return points[chosen], statistics[chosen], {"label": np.arange(4 * each) % 4}

    _header()
    _rejections("60 graphs, label and density both follow age; `--adjust age`", confounded, adjust=["age"])
    _rejections("the same, unadjusted", confounded)
    _rejections("200 graphs, the label is for the oldest, and age acts along a curve", oldest, adjust=["age"])
    _rejections("16 subjects, each in both conditions; `--within`", lambda rng: visits(rng, False), within="subject")
    _rejections(
        "16 subjects with 1 to 4 visits, each in one group; `--within`", lambda rng: visits(rng, True), within="subject"
    )
    _rejections("the same, without `--within`", lambda rng: visits(rng, True))
    for each in (4, 15):
        _rejections(f"four groups of {each}", lambda rng, each=each: plain(rng, each))


def paired():
    """12 subjects of densities 0.2 to 0.5, on 100 nodes. Each gains 0.03 at its second visit."""
    header("distance", "studies", "p ≤ 0.01 with `--within`", "p ≤ 0.05 without")
    table = pd.DataFrame({"visit": ["first", "second"] * 12, "subject": np.repeat(np.arange(12), 2)})
    studies = TRIALS // 10
    for metric in ("l2", "profile"):
        found = []
        for number in range(studies):
            rng = np.random.default_rng(number)
            densities = np.repeat(rng.uniform(0.2, 0.5, 12), 2) + [0, 0.03] * 12
            graphs = [gd.sample_graph([[density]], 100, seed=rng) for density in densities]
            options = {"by": "visit", "metric": metric, "seed": number}
            found.append(
                [gd.group_test(graphs, table, within=within, **options).pvalue for within in ("subject", None)]
            )
        row(metric, studies, *(np.array(found) <= [0.01, 0.05]).mean(axis=0))


if __name__ == "__main__":
    run_chosen(vegan, abide, simulated, paired)
