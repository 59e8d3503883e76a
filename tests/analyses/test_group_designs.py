import shutil

import numpy as np
import pandas as pd
import pytest
from samples import opened
from scipy import stats

import graphon_dask as gd
from graphon_dask.analyses import group_test
from graphon_dask.methods.groups import design as designs
from graphon_dask.methods.groups.comparison import compare_groups, plan_group_test
from graphon_dask.methods.groups.permanova import family_pvalues, permutations, sums_of_squares
from graphon_dask.methods.groups.study import parse_study

ROW = np.arange(24)
TABLE = pd.DataFrame(
    {
        "group": np.array(list("abc"))[ROW * ROW % 7 % 3],
        "site": np.array(list("xy"))[ROW // 3 % 2],
        "age": 20 + (ROW * 17 % 23) * 1.5,
        "subject": [f"s{k}" for k in ROW // 3],
        "visit": [f"v{k}" for k in ROW % 3],
        "arm": np.array(list("pq"))[ROW // 12],
    }
)
POINTS = np.sin(np.outer(ROW + 1, [1, 2, 3.5]) ** 2) + np.column_stack(
    [0.02 * TABLE.age, 0.5 * (TABLE.group == "a"), 0 * ROW]
)


def compared(points, table, by, pairwise=False, replicates=99, seed=0, **design):
    """The test of any rows, with their columns as the statistics."""
    columns = {name: [None if pd.isna(value) else str(value) for value in values] for name, values in table.items()}
    study = parse_study([f"g{i}" for i in range(len(points))], columns, by, **design)
    return compare_groups(
        plan_group_test(study, pairwise, replicates, seed),
        lambda wanted: [sums_of_squares(each, each.by_unit(points), replicates, seed) for each in wanted],
        {str(i): column for i, column in enumerate(points.T)},
    )


# From vegan 2.6-4: adonis2(dist(POINTS) ~ ... + by, by = "terms"), and RsquareAdj of the partial rda.
@pytest.mark.parametrize(
    ("by", "design", "expected"),
    [
        ("group", {}, (2.081122279, 0.1654162667, 0.08593210167)),
        ("group", {"adjust": ["site", "age"]}, (2.879494372, 0.2182187325, 0.1560002757)),
        ("age", {"adjust": ["site"], "numeric": ["age"]}, (0.4346544194, 0.01941795573, -0.02640453743)),
        ("visit", {"within": "subject"}, (0.964771005, 0.09815746694, -0.005152371941)),
        ("group", {"within": "subject", "adjust": ["age", "arm"]}, (2.799567254, 0.2291169764, 0.2258244823)),
        # On the subjects' means.
        ("arm", {"within": "subject"}, (0.08197244761, 0.01347793801)),
    ],
)
def test_the_figures_are_vegans(by, design, expected):
    found = compared(POINTS, TABLE, by, **design)
    assert (found.statistic, found.r_squared, found.adjusted_r_squared)[: len(expected)] == pytest.approx(
        expected, rel=1e-8
    )


def test_the_spread_is_an_analysis_of_variance_of_squared_distances():
    groups = [POINTS[TABLE.group == name] for name in "abc"]
    squares = [((group - group.mean(axis=0)) ** 2).sum(axis=1) * len(group) / (len(group) - 1) for group in groups]
    assert compared(POINTS, TABLE, "group").dispersion_statistic == pytest.approx(stats.f_oneway(*squares).statistic)


@pytest.mark.slow
def test_abide_adjusted_for_site_gives_vegans_figures(run, data):
    found = run(
        "test-groups",
        data / "abide.zip",
        groups=data / "abide-participants.tsv",
        by="diagnosis",
        adjust="site",
        replicates=19,
        no_matrix=True,
    )
    assert found["statistic"] == pytest.approx(0.5741028687, rel=1e-8)
    assert found["r_squared"] == pytest.approx(0.0006076583593, rel=1e-8)


def test_the_pvalue_is_that_of_refitting_permuted_residuals(monkeypatch):
    reduced = np.column_stack([np.ones(24), TABLE.age])
    monkeypatch.setattr(designs, "LEAST_HALVED", 25)
    full = np.column_stack([reduced, TABLE.group == "b", TABLE.group == "c"])

    def residuals(model, points):
        return points - model @ np.linalg.lstsq(model, points)[0]

    left, ratios = residuals(reduced, POINTS), []
    for order in permutations(np.zeros(24, int), range(200), 0):
        points = POINTS - left + left[np.argsort(order)]
        ratios.append((residuals(reduced, points) ** 2).sum() / (residuals(full, points) ** 2).sum())
    assert compared(POINTS, TABLE, "group", adjust=["age"], replicates=199).pvalue == np.mean(
        np.array(ratios) >= ratios[0]
    )


def test_many_groups_give_the_same_by_sparse_columns(monkeypatch):
    dense = compared(POINTS, TABLE, "subject")
    monkeypatch.setattr(designs, "MOST_DENSE_GROUPS", 2)
    sparse = compared(POINTS, TABLE, "subject")
    for key in ("statistic", "pvalue", "adjusted_r_squared", "dispersion_statistic", "degrees_of_freedom"):
        assert getattr(sparse, key) == pytest.approx(getattr(dense, key))


def test_permutations_stay_in_their_strata_and_cover_them():
    strata = np.array([1, 0, 1, 0, 1])
    orders = permutations(strata, range(200), 0)
    assert (strata[orders] == strata).all()
    assert orders[0].tolist() == [0, 1, 2, 3, 4]
    assert len(np.unique(orders, axis=0)) == 12


@pytest.mark.slow
def test_sites_that_differ_in_mean_spread_and_mix_keep_the_level():
    site = np.repeat([0, 1], [20, 60])
    label = np.concatenate([np.arange(20) < 10, np.arange(60) < 4])
    table, rng = pd.DataFrame({"label": label, "site": site}), np.random.default_rng(0)
    trials = (rng.normal(3 * site, np.where(site, 1, 4), (2, 80)).T for _ in range(200))
    found = [
        compared(points, table, "label", adjust=["site"], replicates=19, seed=i) for i, points in enumerate(trials)
    ]
    assert found[0].strata == ["site"]
    assert sum(each.pvalue <= 0.05 for each in found) <= stats.binom.ppf(0.99, 200, 0.05)


def test_a_confounder_that_acts_along_a_curve_keeps_the_level(caplog):
    rng, found = np.random.default_rng(0), []
    for seed in range(100):
        age = rng.random(120)
        table = pd.DataFrame({"ill": age + rng.normal(0, 0.2, 120) > 0.75, "age": age})
        points = rng.normal(6 * age**2, 0.4, (2, 120)).T
        found.append(compared(points, table, "ill", adjust=["age"], replicates=19, seed=seed))
    assert found[0].strata == ["bands of age"]
    assert sum(each.pvalue <= 0.05 for each in found) <= stats.binom.ppf(0.99, 100, 0.05)
    assert compared(points + table[["ill"]].to_numpy(), table, "ill", adjust=["age"]).pvalue == 0.01
    compared(points, table.assign(ill=age > 0.5), "ill", adjust=["age"])
    assert "far from linear" in caplog.text


def test_each_statistic_has_the_classical_effect_size():
    found = {
        row["name"]: row
        for row in compared(np.column_stack([POINTS, 0.1 + 0 * ROW]), TABLE, "arm", replicates=1999).statistics
    }
    first, second = POINTS[:12, 1], POINTS[12:, 1]
    classical = stats.ttest_ind(second, first)
    assert found["1"]["means"] == pytest.approx({"p": first.mean(), "q": second.mean()})
    assert found["1"]["cohens_d"] == pytest.approx(classical.statistic * (2 / 12) ** 0.5)
    assert found["1"]["pvalue"] == pytest.approx(classical.pvalue, abs=0.04)
    assert found["3"]["r_squared"] == 0
    assert found["3"]["adjusted_pvalue"] == 1
    assert found["3"]["cohens_d"] is None
    (trend, *_) = compared(POINTS[:, :1], TABLE, "age", numeric=["age"]).statistics
    assert trend["difference"] == pytest.approx(stats.linregress(TABLE.age, POINTS[:, 0]).slope)


def test_the_step_down_correction_by_hand():
    shares = np.array([[0.5, 0.3, 0.2], [0.1, 0.6, 0.0], [0.4, 0.1, 0.1], [0.0, 0.0, 0.35]])
    assert family_pvalues(shares).tolist() == [0.5, 0.75, 0.75]


def test_unequal_spread_is_told_from_a_shift():
    noise, wide = np.random.default_rng(0).normal(size=(24, 5)), (TABLE.arm == "q").to_numpy()[:, None]
    spread, shift = compared(noise * (1 + 3 * wide), TABLE, "arm"), compared(noise + 2 * wide, TABLE, "arm")
    assert spread.dispersion_pvalue == shift.pvalue == 0.01
    assert shift.dispersion_pvalue > 0.05


def test_pairs_of_groups_are_tested_alone_and_corrected():
    points = POINTS + 3 * (TABLE.visit == "v2").to_numpy()[:, None]
    found = compared(points, TABLE, "visit", pairwise=True, replicates=199).pairwise
    alone = compared(points[ROW % 3 > 0], TABLE[ROW % 3 > 0], "visit", replicates=199)
    assert [(pair["a"], pair["b"]) for pair in found] == [("v0", "v1"), ("v0", "v2"), ("v1", "v2")]
    assert [pair["adjusted_pvalue"] <= 0.05 for pair in found] == [False, True, True]
    assert found[2]["statistic"] == pytest.approx(alone.statistic)
    assert found[2]["pvalue"] == pytest.approx(alone.pvalue)
    assert found[2]["adjusted_pvalue"] == pytest.approx(0.015)


@pytest.mark.parametrize(
    ("by", "design", "message"),
    [
        ("arm", {"adjust": ["subject"]}, "'arm' is wholly confounded with 'subject'"),
        ("visit", {"adjust": ["day"], "within": "subject"}, "confounded with 'day' within subjects"),
        ("group", {"adjust": ["group"]}, "more than one of"),
        ("group", {"numeric": ["age"]}, "does not use"),
        ("group", {"numeric": ["group"]}, "is numeric, but holds 'a'"),
        ("group", {"adjust": ["empty"]}, "has no value"),
        ("one", {"numeric": ["one"]}, "the same 'one'"),
        ("row", {}, "one graph. To test for a trend with it, pass --numeric row"),
        ("age", {"numeric": ["age"], "pairwise": True}, "is numeric"),
        ("arm", {"within": "half"}, "2 subjects are too few"),
    ],
)
def test_refusals(by, design, message):
    table = TABLE.assign(day=ROW % 3, empty=None, one=1, row=ROW, half=ROW // 12)
    with pytest.raises(gd.InputError, match=message):
        compared(POINTS, table, by, **design)


def test_how_each_column_is_taken(caplog):
    table = TABLE.assign(batch=ROW % 4, noted=["unknown", *TABLE.age[1:] // 3])
    assert compared(POINTS, table, "arm", adjust=["age", "batch"]).taken_as == {
        "arm": "categorical",
        "age": "numeric",
        "batch": "categorical",
    }
    assert compared(POINTS, table, "arm", adjust=["batch"], numeric=["batch"]).taken_as["batch"] == "numeric"
    assert not caplog.text
    compared(POINTS, table, "arm", adjust=["noted"])
    assert "not as numbers, since it holds 'unknown'" in caplog.text
    assert len(compared(POINTS, table.assign(years=ROW // 2), "years").groups) == 12
    assert "--numeric years" in caplog.text


def test_missing_values_leave_graphs_out_and_single_visits_change_nothing(caplog):
    gaps = compared(POINTS, TABLE.assign(age=TABLE.age.where(ROW > 1)), "visit", adjust=["age"], within="subject")
    assert "No value of 'age' for 2 graphs, left out: 'g0', 'g1'" in caplog.text
    assert "1 had one visit" in caplog.text
    assert gaps.statistic == pytest.approx(
        compared(POINTS[3:], TABLE[3:], "visit", adjust=["age"], within="subject").statistic
    )


@pytest.mark.slow
def test_a_small_shift_in_every_subject_is_found_only_when_paired():
    rng = np.random.default_rng(0)
    densities = np.repeat(rng.uniform(0.2, 0.5, 12), 2) + [0, 0.03] * 12
    graphs = [gd.sample_graph([[density]], 100, seed=rng) for density in densities]
    table = pd.DataFrame({"visit": ["<b>pre", "post"] * 12, "subject": ROW // 2})
    paired = gd.group_test(graphs, table, by="visit", within="subject", pairwise=True, seed=0)
    assert paired.pvalue <= 0.01 < 0.2 < gd.group_test(graphs, table.visit, seed=0).pvalue
    edges = paired.statistics.set_index("name").loc["edges"]
    assert edges.difference == pytest.approx(0.03 * 4950, rel=0.2)
    assert edges.adjusted_pvalue < 0.01
    assert paired.pairwise[["a", "b"]].to_numpy().tolist() == [["<b>pre", "post"]]
    assert "<b>" not in paired._repr_html_()
    assert paired._repr_html_().count("&lt;b&gt;pre") == 3


@pytest.fixture
def people(nets):
    names = sorted(path.stem for path in nets.glob("*.edges"))
    table = TABLE[::2].assign(name=names, kind=[name[:2] for name in names])
    table.to_csv("people.csv", index=False)
    return table


@pytest.mark.slow
@pytest.mark.parametrize(("metric", "within"), [("hellinger", None), ("profile", None), ("profile", "site")])
def test_the_command_equals_the_function_in_any_slabs(run, nets, people, metric, within, monkeypatch):
    options = {
        "by": "visit",
        "adjust": ["age", "kind"],
        "pairwise": True,
        "metric": metric,
        "replicates": 99,
        "seed": 3,
    }
    options["within"] = within
    expected = gd.group_test(nets, people, **options)
    monkeypatch.setattr(group_test, "SLAB_ENTRIES", 12 * 8 if metric == "hellinger" else 12 * 40)
    found = run("test-groups", nets, groups="people.csv", no_matrix=True, **options)
    for key in ("statistic", "pvalue", "adjusted_r_squared", "dispersion_pvalue"):
        assert found[key] == pytest.approx(getattr(expected, key))
    np.testing.assert_allclose(pd.DataFrame(found["pairwise"]).statistic, expected.pairwise.statistic)
    assert [row["name"] for row in found["statistics"]] == expected.statistics.name.tolist()
    assert run("info")["distance_tiles_done"] == 0


@pytest.mark.slow
def test_each_design_is_stored_apart_with_its_groups(cli, run, nets, people):
    arguments = ("test-groups", nets, "--store", "s.zarr", "--groups", "people.csv", "--replicates", 999)
    said = cli(*arguments, "--by", "kind", "--adjust", "age", "--adjust", "site").out
    assert "Adjusted for age (numeric), site (categorical)." in said
    assert "  degree spread: mean " in said
    assert "Trend with age" in cli(*arguments, "--numeric", "age").out
    people.assign(age=people.age.to_numpy()[::-1]).to_csv("people.csv", index=False)
    run("test-groups", groups="people.csv", by="kind", adjust=["age", "site"])
    first, trend, _ = (opened(f"s.zarr/{result['path']}", consolidated=False) for result in run("info")["results"])
    assert first["group"].values.tolist() == [1] * 6 + [2] * 6
    assert trend["value"].values.tolist() == people.age.tolist()


def test_without_the_files_the_test_runs_and_says_what_it_lacks(run, nets, people, caplog):
    run("histograms", nets)
    shutil.move(nets, "elsewhere")
    before = run("test-groups", groups="people.csv", by="kind")
    assert "familiar statistics are not compared" in caplog.text
    after = run("test-groups", "elsewhere", groups="people.csv", by="kind")
    assert before["pvalue"] == after["pvalue"]
    assert before["statistics"] == []
    assert len(after["statistics"]) == 8


def test_graphs_that_share_a_row_are_permuted_together():
    graphs = {f"sub-{k // 3}_run-{k % 3}": gd.sample_graph([[0.2 + k // 3 / 20]], 40, seed=k) for k in range(12)}
    found = gd.group_test(graphs, {f"sub-{k}": "ab"[k // 2] for k in range(4)}, metric="l2", seed=0)
    assert found.details.permuted == "whole subjects"
    assert found.pvalue == pytest.approx(1 / 3, abs=0.05)
