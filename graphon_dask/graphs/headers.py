"""What the names of a table's columns say about them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from graphon_dask.errors import InputError, abbreviate


def _any_of(words: str) -> str:
    """A regular expression that matches any one of the words, which are separated by white space."""
    return f"(?:{'|'.join(words.split())})"


# Only so many columns, and so much of each name, are searched. That bounds the time that a wide table takes.
MAX_COLUMNS = 200
MAX_NAME_LENGTH = 80

# The words and patterns below apply to names that `word` has normalised.
# Things that are often nodes.
NOUN = _any_of(
    """node vertex vertice vert vtx protein gene user region roi parcel area interactor participant neuron cell author
    character person people actor individual member agent student employee player team animal species sp taxon plant
    pollinator bee insect visitor host parasite paper article page word term item product movie film book drug disease
    compound city country airport station stop bank firm company account director board contact friend partner entity
    neighbou?r endpoint end point seed root body knoten nodo noeud sommet"""
)
KEY = _any_of("id identifier index idx ix number num no nr key code uid")
NAME = _any_of("name label symbol")
_QUALIFIER = _any_of("unique official entrez biogrid systematic preferred string uniprot ensembl pt")
# What is left of an endpoint's name without its mark: 'geneid' of 'gene_id_1'.
NODE_STEM = re.compile(rf"(?:(?:{NOUN}|{KEY}|{NAME})s?|{_QUALIFIER}){{0,5}}|[vnp]")
ENTITY = re.compile(rf"{NOUN}s?(?:{KEY}|{NAME})?|{KEY}{NOUN}")

SOURCE_WORD = _any_of(
    """source src from fro sender origin orig ego pre presynaptic head tail regulator tf citing follower caller parent
    bait predator consumer exporter lender winner donor nominator respondent ligand subject upstream out start
    begin init depart quelle von origen origem origine fuente fonte sorgente bron van desde de da
    источник 源 起点"""
)
TARGET_WORD = _any_of(
    """target tgt trg targ dst dest destination to sink receiver recipient alter post postsynaptic head tail regulated
    cited followee followed callee child prey resource importer borrower loser acceptor nominee receptor object
    downstream in end stop term arrivee ziel nach zu
    destino destinazione cible vers doel naar hasta para цель 目标 终点"""
)
_AROUND = rf"(?:(?:{NOUN}|{KEY}|{NAME}|{_QUALIFIER})s?){{0,3}}"
SOURCE = re.compile(rf"(?P<before>{_AROUND})(?P<role>{SOURCE_WORD})(?P<after>{_AROUND})")
TARGET = re.compile(rf"(?P<before>{_AROUND})(?P<role>{TARGET_WORD})(?P<after>{_AROUND})")
# These also name times, amounts and much else, so the column's values must confirm that it holds nodes.
VAGUE_WORDS = {"start", "begin", "end", "stop", "in", "out", "subject", "de", "da"}
# A mark tells the source from the target in two names that are otherwise the same, as in 'geneA' and 'geneB'.
MARKS = {
    **{"1": "2", "0": "1", "a": "b", "i": "j", "u": "v", "x": "y", "s": "t", "one": "two", "first": "second"},
    **{"left": "right", "source": "target", "src": "dst", "from": "to", "start": "end", "row": "col", "o": "d"},
}
# A third column with this mark shows that the marks only number the columns.
THIRD_MARKS = {"1": "3", "0": "2", "a": "c", "i": "k", "x": "z"}
PLAIN_PAIRS = (("source", "target"), ("from", "to"), ("u", "v"), ("i", "j"), ("row", "col"), ("row", "column"))

GRAPH = re.compile(r"(graph|network)(id|name|index|number)?")
# Columns that say whom or what a row is about, in a table with a row for each graph.
GRAPH_KEY = re.compile(rf"(graph|network|subject|participant|patient|sample|file)({KEY}|{NAME})?")
# Columns whose values often divide a table into graphs, though only the user can say so.
SLICES = re.compile(r"(subject|participant|sample|session|scan|layer|relation|wave|year|site|condition)(id|name)?")
# Columns that number the rows, as pandas, Dask and polars write an index.
COUNTERS = re.compile(r"unnamed\d+|index|level\d|indexlevel\d|nulldaskindex|row(nr|id|index|number)|id|edgeid|key")
WEIGHTS = ("weight", "edgeweight", "weights", "combinedscore", "strength", "w", "value", "score", "count")
# Columns that say whether the pair in their row is an edge.
PRESENCE = ("present", "presence", "edge", "isedge", "hasedge", "link", "linked", "tie", "connected", "exists")
TIME = re.compile(r"(start|end)?(t|time|times|timestamp|timepoint|ts|date|datetime|year|day|frame|tr|volume|seconds)")
ATTRIBUTE = re.compile(
    _any_of(
        """type kind class category group label community cluster module partition colou?r note notes comment sign
        description x y z lat latitude lon long longitude degree size age sex gender coverage rating duration distance
        length freq frequency amount pvalue p mean sd std hemisphere thickness betweenness closeness centrality"""
    )
)
# What edges often have besides, and which names no graph.
EDGE_PROPERTY = re.compile(
    "(edge|link|interaction|rel|relation|relationship)?"
    + _any_of(
        """type kind label name weight attr interaction direction directed proto protocol bytes packets port
        correlation corr cor r rho z fdr q qvalue pval padj adjp confidence probability cost capacity"""
    )
    + r"|\w*(port|bytes|pkts|packets|count|score|weight)"
)


class EndpointColumns(NamedTuple):
    """Two columns whose names suggest that they hold an edge's endpoints. If `certain`, the names alone decide."""

    source: int
    target: int
    certain: bool


