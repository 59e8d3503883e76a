"""A methods paragraph with the settings that were used, and its references."""

from typing import Any, NamedTuple

from graphon_dask import __version__
from graphon_dask.errors import pluralize
from graphon_dask.methods.clustering.result import Clustering
from graphon_dask.methods.groups.result import GroupTestResult
from graphon_dask.methods.inference.many_pairs_result import ManyPairsResult
from graphon_dask.methods.inference.two_sample_result import TwoSampleResult
from graphon_dask.methods.layout.maps import perplexity_for
from graphon_dask.methods.metrics import Metric, metric_named
from graphon_dask.report.findings import Findings, Tests
from graphon_dask.report.wording import CORRECTIONS, join_words

# By the words that cite each in the text.
REFERENCES = {
    "Anderson 2001": "Anderson MJ (2001). A new method for non-parametric multivariate analysis of variance. "
    "Austral Ecology 26, 32-46.",
    "Anderson 2006": "Anderson MJ (2006). Distance-based tests for homogeneity of multivariate dispersions. "
    "Biometrics 62, 245-253.",
    "Blondel et al. 2008": "Blondel VD, Guillaume J-L, Lambiotte R, Lefebvre E (2008). Fast unfolding of communities "
    "in large networks. Journal of Statistical Mechanics, P10008.",
    "Freedman and Lane 1983": "Freedman D, Lane D (1983). A nonstochastic interpretation of reported significance "
    "levels. Journal of Business and Economic Statistics 1, 292-298.",
    "Sabanayagam et al. 2022": "Sabanayagam M, Vankadara LC, Ghoshdastidar D (2022). Graphon based clustering and "
    "testing of networks: algorithms and theory. International Conference on Learning Representations.",
    "van der Maaten and Hinton 2008": "van der Maaten L, Hinton G (2008). Visualizing data using t-SNE. "
    "Journal of Machine Learning Research 9, 2579-2605.",
}
# Each opens a bracket, which the method's settings close.
CLUSTER_METHODS = {
    "dsc": "spectral clustering of the distance matrix (DSC; Sabanayagam et al. 2022; ",
    "ssdp": "a semidefinite program on their similarities (SSDP; Sabanayagam et al. 2022; ",
    "modularity": "linking each to its nearest networks and maximising modularity by the Louvain method "
    "(Blondel et al. 2008; ",
}
K_CRITERIA = {"best": "modularity", "auto": "the eigengap of the normalised Laplacian"}
VERDICTS = {"clear": "stood apart", "overlapping": "overlapped", "none": "did not stand apart"}
NEGATIVE_WEIGHTS = {"drop": "dropped", "absolute": "taken by their absolute values"}


class MethodsText(NamedTuple):
    paragraphs: list[str]
    references: list[str]


def methods_text(findings: Findings) -> MethodsText:
    """Write a paragraph on the clusters and one on any tests, and list the works that they cite."""
    cluster_sentences = [
        *_input_sentences(findings),
        _histogram_sentence(findings.histogram_settings),
        findings.metric.description(),
        *_clustering_sentences(findings.clustering),
    ]
    if findings.geometry.tsne_xy is not None:
        cluster_sentences.append(_map_sentence(findings.geometry.n_anchors, len(findings.listed)))
    paragraphs = [" ".join(cluster_sentences)]
    test_sentences = _test_sentences(findings.tests)
    if test_sentences:
        paragraphs.append(" ".join(test_sentences))
    text = "".join(paragraphs)
    return MethodsText(paragraphs, [reference for citation, reference in REFERENCES.items() if citation in text])


def metric_of(test: GroupTestResult | ManyPairsResult | TwoSampleResult) -> Metric:
    return metric_named(test.metric, test.normalize)


def _input_sentences(findings: Findings) -> list[str]:
    """Say how many graphs were analysed, and what was dropped from them."""
    settings = findings.histogram_settings
    weighting = "weighted" if findings.is_weighted else "unweighted"
    sentences = [
        f"We analysed {pluralize(len(findings.names), 'network')} with graphon-dask {__version__}, taking each as an "
        f"undirected {weighting} graph without self-loops."
    ]
    if settings["keep_density"]:
        percent = 100 * settings["keep_density"]
        sentences.append(f"In each, the strongest edges were kept, up to {percent:g}% of all pairs of nodes.")
    if settings["negative_weights"] in NEGATIVE_WEIGHTS:
        sentences.append(f"Any negative weights were {NEGATIVE_WEIGHTS[settings['negative_weights']]}.")
    if settings["min_nodes"]:
        sentences.append(f"Networks of fewer than {settings['min_nodes']:,} nodes were left out.")
    if findings.skipped:
        sentences.append(f"In all, {pluralize(len(findings.skipped), 'input')} could not be used.")
    return sentences


def _histogram_sentence(settings: dict[str, Any]) -> str:
    n0 = settings["n0"]
    cells = "mean weights" if settings["weighted"] else "edge densities"
    return (
        f"Each network was summarised by a histogram of {n0} \N{MULTIPLICATION SIGN} {n0} {cells} between nodes "
        f"sorted by degree (Sabanayagam et al. 2022), with {settings['binning']} binning."
    )


