"""A methods paragraph with the settings that were used, and its references."""

from typing import Any

from graphon_dask import __version__
from graphon_dask.errors import pluralize
from graphon_dask.methods.layout.maps import perplexity_for
from graphon_dask.report.conclusions import CORRECTIONS, listing
from graphon_dask.report.findings import Findings, GroupTest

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
    tests, settings = findings.tests, findings.settings
    on_clusters = [
        *_graphs(len(findings.names), len(findings.skipped), settings),
        *_distance(settings),
        *_clusters(findings.clustering),
    ]
    if findings.geometry.places is not None:
        on_clusters.append(_map(findings.geometry.anchors, len(findings.listed)))
    on_tests = [
        *(sentence for test in reversed(tests.groups) for sentence in _group_test(test)),
        *(_pair_test(test.facts) + _correction(test.facts) for test in tests.many),
        *(_pair_test(test.facts) + "." for test in tests.pairs),
    ]
    paragraphs = [" ".join(dict.fromkeys(sentences)) for sentences in (on_clusters, on_tests) if sentences]
    return paragraphs, [reference for cited, reference in REFERENCES.items() if cited in "".join(paragraphs)]


def _map(anchors: int, listed: int) -> str:
    of = f" of {anchors:,} networks, among which the others were placed" if anchors < listed else ""
    return (
        f"The map is a t-SNE (van der Maaten and Hinton 2008; perplexity {perplexity_for(anchors)}){of}, "
        "with overlapping points moved apart."
    )


def distance_name(made: dict[str, Any]) -> str:
    return made["metric"] + (", normalised by density" if made.get("normalize") else "")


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


def _distance(settings: dict[str, Any]) -> list[str]:
    n0, values = settings["n0"], "mean weights" if settings["weighted"] else "edge densities"
    histogram = (
        f"Each network was summarised by a histogram of {n0} \N{MULTIPLICATION SIGN} {n0} {values} between nodes "
        f"sorted by degree (Sabanayagam et al. 2022), with {settings['binning']} binning."
    )
    if settings["metric"] == "profile":
        return [
            histogram,
            "To it were added the distributions of degrees, of the spread of neighbours' degrees and of clustering "
            "coefficients, the degree correlation, and the outer eigenvalues of the regularised adjacency matrix. Each "
            "part was scaled by the usual distance between similar networks in the collection, and networks were "
            "compared by the Euclidean distance between the resulting profiles.",
        ]
    cells = "the square roots of their histograms" if settings["metric"] == "hellinger" else "their histograms"
    first = ", after dividing each histogram by its mean" if settings["normalize"] else ""
    return [histogram, f"Networks were compared by the root mean square difference of {cells}{first}."]


def _clusters(made: dict[str, Any]) -> list[str]:
    method = {
        "dsc": "spectral clustering of the distance matrix (DSC; Sabanayagam et al. 2022; ",
        "ssdp": "a semidefinite program on their similarities (SSDP; Sabanayagam et al. 2022; ",
        "modularity": "linking each to its nearest networks and maximising modularity by the Louvain method "
        "(Blondel et al. 2008; ",
    }[made["method"]]
    neighbours = f"scale from neighbour {made['neighbors']}; " if made.get("neighbors") else ""
    chosen = {"best": "chosen by modularity", "auto": "chosen by the eigengap of the normalised Laplacian"}
    how = f"{chosen[made['asked_k']]}, with at most {made['max_k']}" if made["asked_k"] in chosen else "set beforehand"
    sentences = [
        f"The networks were clustered by {method}{neighbours}seed {made['seed']}).",
        f"The number of clusters, {made['k']}, was {how}.",
    ]
    if (landmarks := made.get("landmarks", 0)) and landmarks < sum(each["size"] for each in made["clusters"]):
        sentences.append(
            f"A sample of {landmarks:,} networks was clustered, and each other took the vote of its nearest among them."
        )
    if "verdict" in made and len(made["clusters"]) > 1:
        sentences.append(
            "Judged by dips in the number of networks along the lines between their centres, the clusters "
            f"{VERDICTS[made['verdict']]}. Their statistics are descriptive and were not tested."
        )
    return sentences


def _group_test(test: GroupTest) -> list[str]:
    facts = test.facts
    what = "Differences by" if facts["groups"] else "A linear trend with"
    text = (
        f"{what} {test.predictor} {'were' if facts['groups'] else 'was'} tested in {len(test.groups.codes):,} networks "
        f"by PERMANOVA (Anderson 2001) on their distances ({distance_name(facts)}), with "
        f"{pluralize(facts['replicates'], 'permutation')} (seed {facts['seed']})"
    )
    if facts.get("adjust"):
        columns = listing([f"{name} ({facts['taken_as'][name]})" for name in facts["adjust"]])
        text += f", adjusting for {columns} by permuting the residuals of the reduced model (Freedman and Lane 1983)"
    if facts.get("permuted") == "within subjects":
        text += f"; permutations were within each {facts['within']}"
    elif facts.get("permuted") == "whole subjects":
        text += f"; the networks of each {facts['within']} were averaged and permuted as one"
    if facts.get("strata"):
        text += f"; permutations kept within {listing(facts['strata'])}"
    sentences = [f"{text}."]
    if facts.get("permuted") == "within subjects" and facts["metric"] == "profile":
        sentences.append("For this test, each part of the profile was scaled by its spread within subjects.")
    if facts.get("dispersion_pvalue") is not None:
        sentences.append("Unequal spread was tested by the distances to the groups' centres (Anderson 2006).")
    if rows := facts.get("statistics"):
        sentences.append(
            f"The same permutations tested {len(rows)} network statistics, corrected together by the step-down "
            "maximum statistic."
        )
    if facts.get("pairwise"):
        sentences.append("Tests of pairs of groups were corrected by Holm's method.")
    return sentences


def _pair_test(facts: dict[str, Any]) -> str:
    draws = ""
    if facts.get("method") != "motifs":
        draws = f"({distance_name(facts)}; {'up to ' if 'pairs' in facts else ''}{facts['replicates']:,} replicates)"
    bootstrap = f"a bootstrap of the distance between their histograms under fitted null models {draws}"
    motifs = "their counts of edges, wedges, triangles, 3-paths and 4-cycles, with jackknife variances"
    how = {
        "bootstrap": bootstrap,
        "motifs": motifs,
        "both": f"{bootstrap} and by {motifs}, taking twice the lesser p-value",
        "split": f"permuting random subgraphs of the two {draws}",
    }[facts.get("method", "bootstrap")]
    return f"{'Many' if 'pairs' in facts else 'Single'} pairs of networks were compared by {how}"


def _correction(facts: dict[str, Any]) -> str:
    return f", with the {CORRECTIONS[facts['correction']]} correction at level {facts['alpha']:g}."
