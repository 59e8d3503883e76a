"""What the values in a sample of rows say about which two columns are the endpoints of edges.

Endpoints share their values, each value recurs, and few rows repeat a pair or join a node to itself.
Ids and times never recur or rise with the row, weights have fractions, and types have few values.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, groupby, zip_longest
from operator import eq, le
from typing import NamedTuple

from graphon_dask.readers.tables.rows import DATE, MISSING, TRUTHS, as_number, is_number, listed_items

# How many fields of a row are sampled, and how many of those columns are tried in pairs.
MOST_FIELDS = 200
MOST_COLUMNS = 16
GAPS = ("", "NA", "nan", "NaN", "-")
FLAGS = {"0", "1", "t", "f", "y", "n", "x", *TRUTHS}
DIGITS_TO_NUL = str.maketrans("0123456789", "\0" * 10)

# All the numbers from here on are tuned on tests/layouts.py, not derived.

# What one column shows.
MIN_ROWS_FOR_TREND = 5  # fewer values rise, or differ, by chance
MIN_ROWS_FOR_FLAGS = 10
MIN_UNIQUE_SHARE = 0.95  # of the values in a column that never recurs
MAX_MISSING_SHARE = 0.1  # of the values in a column of nodes, after the first
MIN_NEIGHBOUR_SHARE = 1 / 3  # of the values in a column of neighbours, that have a row of their own

# The overlap of two columns' values, which runs from 0 to 1.
OVERLAP_NONE = 0.1
OVERLAP_SLIGHT = 0.2
OVERLAP_SOME = 0.3
OVERLAP_GRAPHLIKE = 0.4
OVERLAP_HIGH = 0.5
LIKENESS_PRIOR = 3  # a like range or form counts as this many shared values
SPARSE_SAMPLE_ROWS = 1000  # if nodes seldom recur in more rows than this, the graph is large
SPARSE_SAMPLE_TRUST = 0.7  # the overlap that equal ranges then give
DISJOINT_RANGE_TRUST = 0.6  # the share of the overlap that counts for numbers whose ranges differ

# A simple-graph score above this is beyond chance.
BEYOND_CHANCE = 3
# Self-loops are as many as chance gives if they reach this share of that number.
CHANCE_LOOP_SHARE = 1 / 3
# Words coincide by chance only if they are categories, and then in this share of the rows.
CATEGORY_LOOP_SHARE = 1 / 3
# Fewer distinct numbers than this are codes sooner than nodes.
MIN_NUMBERED_NODES = 4

# The terms of a pair's score. Each cap bounds what its weight multiplies.
OVERLAP_WEIGHT = 4
SIMPLE_GRAPH_WEIGHT = 0.5
SIMPLE_GRAPH_CAP = 6
VARIETY_WEIGHT = 0.75  # for each doubling of the distinct values
VARIETY_CAP = 4
LOOP_SHARE_PENALTY = 4
CHANCE_LOOPS_CAP = 2
NO_NODE_PENALTY = 6
MIXED_TYPES_PENALTY = 1.5
RISING_PENALTY = 1
NEVER_RECURS_PENALTY = 3
ROW_COUNTER_PENALTY = 1
ROWS_FOR_FULL_PENALTY = 10  # the last two grow with the rows, up to this many

# The shortcut for three columns of whole numbers.
SHORTCUT_MIN_ROWS = 40
SHORTCUT_MIN_NODES = 10
MIN_SHARE_WITHIN = 0.8  # of the narrower range of nodes, in the wider
MAX_COUNT_LIKENESS_TO_WIDE = 0.2  # between the range of a count and the ranges of the nodes
MAX_COUNT_LIKENESS_TO_NARROW = 0.3
MIN_ENDPOINT_LIKENESS = 0.5
LARGE_RANGE = 10**4
LARGE_RANGE_MARGIN = 0.1


class Span(NamedTuple):
    """A range of numbers, with both bounds."""

    low: float
    high: float

    @property
    def length(self) -> float:
        return self.high - self.low + 1

    def shared_length(self, other: "Span") -> float:
        return max(Span(max(self.low, other.low), min(self.high, other.high)).length, 0)

    def likeness(self, other: "Span") -> float:
        """The length that two ranges share, over the length that covers both."""
        covering = Span(min(self.low, other.low), max(self.high, other.high)).length
        if not math.isfinite(covering):
            return 0
        return self.shared_length(other) / covering


class Column:
    """The sampled values of one column, and what they suggest that it holds."""

    def __init__(self, values: Sequence[str], whole_file: bool) -> None:
        self.values = values
        self.whole_file = whole_file
        self.counts = Counter(values)
        self.missing = sum(self.counts.pop(gap, 0) for gap in GAPS)

    @cached_property
    def is_numeric(self) -> bool:
        if not self.counts:
            return False
        return self.is_digits or all(is_number(value) or value.lower() in MISSING for value in self.counts)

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

    @property
    def holds_amounts(self) -> bool:
        """Whether the values are fractions or dates."""
        return self.has_fractions or self.has_dates

    @cached_property
    def numbers(self) -> list[float]:
        """The values that are not missing, in order, if the column is numeric. Otherwise []."""
        if self.is_digits and not self.missing:
            return list(map(float, self.values))
        if not self.is_numeric:
            return []
        return [as_number(value) for value in self.values if is_number(value)]

    @cached_property
    def span(self) -> Span:
        return Span(min(self.numbers, default=0), max(self.numbers, default=0))

    @property
    def fills_its_span(self) -> bool:
        """Whether the values are whole numbers, and every one between the least and the greatest is there."""
        return self.is_digits and len(self.counts) == self.span.length

    @cached_property
    def rises(self) -> bool:
        """Whether the values are numbers in ascending order, and not all equal."""
        numbers = self.numbers
        return len(numbers) >= MIN_ROWS_FOR_TREND and numbers[0] < numbers[-1] and all(map(le, numbers, numbers[1:]))

    @cached_property
    def runs(self) -> Counter[str]:
        """How many runs of equal rows each value has."""
        return Counter(value for value, _ in groupby(self.values) if value in self.counts)

    @property
    def is_distinct(self) -> bool:
        """Whether every sampled row has another value."""
        return len(self.counts) == len(self.values)

    @cached_property
    def never_recurs(self) -> bool:
        """Whether nearly every row of the file has another value, as with ids and times."""
        if len(self.counts) < max(MIN_UNIQUE_SHARE * len(self.values), MIN_ROWS_FOR_TREND):
            return False
        # A sample of a large graph may have no node twice, so there it takes a column that rises, too.
        return self.whole_file or self.rises

    @cached_property
    def counts_rows(self) -> bool:
        """Whether the values number the rows, in any order."""
        return self.whole_file and self.never_recurs and self.span.length == len(self.values)

    @cached_property
    def is_no_node(self) -> bool:
        """Whether the column has too many gaps, or fractions or dates, to hold nodes."""
        has_gaps = not self.counts or self.missing > 1 + MAX_MISSING_SHARE * len(self.values)
        return has_gaps or self.holds_amounts

    @cached_property
    def is_flag(self) -> bool:
        """Whether the values only say yes or no, as the cells of a matrix do."""
        if len(self.values) < MIN_ROWS_FOR_FLAGS or len(self.counts) > 2:
            return False
        return all(value.lower() in FLAGS for value in self.counts)

    def count_shared(self, other: "Column") -> int:
        """How many distinct values both columns have."""
        return len(self.counts.keys() & other.counts.keys())

    def holds_lists_of(self, other: "Column") -> bool:
        """Whether the values are lists, such as '[3, 5, 8]', of those that the other column has once each."""
        n_rows = len(self.values)
        if n_rows <= 2 or not other.is_distinct or self.count_shared(other) > n_rows / 2:
            return False
        items = [item for value in self.values for item in listed_items(value)]
        n_known = sum(item in other.counts for item in items)
        return len(items) > n_rows and n_known > len(items) / 2

    @cached_property
    def stems(self) -> set[str]:
        """The values less their digits."""
        return set("\n".join(self.counts).translate(DIGITS_TO_NUL).replace("\0", "").split("\n"))

    @cached_property
    def collision_chance(self) -> float:
        """The chance that two rows have the same value here."""
        n_rows = len(self.values)
        return sum(count * (count - 1) for count in self.counts.values()) / max(n_rows * (n_rows - 1), 1)


@dataclass(frozen=True, kw_only=True)
class ColumnPair:
    """Two columns as the endpoints of edges, with the evidence for and against."""

    source: int
    target: int
    score: float
    value_overlap: float  # from 0 to 1
    simple_graph_score: float  # the log odds against so few self-loops and repeats by chance
    n_self_loops: int
    n_repeats: int  # rows that repeat an earlier row's pair
    may_be_nodes: bool  # whether each column by itself could hold nodes
    is_graphlike: bool  # whether the two also look like one set of nodes

    @property
    def columns(self) -> tuple[int, int]:
        return self.source, self.target

    @property
    def n_flaws(self) -> int:
        """How many rows a simple graph would not have."""
        return self.n_self_loops + self.n_repeats

    @property
    def is_beyond_chance(self) -> bool:
        return self.simple_graph_score > BEYOND_CHANCE


class ColumnSample:
    """Some rows of a table, column by column, from which to judge which two columns hold the nodes."""

    def __init__(self, rows: Sequence[Sequence[str]], whole_file: bool) -> None:
        self.rows = len(rows)
        self.whole_file = whole_file
        self.columns = [Column(values, whole_file) for values in zip_longest(*rows, fillvalue="")]

    def rank_pairs(
        self, usable: list[int], default: tuple[int, int], hints: dict[tuple[int, int], float]
    ) -> list[ColumnPair]:
        """Score the default pair of columns and every other that could be nodes. Returns the best first."""
        sampled = [i for i in usable if i < len(self.columns)]
        candidates = [i for i in sampled if not self.columns[i].is_no_node and not self.columns[i].is_flag]
        column_pairs = dict.fromkeys([default, *combinations(candidates[:MOST_COLUMNS], 2)])
        pairs = [self.pair(*columns, hints.get(columns, 0)) for columns in column_pairs]
        return sorted(pairs, key=lambda pair: -pair.score)

    def pair(self, i: int, j: int, hint: float = 0) -> ColumnPair:
        """Judge columns i and j as the endpoints. `hint` is added to the score."""
        source = self.columns[i]
        target = self.columns[j]
        overlap = _value_overlap(source, target)
        n_self_loops = sum(map(eq, source.values, target.values))
        n_repeats = self.rows - len(set(zip(source.values, target.values, strict=True)))

        simple_graph_score = 0.0
        loops_by_chance = float(n_self_loops)
        if overlap > OVERLAP_SLIGHT:
            loops_by_chance = _self_loops_by_chance(source, target)
            simple_graph_score = _shortfall(n_self_loops, loops_by_chance)
            simple_graph_score += _shortfall(n_repeats, self._repeats_by_chance(i, j))
        # Self-loops are rare in graphs, and columns of numbers that merely overlap have them by chance.
        has_chance_loops = (
            n_self_loops > CHANCE_LOOP_SHARE * loops_by_chance
            and simple_graph_score < BEYOND_CHANCE
            and (source.is_numeric or n_self_loops > CATEGORY_LOOP_SHARE * self.rows)
        )

        n_values = min(len(source.counts), len(target.counts))
        score = hint + OVERLAP_WEIGHT * overlap + SIMPLE_GRAPH_WEIGHT * min(simple_graph_score, SIMPLE_GRAPH_CAP)
        score += VARIETY_WEIGHT * min(math.log2(max(n_values, 1)), VARIETY_CAP)
        score -= LOOP_SHARE_PENALTY * n_self_loops / self.rows
        if has_chance_loops:
            score -= min(n_self_loops, CHANCE_LOOPS_CAP)
        score -= self._column_penalty(source, target, overlap)

        is_constant = n_values == 1 and self.rows > 1
        may_be_nodes = not is_constant and not any(each.is_no_node or each.never_recurs for each in (source, target))
        # Numbers overlap whatever they count, so they need more evidence than words.
        overlap_counts = not source.is_numeric or (may_be_nodes and n_values >= MIN_NUMBERED_NODES)
        return ColumnPair(
            source=i,
            target=j,
            score=score,
            value_overlap=overlap,
            simple_graph_score=simple_graph_score,
            n_self_loops=n_self_loops,
            n_repeats=n_repeats,
            may_be_nodes=may_be_nodes,
            is_graphlike=overlap > OVERLAP_GRAPHLIKE and overlap_counts and not has_chance_loops,
        )

    def _column_penalty(self, source: Column, target: Column, overlap: float) -> float:
        """What a pair loses if a column looks like an id, a time or an amount, or if only one holds numbers."""
        penalty = 0.0
        id_penalty = 0
        for column in (source, target):
            if column.is_no_node:
                penalty += NO_NODE_PENALTY
            if column.counts_rows:
                id_penalty += ROW_COUNTER_PENALTY
        if source.never_recurs or target.never_recurs:
            id_penalty += NEVER_RECURS_PENALTY
        penalty += id_penalty * min(self.rows / ROWS_FOR_FULL_PENALTY, 1)
        if source.is_numeric != target.is_numeric:
            penalty += MIXED_TYPES_PENALTY
        # A source may be sorted, but then its values are targets too.
        if overlap < OVERLAP_SLIGHT and (source.rises or target.rises):
            penalty += RISING_PENALTY
        return penalty

    def _repeats_by_chance(self, i: int, j: int) -> float:
        """How many rows would repeat a pair if columns i and j were unrelated."""
        equal_rows = (self.rows - 1) * self.columns[i].collision_chance * self.columns[j].collision_chance
        if not equal_rows:
            return 0
        return self.rows * (1 + math.expm1(-equal_rows) / equal_rows)

    def are_clearly_endpoints(self, i: int, j: int, third: int) -> bool:
        """Whether columns i and j plainly hold node ids, and the third a count or a time. False means undecided.

        That settles most tables of numbers at a fraction of the cost of ranking their pairs.
        """
        source, target, other = (self.columns[index] for index in (i, j, third))
        are_whole_numbers = all(column.is_digits and not column.missing for column in (source, target, other))
        if self.rows < SHORTCUT_MIN_ROWS or not are_whole_numbers:
            return False
        narrow, wide = sorted((source, target), key=lambda column: column.span.length)
        if not _lies_within(narrow, wide) or source.never_recurs or len(narrow.counts) < SHORTCUT_MIN_NODES:
            return False
        is_count = (
            len(other.counts) <= self.rows / 2
            and other.span.likeness(wide.span) < MAX_COUNT_LIKENESS_TO_WIDE
            and other.span.likeness(narrow.span) < MAX_COUNT_LIKENESS_TO_NARROW
        )
        lies_elsewhere = not other.span.shared_length(wide.span)
        return is_count or (lies_elsewhere and source.span.likeness(target.span) > MIN_ENDPOINT_LIKENESS)

    def is_forest(self, i: int, j: int) -> bool:
        """Whether one column lists each node of a tree once, and the other its parent."""
        children = self.columns[i]
        parents = self.columns[j]
        if not children.never_recurs:
            children, parents = parents, children
        if not children.never_recurs or parents.count_shared(children) < len(parents.counts) / 2:
            return False
        links: dict[str, str] = {}
        for child, parent in zip(children.values, parents.values, strict=True):
            child_root = _find_root(child, links)
            parent_root = _find_root(parent, links)
            if child_root == parent_root:
                return False
            links[child_root] = parent_root
        return True

    def lists_neighbours(self) -> bool:
        """Whether the first column has each node once, and the other columns mostly name those nodes."""
        nodes, *others = self.columns
        if len(others) < 2 or not nodes.is_distinct or any(column.has_fractions for column in self.columns):
            return False
        if any(column.count_shared(nodes) < MIN_NEIGHBOUR_SHARE * len(column.counts) for column in others[:2]):
            return False
        neighbours = set().union(*(column.counts for column in others))
        return len(neighbours & nodes.counts.keys()) > max(len(neighbours), self.rows) / 2

    def never_exceeds(self, i: int, j: int) -> bool:
        """Whether column i is at most column j in every row, as start and end times are."""
        starts = self.columns[i].numbers
        ends = self.columns[j].numbers
        return len(starts) == len(ends) == self.rows and all(map(le, starts, ends))


def _find_root(node: str, links: dict[str, str]) -> str:
    """The root of a node's set in a union-find structure, halving the path on the way."""
    while node in links:
        links[node] = links.get(links[node], links[node])
        node = links[node]
    return node


