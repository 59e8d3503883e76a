"""The estimators among scikit-learn's own, and the rule that places a new graph."""

import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import graphon_dask as gd
from graphon_dask.methods.placement import vote

GRAPHS = [gd.sample_graph(name, 50, seed=seed) for name in ("W1", "W4") for seed in range(5)]
LABELS = [0] * 5 + [1] * 5


def test_histograms_can_come_as_a_data_frame():
    pipeline = make_pipeline(gd.GraphonHistogram(2), StandardScaler()).set_output(transform="pandas")
    assert pipeline.fit_transform(GRAPHS).columns.tolist() == ["bin_1_1", "bin_1_2", "bin_2_1", "bin_2_2"]


def test_a_clusterer_takes_the_rows_of_a_data_frame():
    pipeline = make_pipeline(gd.GraphonHistogram(3).set_output(transform="pandas"), gd.DSC(2)).fit(GRAPHS)
    assert pipeline[-1].labels_.tolist() == LABELS
    assert pipeline.predict(GRAPHS[::-1]).tolist() == LABELS[::-1]


def test_a_data_frame_of_text_is_refused():
    with pytest.raises(gd.InputError, match="rows from GraphonHistogram"):
        gd.DSC(2).fit(pd.DataFrame([list("abcd")] * 3))


@pytest.mark.parametrize("estimator", [gd.DSC, gd.SSDP, gd.ModularityClustering])
def test_a_precomputed_distance_of_nan_is_refused(estimator):
    distances = gd.pairwise_distances(GRAPHS)
    fitted = estimator(2, metric="precomputed").fit(distances)
    assert fitted.predict(distances).tolist() == LABELS
    distances[0, 7] = np.nan
    with pytest.raises(gd.InputError, match="row 0, column 7 is NaN"):
        fitted.predict(distances)


def test_the_clustering_of_analyze_can_be_cloned_and_pickled():
    fitted = clone(gd.ModularityClustering(random_state=1)).fit(GRAPHS)
    assert pickle.loads(pickle.dumps(fitted)).predict(GRAPHS).tolist() == LABELS


def test_a_pickle_names_no_private_module():
    pickled = pickle.dumps([gd.ModularityClustering().fit(GRAPHS), gd.GraphProfile().fit(GRAPHS)])
    assert pickled.count(b"graphon_dask") == pickled.count(b"graphon_dask.methods.estimators")


def test_votes_weigh_by_the_inverse_square_and_only_seven_count():
    labels = np.array([[0, 1, 1, 2, 2, 2, 2, 2], [0, 1, 1, 1, 1, 1, 1, 1]])
    distances = np.array([[1, 1, 1, 2, 2, 2, 2, 2], [0, 1, 1, 1, 1, 1, 1, 1]], float)
    winners, support = vote(labels, distances)
    assert winners.tolist() == [1, 0]
    np.testing.assert_allclose(support, [2 / (1 + 2 + 4 / 4), 1])