class _Candidate(NamedTuple):
    """A pair of endpoint columns with its rank. A lower rank is more likely."""

    rank: int
    columns: EndpointColumns


def normalize_name(name: str) -> str:
    """Normalise a column's name to lower-case letters and digits, without accents."""
    if not name.isascii():
        name = unicodedata.normalize("NFKD", name)
    return re.sub(r"[\W_]", "", name.lower())


def is_attribute(name: str) -> bool:
    """Whether the name is that of a weight, a time or another property, and so of no node."""
    plain = normalize_name(name)
    return bool(plain in WEIGHTS or plain in PRESENCE or TIME.fullmatch(plain) or ATTRIBUTE.fullmatch(plain))


def is_edge_property(name: str) -> bool:
    """Whether the name is that of something that the edges of one graph are known to have."""
    return is_attribute(name) or bool(EDGE_PROPERTY.fullmatch(normalize_name(name)))


class MissingColumnError(InputError):
    """An option names a column that a table lacks."""


def find_column(wanted: str, names: Sequence[str], width: int) -> int:
    """The index of the column that a user means, by its exact name, its normalised name, or its number from 1."""
    for fold in (str, normalize_name):
        folded = [fold(name) for name in names]
        if fold(wanted) in folded:
            return folded.index(fold(wanted))
    if wanted.isdecimal() and len(wanted) < 10 and 1 <= int(wanted) <= width:
        return int(wanted) - 1
    known = f"one of {abbreviate(names, 20)}, or " if names else ""
    raise MissingColumnError(f"has no column {wanted!r}. Give {known}a number from 1 to {width}.")


def graph_column_names(wanted: str, names: Sequence[str]) -> list[str]:
    """The columns that a value of --graph-column lists: the one of that very name, those between commas, or none."""
    if wanted in names:
        return [wanted]
    if wanted == "none":
        return []
    return [name.strip() for name in wanted.split(",")]


def named_endpoint_columns(names: Sequence[str]) -> tuple[int, int] | None:
    """The source and target columns, if their names leave no doubt."""
    for pair in endpoint_column_pairs(names):
        if pair.certain:
            return pair.source, pair.target
    return None


def endpoint_column_pairs(names: Sequence[str]) -> tuple[EndpointColumns, ...]:
    """Every pair of columns whose names suggest endpoints, the likeliest first."""
    return _cached_endpoint_pairs(tuple(name[:MAX_NAME_LENGTH] for name in names[:MAX_COLUMNS]))


