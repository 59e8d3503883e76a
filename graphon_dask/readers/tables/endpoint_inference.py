"""Which two columns of a table hold the nodes, by their values, when the header does not say.

The default pair is the one that the plan comes with, most often the first two columns. It is replaced if another pair
is clearly best, and kept if no other looks more like a graph. Otherwise the table is refused.
"""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from graphon_dask.graphs.graph import UNCOUNTED
from graphon_dask.graphs.headers import KEY, endpoint_column_pairs, is_attribute, normalize_name
from graphon_dask.readers.ambiguity import AS_TWO_MODE, AmbiguousLayoutError, Interpretation, SideTableError
from graphon_dask.readers.notes import doubt
from graphon_dask.readers.tables.plan import Plan
from graphon_dask.readers.tables.survey import (
    OVERLAP_GRAPHLIKE,
    OVERLAP_HIGH,
    OVERLAP_NONE,
    OVERLAP_SOME,
    Column,
    ColumnPair,
    ColumnSample,
)

NODE_KEY = re.compile(rf"|node|name|vertex|nodeid|roi|{KEY}")

# All the numbers from here on are tuned on tests/layouts.py, not derived.

# Differences between the scores of two pairs.
LEAD_SLIGHT = 0.5
LEAD_FAIR = 1.5
LEAD_CLEAR = 2.5
LEAD_OVERWHELMING = 5  # a pair that trails by this is not offered in a refusal
LEAD_IN_FEW_ROWS = 1  # what a pair needs for a note, in fewer than FEW_ROWS

# Simple-graph scores with which a pair of numeric columns outweighs the default pair.
SIMPLE_WHEN_FAR_AHEAD = 1
SIMPLE_OVER_UNLIKELY_DEFAULT = 2
SIMPLE_OVER_LIKELY_DEFAULT = 4
SIMPLE_DESPITE_SELF_LOOPS = 10
# The overlap with which a pair outweighs a default pair that has self-loops.
OVERLAP_OVER_SELF_LOOPS = 0.15

# With fewer rows than this the values say too little to overturn the default pair.
FEW_ROWS = 6
# A sample of this many rows is large.
MANY_ROWS = 1000
# With this many columns, some pair may look like a graph by chance.
MANY_COLUMNS = 5
# Fewer distinct values than this do not show a row for each node.
MIN_NODE_TABLE_ROWS = 4
# A narrow matrix shows itself in this many rows, by more than this share of self-loops.
MIN_MATRIX_ROWS = 10
MATRIX_LOOP_SHARE = 1 / 8
# A refusal offers so many pairs. In a table of more columns, only those with at most this share of self-loops.
MAX_PAIRS_OFFERED = 6
MAX_OFFERED_LOOP_SHARE = 0.05

# Ever larger samples of the rows. The last is of the whole file.
Surveys = Callable[[], Iterator[ColumnSample]]


@dataclass(frozen=True)
class _Ranking:
    """The pairs of columns in one sample, the best first."""

    sample: ColumnSample
    pairs: list[ColumnPair]
    default: ColumnPair

    @property
    def best(self) -> ColumnPair:
        return self.pairs[0]

    @property
    def lead(self) -> float:
        """By how much the best pair's score exceeds the next."""
        if len(self.pairs) == 1:
            return math.inf
        return self.best.score - self.pairs[1].score

    @property
    def alternatives(self) -> list[ColumnPair]:
        return [pair for pair in self.pairs if pair is not self.default]

    def alternatives_above(self, lead: float) -> list[ColumnPair]:
        """The pairs that lead the default by more than `lead`, which may be negative."""
        return [pair for pair in self.alternatives if pair.score > self.default.score + lead]

    def columns_of(self, pair: ColumnPair) -> tuple[Column, Column]:
        return self.sample.columns[pair.source], self.sample.columns[pair.target]

    def holds_words(self, pair: ColumnPair) -> bool:
        return not self.sample.columns[pair.source].is_numeric

    def mixes_types(self, pair: ColumnPair) -> bool:
        """Whether one column holds numbers and the other words."""
        source, target = self.columns_of(pair)
        return source.is_numeric != target.is_numeric

    def is_impossible(self, pair: ColumnPair) -> bool:
        return any(column.is_no_node for column in self.columns_of(pair))

    def default_is_likely(self) -> bool:
        """Whether the default columns could be nodes. In a tree, one of them never recurs."""
        return self.default.may_be_nodes or self.sample.is_forest(*self.default.columns)

    def may_be_matrix(self) -> bool:
        """Whether all columns hold numbers of one kind, and no pair of them stands out, as in a narrow matrix."""
        columns = self.sample.columns
        if len(columns) <= 2 or not all(column.is_numeric for column in columns):
            return False
        return all(pair.value_overlap > OVERLAP_GRAPHLIKE and not pair.is_beyond_chance for pair in self.pairs)