def _clustering_sentences(clustering: Clustering) -> list[str]:
    """Say how the graphs were clustered, how the number of clusters was chosen, and how they were judged."""
    options = clustering.options
    method = CLUSTER_METHODS[options.used_method]
    if options.neighbors:
        method += f"scale from neighbour {options.neighbors}; "
    choice = "set beforehand"
    if isinstance(options.k, str):
        choice = f"chosen by {K_CRITERIA[options.k]}, with at most {options.max_k}"
    sentences = [
        f"The networks were clustered by {method}seed {options.seed}).",
        f"The number of clusters, {clustering.k}, was {choice}.",
    ]
    if clustering.landmarks and clustering.landmarks < len(clustering.labels):
        sentences.append(
            f"A sample of {clustering.landmarks:,} networks was clustered, and each other took the vote of its nearest "
            "among them."
        )
    if clustering.verdict and len(clustering.medoids) > 1:
        sentences.append(
            "Judged by dips in the number of networks along the lines between their centres, the clusters "
            f"{VERDICTS[clustering.verdict]}. Their statistics are descriptive and were not tested."
        )
    return sentences


def _map_sentence(n_anchors: int, n_listed: int) -> str:
    sentence = f"The map is a t-SNE (van der Maaten and Hinton 2008; perplexity {perplexity_for(n_anchors)})"
    if n_anchors < n_listed:
        sentence += f" of {n_anchors:,} networks, among which the others were placed"
    return f"{sentence}, with overlapping points moved apart."


def _test_sentences(tests: Tests) -> list[str]:
    """Describe all the tests. A sentence that is true of several comes only once."""
    sentences = []
    for test in reversed(tests.groups):
        sentences += _group_test_sentences(test)
    sentences += [_many_pairs_sentence(test) for test in tests.many]
    sentences += [_pair_sentence(test) for test in tests.pairs]
    return list(dict.fromkeys(sentences))


def _group_test_sentences(test: GroupTestResult) -> list[str]:
    """Describe a PERMANOVA and the tests that went with it."""
    comparison = test.details
    sentences = [_permanova_sentence(test)]
    if comparison.permuted == "within subjects" and metric_of(test).needs_fit:
        sentences.append("For this test, each part of the profile was scaled by its spread within subjects.")
    if comparison.dispersion_pvalue is not None:
        sentences.append("Unequal spread was tested by the distances to the groups' centres (Anderson 2006).")
    if comparison.statistics:
        sentences.append(
            f"The same permutations tested {len(comparison.statistics)} network statistics, corrected together by the "
            "step-down maximum statistic."
        )
    if comparison.pairwise:
        sentences.append("Tests of pairs of groups were corrected by Holm's method.")
    return sentences


def _permanova_sentence(test: GroupTestResult) -> str:
    """Say what was tested, what was adjusted for, and how the graphs were permuted."""
    comparison = test.details
    if comparison.groups:
        opening = f"Differences by {comparison.predictor} were"
    else:
        opening = f"A linear trend with {comparison.predictor} was"
    text = (
        f"{opening} tested in {len(test.tested.values):,} networks by PERMANOVA (Anderson 2001) on their distances "
        f"({metric_of(test)}), with {pluralize(comparison.replicates, 'permutation')} (seed {test.seed})"
    )
    if comparison.adjust:
        columns = join_words([f"{name} ({comparison.taken_as[name]})" for name in comparison.adjust])
        text += f", adjusting for {columns} by permuting the residuals of the reduced model (Freedman and Lane 1983)"
    if comparison.permuted == "within subjects":
        text += f"; permutations were within each {comparison.within}"
    elif comparison.permuted == "whole subjects":
        text += f"; the networks of each {comparison.within} were averaged and permuted as one"
    if comparison.strata:
        text += f"; permutations kept within {join_words(comparison.strata)}"
    return f"{text}."


def _pair_sentence(test: TwoSampleResult) -> str:
    how = _pair_method(test.method, f"({metric_of(test)}; {test.replicates:,} replicates)")
    return f"Single pairs of networks were compared by {how}."


def _many_pairs_sentence(test: ManyPairsResult) -> str:
    design = test.design
    how = _pair_method(design.method, f"({metric_of(test)}; up to {design.replicates:,} replicates)")
    correction = f"the {CORRECTIONS[design.correction]} correction at level {design.alpha:g}"
    return f"Many pairs of networks were compared by {how}, with {correction}."


def _pair_method(method: str, draws: str) -> str:
    """Describe a two-sample test. `draws` is a bracket with the metric and the replicates, for those that draw."""
    bootstrap = f"a bootstrap of the distance between their histograms under fitted null models {draws}"
    motifs = "their counts of edges, wedges, triangles, 3-paths and 4-cycles, with jackknife variances"
    return {
        "bootstrap": bootstrap,
        "motifs": motifs,
        "both": f"{bootstrap} and by {motifs}, taking twice the lesser p-value",
        "split": f"permuting random subgraphs of the two {draws}",
    }[method]