@lru_cache(maxsize=256)
def _cached_endpoint_pairs(names: tuple[str, ...]) -> tuple[EndpointColumns, ...]:
    """Pair the columns by well-known names, by role and by marks such as 1 and 2, and keep each pair once."""
    words = [normalize_name(name) for name in names]
    column_of: dict[str, int] = {}
    for column, plain in enumerate(words):
        column_of.setdefault(plain, column)

    candidates = [
        _Candidate(0, EndpointColumns(column_of[source], column_of[target], certain=True))
        for source, target in PLAIN_PAIRS
        if source in column_of and target in column_of
    ]
    candidates += _pairs_by_role(words)
    series_sizes = Counter(map(_strip_digits, words))
    for column, name in enumerate(names):
        candidates += _pairs_by_mark(column, name, column_of, series_sizes)
    candidates.sort(key=lambda candidate: (not candidate.columns.certain, candidate.rank))

    distinct: dict[frozenset[int], EndpointColumns] = {}
    for _, pair in candidates:
        distinct.setdefault(frozenset((pair.source, pair.target)), pair)
    return tuple(distinct.values())


def _pairs_by_role(words: list[str]) -> list[_Candidate]:
    """Pair each column named as a source, such as `sender_id`, with each named as a target, such as `receiver_id`."""
    sources = [(column, match) for column, match in enumerate(map(SOURCE.fullmatch, words)) if match]
    targets = [(column, match) for column, match in enumerate(map(TARGET.fullmatch, words)) if match]
    candidates = []
    for source_column, source in sources:
        for target_column, target in targets:
            if source["role"] == target["role"] or source_column == target_column:
                continue
            stem = source["before"] + source["after"]
            stems_agree = stem == target["before"] + target["after"]
            is_vague = source["role"] in VAGUE_WORDS or target["role"] in VAGUE_WORDS
            certain = not is_vague or (stems_agree and stem != "")
            rank = _stem_rank(stem)
            if not stems_agree:
                rank += 4  # after every pair whose stems agree
            candidates.append(_Candidate(rank, EndpointColumns(source_column, target_column, certain)))
    return candidates


def _pairs_by_mark(column: int, name: str, column_of: dict[str, int], series_sizes: Counter[str]) -> list[_Candidate]:
    """Pair a column with those whose names differ from its name only by a mark, as `geneB` does from `geneA`.

    `series_sizes` counts the columns that share a name once its digits are removed.
    """
    plain = normalize_name(name)
    tokens = {token.lower() for token in re.findall(r"[A-Z]?[a-z]+|[A-Z]|\d+", name)}
    candidates = []
    for mark, target_mark in MARKS.items():
        for start in {plain.find(mark), plain.rfind(mark)} - {-1}:
            before = plain[:start]
            after = plain[start + len(mark) :]
            target_column = column_of.get(before + target_mark + after)
            if target_column is None:
                continue
            stem = before + after
            is_bare_number = stem.isdecimal() or (not stem and not mark.isalpha())
            names_nodes = bool(stem and NODE_STEM.fullmatch(stem))
            # A letter or two inside a word may differ by chance.
            is_clear_mark = names_nodes or mark in tokens or len(mark) > 2
            if is_bare_number or not is_clear_mark:
                continue
            # V1, V2, V3 only number the columns.
            is_series = mark in THIRD_MARKS and (
                before + THIRD_MARKS[mark] + after in column_of or series_sizes[_strip_digits(plain)] > 2
            )
            # Beside 'start1', 'end1' closes a range.
            is_range = stem == "end" and plain.replace("end", "start") in column_of
            certain = names_nodes and not is_series and not is_range
            candidates.append(_Candidate(_stem_rank(stem), EndpointColumns(column, target_column, certain)))
    return candidates


def _strip_digits(plain: str) -> str:
    return re.sub(r"\d+", "", plain)


def _stem_rank(stem: str) -> int:
    """Rank a pair of columns, from 1 (best) to 3, by the rest of their names.

    Ids tell nodes apart better than names do. BioGRID's own ids are the only ones that its files always have.
    """
    if "biogrid" in stem:
        return 1
    if re.search(NAME, stem):
        return 3
    if re.search("id|entrez", stem):
        return 2
    return 1


def entity_columns(names: Sequence[str]) -> list[int]:
    """The columns named after things that are often nodes, such as `plant` or `user_id`."""
    return [
        column
        for column, name in enumerate(names[:MAX_COLUMNS])
        if ENTITY.fullmatch(normalize_name(name[:MAX_NAME_LENGTH])) and normalize_name(name) != "end"
    ]