def choose_endpoint_columns(
    plan: Plan, surveys: Surveys, usable: list[int], hints: dict[tuple[int, int], float]
) -> None:
    """Keep the plan's endpoint columns, give it better ones, or refuse. `hints` add to the pairs' scores."""
    default_columns = (plan.source, plan.target)
    are_first_two_of_three = len(usable) == 3 and default_columns == tuple(usable[:2])
    for sample in surveys():
        if are_first_two_of_three and sample.are_clearly_endpoints(*usable):
            plan.basis = "values"
            return
        pairs = sample.rank_pairs(usable, default_columns, hints)
        default = next(pair for pair in pairs if pair.columns == default_columns)
        ranking = _Ranking(sample, pairs, default)
        if _confirms_default(plan, ranking, len(usable)):
            _take_pair(plan, default)
            return

    if _overturns_default(plan, ranking):
        _take_pair(plan, ranking.best)
        note = f"{plan.read_as}, since their values say so; --source-column and --target-column change that"
        plan.notes[note] = UNCOUNTED
    elif _is_no_edge_list(plan, ranking) or _has_better_alternative(ranking):
        raise _ambiguity_error(plan, ranking)
    else:
        _keep_default(plan, ranking)


def _take_pair(plan: Plan, pair: ColumnPair) -> None:
    plan.source, plan.target = pair.columns
    plan.basis = "values"
    plan.is_beyond_chance = pair.is_beyond_chance


def _confirms_default(plan: Plan, ranking: _Ranking, n_columns: int) -> bool:
    """Whether the default pair leads so well in this sample that no larger one is needed."""
    default = ranking.default
    sample = ranking.sample
    if ranking.best is not default or ranking.lead < LEAD_FAIR or not (default.is_graphlike and default.may_be_nodes):
        return False
    if not sample.whole_file:
        # In rows far apart a sorted endpoint seems never to recur, so a small sample cannot rule out such a pair.
        others_overlap = any(pair.value_overlap > OVERLAP_HIGH for pair in ranking.alternatives)
        if others_overlap and sample.rows < MANY_ROWS:
            return False
        if n_columns >= MANY_COLUMNS and not default.is_beyond_chance:
            return False
    return not _may_split_names(plan, sample, default)


def _overturns_default(plan: Plan, ranking: _Ranking) -> bool:
    """Whether the best pair is another than the default, and clearly right."""
    best = ranking.best
    default = ranking.default
    sample = ranking.sample
    if best is default or not best.may_be_nodes or _may_split_names(plan, sample, best):
        return False
    is_only_choice = ranking.is_impossible(default) and len(ranking.alternatives) == 1
    if is_only_choice and len(sample.columns) < MANY_COLUMNS:
        return True
    if ranking.lead < LEAD_CLEAR or not best.is_graphlike or sample.rows < FEW_ROWS or sample.lists_neighbours():
        return False

    if ranking.default_is_likely():
        # The default pair could be right, so the other must be made of shared words, or be a graph beyond chance.
        if ranking.holds_words(best) and default.value_overlap < OVERLAP_NONE:
            return True
        is_cleaner = not best.n_self_loops and best.n_flaws < default.n_flaws
        return is_cleaner and best.simple_graph_score > SIMPLE_OVER_LIKELY_DEFAULT
    # A large sparse graph would have no self-loops or repeats by chance either, so it gets no score for that.
    is_large_and_clean = sample.rows > MANY_ROWS and not best.n_self_loops
    return ranking.holds_words(best) or best.simple_graph_score > SIMPLE_OVER_UNLIKELY_DEFAULT or is_large_and_clean


