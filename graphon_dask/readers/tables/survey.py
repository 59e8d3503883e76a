"""What the values in a sample of rows say about which two columns are the ends of edges.

The ends of edges share their values, each value recurs, and few rows repeat a pair or join a node to itself.
Ids and times never recur or rise with the row, weights have fractions, and types have few values.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, groupby, zip_longest
from operator import eq, le, lt

from graphon_dask.readers.tables.rows import DATE, MISSING, TRUTHS, as_number, is_number, listed_items

# How many fields of a row are sampled, and how many of those columns are tried in pairs.
MOST_FIELDS, MOST_COLUMNS = 200, 16
SWITCHES = {"0", "1", "t", "f", "y", "n", "x", *TRUTHS}
SHAPE = str.maketrans("0123456789", "\0" * 10)

Span = tuple[float, float]


class Column:
    """The sampled values of one column, and what they suggest that it holds."""

    def __init__(self, values: Sequence[str], whole_file: bool) -> None:
        self.values, self.whole_file = values, whole_file
        self.counts = Counter(values)
        self.missing = sum(self.counts.pop(gap, 0) for gap in ("", "NA", "nan", "NaN", "-"))

    @cached_property
    def is_numeric(self) -> bool:
        return bool(self.counts) and (self.is_digits or all(is_number(v) or v.lower() in MISSING for v in self.counts))

    @cached_property
    def is_digits(self) -> bool:
        text = "".join(self.counts)
        return text.isascii() and text.isdecimal()

    @cached_property
    def has_fractions(self) -> bool:
        if self.is_digits or not self.is_numeric:
            return False
        return any(not as_number(value).is_integer() for value in self.counts if is_number(value))

    @cached_property
    def has_dates(self) -> bool:
        return bool(self.counts) and all(map(DATE.fullmatch, self.counts))

    @cached_property
    def numbers(self) -> list[float]:
        if self.is_digits and not self.missing:
            return list(map(float, self.values))
        return [as_number(value) for value in self.values if is_number(value)] if self.is_numeric else []

    @cached_property
    def span(self) -> Span:
        return min(self.numbers, default=0), max(self.numbers, default=0)

    @cached_property
    def rises(self) -> bool:
        numbers = self.numbers
        return len(numbers) > 4 and numbers[0] < numbers[-1] and all(map(le, numbers, numbers[1:]))

    @cached_property
    def runs(self) -> Counter[str]:
        """How many runs of equal rows each value has."""
        return Counter(value for value, _ in groupby(self.values) if value in self.counts)

    @cached_property
    def never_recurs(self) -> bool:
        """A sample of a large graph may have no node twice, so there it takes a column that rises, too."""
        if len(self.counts) < max(0.95 * len(self.values), 5):
            return False
        return self.whole_file or self.rises

    @cached_property
    def counts_rows(self) -> bool:
        low, high = self.span
        return self.whole_file and self.never_recurs and high - low + 1 == len(self.values)

    @cached_property
    def is_no_node(self) -> bool:
        return 10 * self.missing > len(self.values) + 10 or not self.counts or self.has_fractions or self.has_dates

    @cached_property
    def is_switch(self) -> bool:
        """Whether the values only say yes or no, as the cells of a matrix do."""
        return len(self.values) >= 10 and len(self.counts) < 3 and {v.lower() for v in self.counts} <= SWITCHES

    def holds_lists_of(self, other: "Column") -> bool:
        """Whether the values are lists, such as '[3, 5, 8]', of those that the other column has once each."""
        if len(other.counts) < len(other.values) or len(self.counts.keys() & other.counts) > len(self.values) / 2:
            return False
        items = [item for value in self.values for item in listed_items(value)]
        return len(items) > len(self.values) > 2 and 2 * sum(item in other.counts for item in items) > len(items)

    @cached_property
    def shapes(self) -> set[str]:
        """The names less their digits."""
        return set("\n".join(self.counts).translate(SHAPE).replace("\0", "").split("\n"))

    @cached_property
    def collision(self) -> float:
        """The chance that two rows have the same value here."""
        rows = len(self.values)
        return sum(count * (count - 1) for count in self.counts.values()) / max(rows * (rows - 1), 1)


@dataclass(frozen=True)
class Pair:
    """Two columns as the ends of edges.

    `kinship` runs from 0 to 1. `simplicity` is the log odds against so few self-loops and repeats by chance.
    A pair is `sensible` if each column could be nodes, and `graphlike` if they also belong together.
    """

    source: int
    target: int
    score: float
    kinship: float
    simplicity: float
    self_loops: int
    repeats: int
    sensible: bool
    graphlike: bool

    @property
    def ends(self) -> tuple[int, int]:
        return self.source, self.target


class ColumnSample:
    """Some rows of a table, column by column, from which to judge which two columns hold the nodes."""

    def __init__(self, rows: Sequence[Sequence[str]], whole_file: bool) -> None:
        self.rows, self.whole_file = len(rows), whole_file
        self.columns = [Column(values, whole_file) for values in zip_longest(*rows, fillvalue="")]

    def ranked(self, usable: list[int], usual: tuple[int, int], hints: dict[tuple[int, int], float]) -> list[Pair]:
        """The usual pair, and every other that could be nodes, the best first."""
        possible = [i for i in usable if i < len(self.columns) and not self.columns[i].is_no_node]
        possible = [i for i in possible if not self.columns[i].is_switch][:MOST_COLUMNS]
        pairs = dict.fromkeys([usual, *combinations(possible, 2)])
        return sorted((self.pair(*ends, hints.get(ends, 0)) for ends in pairs), key=lambda pair: -pair.score)

    def pair(self, i: int, j: int, hint: float = 0) -> Pair:
        a, b = self.columns[i], self.columns[j]
        kinship, loops = _kinship(a, b), sum(map(eq, a.values, b.values))
        repeats = self.rows - len(set(zip(a.values, b.values, strict=True)))
        simplicity, chance_loops = _simplicity(a, b, loops, repeats) if kinship > 0.2 else (0, loops)
        # Self-loops are rare in graphs, and columns of numbers that merely overlap have them by chance.
        loopy = 3 * loops > chance_loops and simplicity < 3 and (a.is_numeric or 3 * loops > self.rows)
        unique = a.never_recurs or b.never_recurs
        score = hint + 4 * kinship + min(simplicity, 6) / 2 - 4 * loops / self.rows - min(loops, 2) * loopy
        score += 0.75 * min(math.log2(max(min(len(a.counts), len(b.counts)), 1)), 4)
        score -= 6 * (a.is_no_node + b.is_no_node) + 1.5 * (a.is_numeric != b.is_numeric)
        score -= (3 * unique + a.counts_rows + b.counts_rows) * min(self.rows / 10, 1)
        # A source may be sorted, but then its values are targets too.
        score -= (a.rises or b.rises) and kinship < 0.2
        fewest = min(len(a.counts), len(b.counts))
        sensible = not (a.is_no_node or b.is_no_node or unique or fewest == 1 < self.rows)
        akin = kinship > 0.4 and (fewest > 3 or not a.is_numeric) and (sensible or not a.is_numeric or simplicity > 1)
        return Pair(i, j, score, kinship, simplicity, loops, repeats, sensible, akin and not loopy)

    def are_clearly_endpoints(self, i: int, j: int, third: int) -> bool:
        """Whether columns i and j plainly hold node ids, and the third a count or a time. False means undecided.

        That settles most tables of numbers at a fraction of the cost of ranking their pairs. The limits are tuned.
        """
        source, target, other = columns = [self.columns[k] for k in (i, j, third)]
        if self.rows < 40 or not all(column.is_digits and not column.missing for column in columns):
            return False
        narrow, wide = sorted((source, target), key=lambda column: _length(column.span))
        if not _lies_within(narrow, wide) or source.never_recurs or len(narrow.counts) < 10:
            return False
        is_count = (
            2 * len(other.counts) <= self.rows
            and _span_jaccard(other.span, wide.span) < 0.2
            and _span_jaccard(other.span, narrow.span) < 0.3
        )
        lies_elsewhere = not _overlap(other.span, wide.span) and _span_jaccard(source.span, target.span) > 0.5
        return is_count or lies_elsewhere

    def is_forest(self, i: int, j: int) -> bool:
        """Whether one column lists each node of a tree once, and the other its parent."""
        children, parents = self.columns[i], self.columns[j]
        if not children.never_recurs:
            children, parents = parents, children
        if not children.never_recurs or 2 * len(parents.counts.keys() & children.counts) < len(parents.counts):
            return False
        root: dict[str, str] = {}
        for pair in zip(children.values, parents.values, strict=True):
            u, v = (_root(node, root) for node in pair)
            if u == v:
                return False
            root[u] = v
        return True

    def lists_neighbours(self) -> bool:
        """Whether the first column has each node once, and every other column has some of those nodes."""
        first, *others = self.columns
        if len(others) < 2 or len(first.counts) < self.rows or any(column.has_fractions for column in self.columns):
            return False
        named = set().union(*(column.counts for column in others))
        return 2 * len(named & first.counts.keys()) > max(len(named), self.rows) and all(
            3 * len(column.counts.keys() & first.counts) >= len(column.counts) for column in others[:2]
        )

    def never_exceeds(self, i: int, j: int) -> bool:
        """Whether column i is at most column j in every row, as start and end times are."""
        a, b = self.columns[i].numbers, self.columns[j].numbers
        return len(a) == len(b) == self.rows and not any(map(lt, b, a))


def _root(node: str, root: dict[str, str]) -> str:
    while node in root:
        root[node] = root.get(root[node], root[node])
        node = root[node]
    return node


def _length(span: Span) -> float:
    return span[1] - span[0] + 1


def _overlap(a: Span, b: Span) -> float:
    return max(_length((max(a[0], b[0]), min(a[1], b[1]))), 0)


def _lies_within(narrow: Column, wide: Column) -> bool:
    """Whether most of one column's range of numbers lies in the other's."""
    low, high = wide.span
    # The top of a large sorted file has only the lowest sources, below any target that a small sample has.
    if narrow.rises and not narrow.never_recurs and _length(wide.span) > 10**4:
        low -= 0.1 * _length(wide.span)
    return _overlap(narrow.span, (low, high)) >= 0.8 * _length(narrow.span)


def _span_jaccard(a: Span, b: Span) -> float:
    """The length that two ranges share, over the length that covers both."""
    both = _length((min(a[0], b[0]), max(a[1], b[1])))
    return _overlap(a, b) / both if math.isfinite(both) else 0


def _kinship(a: Column, b: Column) -> float:
    """The values that both columns have, over those that they would if each value fell in either by chance."""
    shared = a.counts.keys() & b.counts.keys()
    expected = _shared_by_chance(a, b)
    if a.is_numeric and b.is_numeric:
        alike = _span_jaccard(a.span, b.span)
    else:
        alike = len(a.shapes & b.shapes) / max(len(a.shapes | b.shapes), 1)
    # Where few values recur, as in a sample of a large graph, their range or form has to speak.
    found = min((len(shared) + 3 * alike) / (expected + 3), 1)
    if a.is_numeric and not a.whole_file and 2 * max(len(a.counts), len(b.counts)) > len(a.values) > 1000:
        found = max(found, 0.7 * alike)
    # Small whole numbers coincide whatever they count. Words do not.
    return found * (0.6 + 0.4 * alike) if a.is_numeric or b.is_numeric else math.sqrt(found)


def _shared_by_chance(a: Column, b: Column) -> float:
    """How many values both columns would have, if each occurrence fell in either by chance."""
    first, second, share = a.counts, b.counts, 0.5
    if not a.whole_file and a.counts and b.counts:
        # A sample has runs of neighbouring rows, so where rows are grouped by one end, a run is one occurrence.
        first, second = a.runs, b.runs
        share = first.total() / (first.total() + second.total())
    totals = Counter((first + second).values())
    return sum(values * (1 - share**count - (1 - share) ** count) for count, values in totals.items())


def _simplicity(a: Column, b: Column, loops: int, repeats: int) -> tuple[float, float]:
    """The evidence of a simple graph, and the number of self-loops that unrelated columns would have."""
    rows = len(a.values)
    chance_loops = sum(a.counts[value] * b.counts[value] for value in a.counts.keys() & b.counts.keys()) / rows
    twins = (rows - 1) * a.collision * b.collision
    chance_repeats = rows * (1 + math.expm1(-twins) / twins) if twins else 0
    return _shortfall(loops, chance_loops) + _shortfall(repeats, chance_repeats), chance_loops


def _shortfall(count: int, expected: float) -> float:
    """The log likelihood ratio of a Poisson count that is lower than expected."""
    if count >= expected:
        return 0
    return expected - count - (count * math.log(expected / count) if count else 0)
