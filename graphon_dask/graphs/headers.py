"""What the names of a table's columns say about them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from graphon_dask.errors import InputError, abbreviate


def _any(words: str) -> str:
    return f"(?:{'|'.join(words.split())})"


NOUN = _any(
    """node vertex vertice vert vtx protein gene user region roi parcel area interactor participant neuron cell author
    character person people actor individual member agent student employee player team animal species sp taxon plant
    pollinator bee insect visitor host parasite paper article page word term item product movie film book drug disease
    compound city country airport station stop bank firm company account director board contact friend partner entity
    neighbou?r endpoint end point seed root body knoten nodo noeud sommet"""
)
KEY = _any("id identifier index idx ix number num no nr key code uid")
NAME = _any("name label symbol")
_QUALIFIER = _any("unique official entrez biogrid systematic preferred string uniprot ensembl pt")
NODE_STEM = re.compile(rf"(?:(?:{NOUN}|{KEY}|{NAME})s?|{_QUALIFIER}){{0,5}}|[vnp]")
ENTITY = re.compile(rf"{NOUN}s?(?:{KEY}|{NAME})?|{KEY}{NOUN}")

FIRST = _any(
    """source src from fro sender origin orig ego pre presynaptic head tail regulator tf citing follower caller parent
    bait predator consumer exporter lender winner donor nominator respondent ligand subject upstream out start
    begin init depart quelle von origen origem origine fuente fonte sorgente bron van desde de da
    источник 源 起点"""
)
SECOND = _any(
    """target tgt trg targ dst dest destination to sink receiver recipient alter post postsynaptic head tail regulated
    cited followee followed callee child prey resource importer borrower loser acceptor nominee receptor object
    downstream in end stop term arrivee ziel nach zu
    destino destinazione cible vers doel naar hasta para цель 目标 终点"""
)
_AROUND = rf"(?:(?:{NOUN}|{KEY}|{NAME}|{_QUALIFIER})s?){{0,3}}"
SOURCE, TARGET = (re.compile(rf"({_AROUND})({side})({_AROUND})") for side in (FIRST, SECOND))
# These also name times, amounts and much else, so the values must bear them out.
VAGUE = {"start", "begin", "end", "stop", "in", "out", "subject", "de", "da"}
# What tells one end from the other in two names that are otherwise the same.
MARKS = {
    **{"1": "2", "0": "1", "a": "b", "i": "j", "u": "v", "x": "y", "s": "t", "one": "two", "first": "second"},
    **{"left": "right", "source": "target", "src": "dst", "from": "to", "start": "end", "row": "col", "o": "d"},
}
THIRDS = {"1": "3", "0": "2", "a": "c", "i": "k", "x": "z"}
PLAIN_PAIRS = (("source", "target"), ("from", "to"), ("u", "v"), ("i", "j"), ("row", "col"), ("row", "column"))

GRAPH = re.compile(r"(graph|network)(id|name|index|number)?")
# Columns whose values often divide a table into graphs, though only the user can say so.
SLICES = re.compile(r"(subject|participant|sample|session|scan|layer|relation|wave|year|site|condition)(id|name)?")
COUNTERS = ("unnamed0", "index", "id", "edgeid", "key")
WEIGHTS = ("weight", "edgeweight", "weights", "combinedscore", "strength", "w", "value", "score", "count")
PRESENCE = ("present", "presence", "edge", "isedge", "hasedge", "link", "linked", "tie", "connected", "exists")
TIME = re.compile(r"(start|end)?(t|time|times|timestamp|timepoint|ts|date|datetime|year|day|frame|tr|volume|seconds)")
ATTRIBUTE = re.compile(
    _any(
        """type kind class category group label community cluster module partition colou?r note notes comment sign
        description x y z lat latitude lon long longitude degree size age sex gender coverage rating duration distance
        length freq frequency amount pvalue p mean sd std hemisphere thickness betweenness closeness centrality"""
    )
)


class Ends(NamedTuple):
    """Two columns whose names suggest an edge's ends. If `certain`, the names alone decide."""

    source: int
    target: int
    certain: bool


def word(name: str) -> str:
    plain = name if name.isascii() else unicodedata.normalize("NFKD", name)
    return re.sub(r"[\W_]", "", plain.lower())