def _is_no_edge_list(plan: Plan, ranking: _Ranking) -> bool:
    """Whether the default columns seem to be parts of names, properties, lists of neighbours or cells of a matrix."""
    default = ranking.default
    sample = ranking.sample
    source, target = ranking.columns_of(default)
    if _may_split_names(plan, sample, default) or _describes_nodes(plan, ranking) or target.holds_lists_of(source):
        return True
    if source.is_flag and target.is_flag and len(sample.columns) > 2:
        return True
    has_many_flaws = default.n_repeats > 0 and default.n_self_loops > MATRIX_LOOP_SHARE * sample.rows
    return has_many_flaws and sample.rows >= MIN_MATRIX_ROWS and ranking.may_be_matrix()


def _has_better_alternative(ranking: _Ranking) -> bool:
    """Whether the default pair makes too little sense, beside the others, to be read."""
    default = ranking.default
    sample = ranking.sample
    source, target = ranking.columns_of(default)
    better = ranking.alternatives_above(LEAD_SLIGHT)
    if not default.n_flaws and ranking.default_is_likely():
        better = [
            each for each in better if not each.n_self_loops or each.simple_graph_score > SIMPLE_DESPITE_SELF_LOOPS
        ]

    if source.holds_amounts or target.holds_amounts:
        # Nodes may have names such as 1.1 and 1.2, and then they recur.
        names_recur = default.value_overlap > OVERLAP_SOME or (len(sample.columns) == 2 and not source.never_recurs)
        return bool(better) or not names_recur
    if sample.rows < FEW_ROWS:
        return any(pair.is_graphlike and ranking.holds_words(pair) for pair in better)
    if any(pair.is_graphlike for pair in better) or _may_hide_sparse_graph(ranking):
        return True
    if not default.may_be_nodes and len(sample.columns) >= MANY_COLUMNS:
        return True

    # No other pair is a graph on one set of nodes. One may still be a graph on two, if this pair makes no sense.
    is_star = 1 in (len(source.counts), len(target.counts)) and (source.never_recurs or target.never_recurs)
    if ranking.mixes_types(default):
        return any(not ranking.mixes_types(pair) for pair in better)
    if is_star or ranking.default_is_likely():
        far_ahead = [pair for pair in better if pair.score > default.score + LEAD_OVERWHELMING]
        return any(pair.may_be_nodes and pair.simple_graph_score > SIMPLE_WHEN_FAR_AHEAD for pair in far_ahead)
    return any(pair.may_be_nodes and not ranking.mixes_types(pair) for pair in better)


def _may_hide_sparse_graph(ranking: _Ranking) -> bool:
    """Whether another pair leads and may be a sparse graph, which has little overlap but no self-loops."""
    default = ranking.default
    if default.is_graphlike or ranking.sample.is_forest(*default.columns):
        return False
    min_overlap = OVERLAP_OVER_SELF_LOOPS if default.n_self_loops else OVERLAP_SOME
    return any(
        pair.may_be_nodes and not pair.n_self_loops and pair.value_overlap > min_overlap
        for pair in ranking.alternatives_above(LEAD_FAIR)
    )


def _keep_default(plan: Plan, ranking: _Ranking) -> None:
    """Read the default pair, and record in the plan the other readings that the values leave open."""
    sample = ranking.sample
    has_few_rows = sample.rows < FEW_ROWS
    plan.basis = "position" if ranking.alternatives else "only"
    rivals = ranking.alternatives if has_few_rows else ranking.alternatives_above(-LEAD_CLEAR)
    plan.rivals += [plan.with_ends(*pair.columns) for pair in rivals]

    if not has_few_rows and sample.lists_neighbours():
        neighbours = plan.as_neighbours()
        plan.notes[doubt(f"{plan.read_as}; if {neighbours.condition}, pass {neighbours.flags}")] = UNCOUNTED
    elif contenders := _find_contenders(plan, ranking):
        plan.is_contested = True
        if _default_is_simple_graph(plan, ranking):
            # As a rival, the default pair can be confirmed by the other files of a collection, which ends the doubt.
            plan.rivals.append(plan.with_ends(*ranking.default.columns))
        flags = plan.with_ends(*contenders[0].columns).flags
        if ranking.may_be_matrix():
            flags += f" or {AS_TWO_MODE.flags}"
        plan.notes[doubt(f"{plan.read_as}, but {flags} would also fit")] = UNCOUNTED


