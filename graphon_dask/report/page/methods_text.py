"""A methods paragraph with the settings that were used, and its references."""

from typing import Any

from graphon_dask import __version__
from graphon_dask.errors import pluralize
from graphon_dask.methods.clustering.result import Clustering
from graphon_dask.methods.inference.group_result import GroupTestResult
from graphon_dask.methods.inference.many_pairs_result import ManyPairsResult
from graphon_dask.methods.inference.two_sample_result import TwoSampleResult
from graphon_dask.methods.layout.maps import perplexity_for
from graphon_dask.methods.metrics import Metric, metric_named
from graphon_dask.report.conclusions import CORRECTIONS, listing
from graphon_dask.report.findings import Findings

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
VERDICTS = {"clear": "stood apart", "overlapping": "overlapped", "none": "did not stand apart"}


def methods_text(findings: Findings) -> tuple[list[str], list[str]]:
    """A paragraph on the clusters and one on any tests; and the references."""
    tests, settings = findings.tests, findings.histogram_settings
    on_clusters = [
        *_graphs(len(findings.names), len(findings.skipped), settings),
        _histogram(settings),
        findings.metric.description(),
        *_clusters(findings.clustering),
    ]
    if findings.geometry.places is not None:
        on_clusters.append(_map(findings.geometry.anchors, len(findings.listed)))
    on_tests = [
        *(sentence for test in reversed(tests.groups) for sentence in _group_test(test)),
        *(_many_pairs_test(test) for test in tests.many),
        *(_pair_test(test) for test in tests.pairs),
    ]
    paragraphs = [" ".join(dict.fromkeys(sentences)) for sentences in (on_clusters, on_tests) if sentences]
    return paragraphs, [reference for cited, reference in REFERENCES.items() if cited in "".join(paragraphs)]


def _map(anchors: int, listed: int) -> str:
    of = f" of {anchors:,} networks, among which the others were placed" if anchors < listed else ""
    return (
        f"The map is a t-SNE (van der Maaten and Hinton 2008; perplexity {perplexity_for(anchors)}){of}, "
        "with overlapping points moved apart."
    )


def metric_of(test: GroupTestResult | ManyPairsResult | TwoSampleResult) -> Metric:
    return metric_named(test.metric, test.normalize)


def _graphs(count: int, skipped: int, settings: dict[str, Any]) -> list[str]:
    sentences = [
        f"We analysed {pluralize(count, 'network')} with graphon-dask {__version__}, taking each as an undirected "
        f"{'weighted' if settings['weighted'] else 'unweighted'} graph without self-loops."
    ]
    if kept := settings["keep_density"]:
        sentences.append(f"In each, the strongest edges were kept, up to {100 * kept:g}% of all pairs of nodes.")
    if negative := {"drop": "dropped", "absolute": "taken by their absolute values"}.get(settings["negative_weights"]):
        sentences.append(f"Any negative weights were {negative}.")
    if least := settings["min_nodes"]:
        sentences.append(f"Networks of fewer than {least:,} nodes were left out.")
    if skipped:
        sentences.append(f"In all, {pluralize(skipped, 'input')} could not be used.")
    return sentences


def _histogram(settings: dict[str, Any]) -> str:
    n0, values = settings["n0"], "mean weights" if settings["weighted"] else "edge densities"
    return (
        f"Each network was summarised by a histogram of {n0} \N{MULTIPLICATION SIGN} {n0} {values} between nodes "
        f"sorted by degree (Sabanayagam et al. 2022), with {settings['binning']} binning."
    )


def _clusters(clustering: Clustering) -> list[str]:
    options = clustering.options
    method = {
        "dsc": "spectral clustering of the distance matrix (DSC; Sabanayagam et al. 2022; ",
        "ssdp": "a semidefinite program on their similarities (SSDP; Sabanayagam et al. 2022; ",
        "modularity": "linking each to its nearest networks and maximising modularity by the Louvain method "
        "(Blondel et al. 2008; ",
    }[options.used_method]
    neighbours = f"scale from neighbour {options.neighbors}; " if options.neighbors else ""
    chosen = {"best": "chosen by modularity", "auto": "chosen by the eigengap of the normalised Laplacian"}
    how = f"{chosen[str(options.k)]}, with at most {options.max_k}" if options.k in chosen else "set beforehand"
    sentences = [
        f"The networks were clustered by {method}{neighbours}seed {options.seed}).",
        f"The number of clusters, {clustering.k}, was {how}.",
    ]
    if (landmarks := clustering.landmarks) and landmarks < len(clustering.labels):
        sentences.append(
            f"A sample of {landmarks:,} networks was clustered, and each other took the vote of its nearest among them."
        )
    if clustering.verdict and clustering.labels.any():
        sentences.append(
            "Judged by dips in the number of networks along the lines between their centres, the clusters "
            f"{VERDICTS[clustering.verdict]}. Their statistics are descriptive and were not tested."
        )
    return sentences


def _group_test(test: GroupTestResult) -> list[str]:
    facts = test.details
    what = "Differences by" if facts.groups else "A linear trend with"
    text = (
        f"{what} {facts.predictor} {'were' if facts.groups else 'was'} tested in {len(test.tested.values):,} networks "
        f"by PERMANOVA (Anderson 2001) on their distances ({metric_of(test)}), with "
        f"{pluralize(facts.replicates, 'permutation')} (seed {test.seed})"
    )
    if facts.adjust:
        columns = listing([f"{name} ({facts.taken_as[name]})" for name in facts.adjust])
        text += f", adjusting for {columns} by permuting the residuals of the reduced model (Freedman and Lane 1983)"
    if facts.permuted == "within subjects":
        text += f"; permutations were within each {facts.within}"
    elif facts.permuted == "whole subjects":
        text += f"; the networks of each {facts.within} were averaged and permuted as one"
    if facts.strata:
        text += f"; permutations kept within {listing(facts.strata)}"
    sentences = [f"{text}."]
    if facts.permuted == "within subjects" and metric_of(test).needs_fit:
        sentences.append("For this test, each part of the profile was scaled by its spread within subjects.")
    if facts.dispersion_pvalue is not None:
        sentences.append("Unequal spread was tested by the distances to the groups' centres (Anderson 2006).")
    if rows := facts.statistics:
        sentences.append(
            f"The same permutations tested {len(rows)} network statistics, corrected together by the step-down "
            "maximum statistic."
        )
    if facts.pairwise:
        sentences.append("Tests of pairs of groups were corrected by Holm's method.")
    return sentences


def _pair_test(test: TwoSampleResult) -> str:
    how = _pair_method(test.method, f"({metric_of(test)}; {test.replicates:,} replicates)")
    return f"Single pairs of networks were compared by {how}."


def _many_pairs_test(test: ManyPairsResult) -> str:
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