def is_attribute(name: str) -> bool:
    """Whether the name is that of a weight, a time or another property, and so of no node."""
    plain = word(name)
    return bool(plain in WEIGHTS or plain in PRESENCE or TIME.fullmatch(plain) or ATTRIBUTE.fullmatch(plain))


def find_column(wanted: str, names: Sequence[str], width: int) -> int:
    for fold in (str, word):
        folded = [fold(name) for name in names]
        if fold(wanted) in folded:
            return folded.index(fold(wanted))
    if wanted.isdecimal() and len(wanted) < 10 and 1 <= int(wanted) <= width:
        return int(wanted) - 1
    known = f"one of {abbreviate(names, 20)}, or " if names else ""
    raise InputError(f"has no column {wanted!r}. Give {known}a number from 1 to {width}.")


def named_ends(names: Sequence[str]) -> tuple[int, int] | None:
    """The two columns whose names say beyond doubt that they hold an edge's ends."""
    return next(((ends.source, ends.target) for ends in end_pairs(names) if ends.certain), None)


def end_pairs(names: Sequence[str]) -> tuple[Ends, ...]:
    """Every pair of columns that may be named as the ends, the likeliest first."""
    return _end_pairs(tuple(name[:80] for name in names[:200]))


@lru_cache(maxsize=256)
def _end_pairs(names: tuple[str, ...]) -> tuple[Ends, ...]:
    words = [word(name) for name in names]
    place = {plain: i for i, plain in reversed(list(enumerate(words)))}
    ranked = [(0, Ends(place[a], place[b], True)) for a, b in PLAIN_PAIRS if a in place and b in place]
    sources, targets = ([(i, m) for i, w in enumerate(words) if (m := role.fullmatch(w))] for role in (SOURCE, TARGET))
    for i, source in sources:
        for j, target in targets:
            if source[2] != target[2] and i != j:
                stem, other = source[1] + source[3], target[1] + target[3]
                certain = VAGUE.isdisjoint((source[2], target[2])) or bool(stem and stem == other)
                ranked.append((_rank(stem) + 4 * (stem != other), Ends(i, j, certain)))
    stems = Counter(map(_less_digits, words))
    for i, name in enumerate(names):
        ranked += _marked_pairs(i, name, place, stems)
    ranked.sort(key=lambda entry: (not entry[1].certain, entry[0]))
    distinct: dict[frozenset[int], Ends] = {}
    for _, ends in ranked:
        distinct.setdefault(frozenset(ends[:2]), ends)
    return tuple(distinct.values())


def _marked_pairs(i: int, name: str, place: dict[str, int], stems: Counter[str]) -> list[tuple[int, Ends]]:
    """The columns named like this one but for a mark, as `geneB` is like `geneA`."""
    plain, found = word(name), []
    tokens = {token.lower() for token in re.findall(r"[A-Z]?[a-z]+|[A-Z]|\d+", name)}
    for first, second in MARKS.items():
        for at in {plain.find(first), plain.rfind(first)} - {-1}:
            before, after = plain[:at], plain[at + len(first) :]
            if (j := place.get(before + second + after)) is None:
                continue
            stem = before + after
            of_nodes = bool(stem and NODE_STEM.fullmatch(stem))
            # V1, V2, V3 only number the columns.
            series = first in THIRDS and (before + THIRDS[first] + after in place or stems[_less_digits(plain)] > 2)
            if not stem.isdecimal() and (stem or first.isalpha()) and (of_nodes or first in tokens or len(first) > 2):
                found.append((_rank(stem), Ends(i, j, of_nodes and not series)))
    return found


def _less_digits(plain: str) -> str:
    return re.sub(r"\d+", "", plain)


def _rank(stem: str) -> int:
    """Ids tell nodes apart better than names do, and BioGRID's own are the only ones that it always gives."""
    return 1 if "biogrid" in stem else 3 if re.search(NAME, stem) else 2 if re.search("id|entrez", stem) else 1


def entity_columns(names: Sequence[str]) -> list[int]:
    """The columns named after things that are often nodes, such as `plant` or `user_id`."""
    return [i for i, name in enumerate(names[:200]) if ENTITY.fullmatch(word(name[:80])) and word(name) != "end"]