def _find_contenders(plan: Plan, ranking: _Ranking) -> list[ColumnPair]:
    """The pairs that fit well enough to put the default pair in doubt, the best first."""
    default = ranking.default
    # The weaker the case for the default pair, the further behind another may be.
    if ranking.sample.rows < FEW_ROWS:
        contenders = ranking.alternatives_above(LEAD_IN_FEW_ROWS)
    elif default.is_graphlike:
        contenders = ranking.alternatives_above(-LEAD_FAIR)
    else:
        contenders = ranking.alternatives_above(-LEAD_CLEAR)
    if default.is_graphlike:
        contenders = [pair for pair in contenders if pair.is_graphlike]
    if not _default_is_simple_graph(plan, ranking):
        return contenders
    # Two sets of nodes share no values, so they need other evidence.
    if _numbers_two_sets(plan, ranking):
        return []
    if default.may_be_nodes and ranking.holds_words(default) and not ranking.mixes_types(default):
        # Numbers beside two columns of names are weights.
        contenders = [pair for pair in contenders if not ranking.mixes_types(pair)]
    return contenders


def _default_is_simple_graph(plan: Plan, ranking: _Ranking) -> bool:
    """Whether the default columns could be nodes, repeat no pair, and join no node to itself."""
    default = ranking.default
    has_self_loops = default.n_self_loops > 0 and not plan.two_mode
    return ranking.default_is_likely() and not default.n_repeats and not has_self_loops


def _numbers_two_sets(plan: Plan, ranking: _Ranking) -> bool:
    """Whether the default columns number two sets of nodes without a gap.

    The second set goes on where the first ends. With --two-mode, it may start again where the first starts.
    """
    source, target = ranking.columns_of(ranking.default)
    if not (ranking.default.may_be_nodes and source.fills_its_span and target.fills_its_span):
        return False
    lower, upper = sorted([source.span, target.span])
    return upper.low == lower.high + 1 or (plan.two_mode and upper.low == lower.low)


def _may_split_names(plan: Plan, sample: ColumnSample, pair: ColumnPair) -> bool:
    """Whether blanks between fields may also lie inside names, so that the pair has only part of each."""
    columns = sample.columns
    if plan.delimiter != " " or len(plan.names) > 2 or len(columns) <= 2:
        return False
    names_are_quoted = any(" " in value for column in columns for value in column.counts)
    if names_are_quoted:
        return False

    if pair.columns == (0, 1):
        source, target, third = columns[:3]
        if (source.is_numeric and target.is_numeric) or third.is_numeric or third.is_no_node:
            return False
        third_is_comment_or_dict = any(value.startswith(("#", "%", "{")) for value in third.counts)
        return pair.value_overlap < OVERLAP_HIGH and not third_is_comment_or_dict
    # Names of two words would have a column of words on the same side of each endpoint.
    for step in (-1, 1):
        beside = [pair.source + step, pair.target + step]
        if all(0 <= i < len(columns) and i not in pair.columns and not columns[i].is_numeric for i in beside):
            return True
    return False