def _lies_within(narrow: Column, wide: Column) -> bool:
    """Whether most of one column's range of numbers lies in the other's."""
    span = wide.span
    # The top of a large sorted file has only the lowest sources, below any target that a small sample has.
    if span.length > LARGE_RANGE and narrow.rises and not narrow.never_recurs:
        span = Span(span.low - LARGE_RANGE_MARGIN * span.length, span.high)
    return narrow.span.shared_length(span) >= MIN_SHARE_WITHIN * narrow.span.length


def _value_overlap(source: Column, target: Column) -> float:
    """The values that both columns have, over those that they would if each value fell in either by chance."""
    if source.is_numeric and target.is_numeric:
        likeness = source.span.likeness(target.span)
    else:
        likeness = len(source.stems & target.stems) / len(source.stems | target.stems)
    # Where few values recur, their range or form has to speak.
    n_shared = source.count_shared(target) + LIKENESS_PRIOR * likeness
    n_expected = _shared_by_chance(source, target) + LIKENESS_PRIOR
    overlap = min(n_shared / n_expected, 1)

    n_rows = len(source.values)
    seldom_recur = max(len(source.counts), len(target.counts)) > n_rows / 2
    if source.is_numeric and not source.whole_file and n_rows > SPARSE_SAMPLE_ROWS and seldom_recur:
        overlap = max(overlap, SPARSE_SAMPLE_TRUST * likeness)
    # Small whole numbers coincide whatever they count. Words do not.
    if source.is_numeric or target.is_numeric:
        return overlap * (DISJOINT_RANGE_TRUST + (1 - DISJOINT_RANGE_TRUST) * likeness)
    return math.sqrt(overlap)


def _shared_by_chance(source: Column, target: Column) -> float:
    """How many values both columns would have, if each occurrence fell in either by chance."""
    if source.whole_file or not source.counts or not target.counts:
        occurrences = source.counts + target.counts
        share = 0.5
    else:
        # A sample has runs of neighbouring rows, so where rows are grouped by one endpoint, a run is one occurrence.
        occurrences = source.runs + target.runs
        share = source.runs.total() / occurrences.total()
    n_values_by_count = Counter(occurrences.values())
    return sum(n_values * (1 - share**count - (1 - share) ** count) for count, n_values in n_values_by_count.items())


def _self_loops_by_chance(source: Column, target: Column) -> float:
    """How many rows would have the same value twice if the columns were unrelated."""
    shared = source.counts.keys() & target.counts.keys()
    return sum(source.counts[value] * target.counts[value] for value in shared) / len(source.values)


def _shortfall(count: int, expected: float) -> float:
    """The log likelihood ratio of a Poisson count that is lower than expected, and 0 for any other."""
    if count >= expected:
        return 0
    if count == 0:
        return expected
    return expected - count - count * math.log(expected / count)