def _describes_nodes(plan: Plan, ranking: _Ranking) -> bool:
    """Whether the table has a row for each node, and values that are no nodes beside it."""
    default = ranking.default
    n_rows = ranking.sample.rows
    keys, values = ranking.columns_of(default)
    if not keys.is_distinct or n_rows < MIN_NODE_TABLE_ROWS:
        return False
    is_permutation = values.count_shared(keys) == n_rows
    if is_permutation:
        return False
    if values.has_fractions and not keys.has_fractions:
        return True
    if values.holds_lists_of(keys):
        return False
    if len(plan.names) <= default.target:
        # Numbers that count the rows beside names that never recur, as in an atlas.
        return keys.counts_rows and values.never_recurs and not values.is_numeric

    if any({pair.source, pair.target} == set(default.columns) for pair in endpoint_column_pairs(plan.names)):
        return False
    value_name = normalize_name(plan.names[default.target])
    shares_values = default.value_overlap >= OVERLAP_NONE
    if value_name == "target":
        # In machine learning, the target is a node's class.
        return len(values.counts) <= 2 or not shares_values
    if value_name == "name" or is_attribute(value_name):
        return True
    return not shares_values and bool(NODE_KEY.fullmatch(normalize_name(plan.names[default.source])))


def _ambiguity_error(plan: Plan, ranking: _Ranking) -> AmbiguousLayoutError:
    """Make the error for a table whose node columns are in doubt, with its likely cause and the readings that fit."""
    sample = ranking.sample
    source, target = ranking.columns_of(ranking.default)
    if target.holds_lists_of(source):
        return AmbiguousLayoutError("its second column holds lists of nodes.", [plan.as_neighbours()])
    possible = [pair for pair in ranking.pairs if not ranking.is_impossible(pair)]
    interpretations = _offer_interpretations(plan, ranking, possible)

    best_may_be_graph = ranking.best.may_be_nodes and ranking.best.value_overlap > OVERLAP_HIGH
    if _describes_nodes(plan, ranking) and not best_may_be_graph:
        cause = "has a row for each node and values beside it, so it seems to be no graph but a table of nodes."
        return SideTableError(f"{cause} Leave it out.", interpretations)

    cause = "it is not clear which two columns hold the nodes."
    if any(_may_split_names(plan, sample, pair) for pair in (ranking.best, ranking.default)):
        cause = "cannot tell which words are the two nodes. If names hold spaces, put quotes around them."
    elif not possible:
        cause = (
            "has no two columns that look like nodes. If it has, name them with --source-column and --target-column."
        )
        if sample.rows >= FEW_ROWS and all(column.has_fractions for column in sample.columns[1:]):
            return SideTableError(cause, interpretations)
    if possible and not interpretations:
        cause += (
            " Name them with --source-column and --target-column. A matrix may have one row and one column of labels."
        )

    likely = [pair for pair in possible if pair.score > possible[0].score - LEAD_CLEAR]
    all_are_graphs = all(pair.is_graphlike and not _may_split_names(plan, sample, pair) for pair in likely)
    if all_are_graphs and not sample.lists_neighbours():
        return AmbiguousLayoutError(cause, interpretations, likely=len(likely))
    return AmbiguousLayoutError(cause, interpretations)


def _offer_interpretations(plan: Plan, ranking: _Ranking, possible: list[ColumnPair]) -> list[Interpretation]:
    """The readings that a refusal lists, the likeliest first. `possible` has the pairs that could be nodes."""
    sample = ranking.sample
    default = ranking.default
    pairs = [pair for rank, pair in enumerate(possible) if rank < MAX_PAIRS_OFFERED or pair is default]
    if len(sample.columns) > MAX_PAIRS_OFFERED:
        max_self_loops = MAX_OFFERED_LOOP_SHARE * sample.rows
        pairs = [pair for pair in pairs if pair.may_be_nodes and pair.n_self_loops <= max_self_loops]
    else:
        pairs = [pair for pair in pairs if pair is default or pair.score > possible[0].score - LEAD_OVERWHELMING]
    interpretations = [plan.with_ends(*pair.columns) for pair in pairs]
    if sample.lists_neighbours():
        interpretations.insert(0, plan.as_neighbours())

    first, *others = sample.columns
    if len(others) > 1 and all(column.is_numeric for column in others):
        has_row_labels = first.is_distinct and not first.is_numeric
        if has_row_labels or ranking.may_be_matrix() or not any(pair.may_be_nodes for pair in ranking.pairs):
            interpretations.append(AS_TWO_MODE)
    return interpretations
