"""A role for every column of a table of edges, be it text, Arrow or a DataFrame."""

import re
from collections import Counter
from collections.abc import Collection

from graphon_dask.errors import InputError, abbreviate
from graphon_dask.graphs.graph import UNCOUNTED
from graphon_dask.graphs.headers import (
    COUNTERS,
    GRAPH,
    GRAPH_KEY,
    PRESENCE,
    TIME,
    WEIGHTS,
    find_column,
    graph_column_names,
    is_edge_property,
    named_endpoint_columns,
    normalize_name,
)
from graphon_dask.options.reading import Parsing, ReadOptions
from graphon_dask.readers.ambiguity import AS_ONE_GRAPH, AmbiguousLayoutError, Interpretation, SideTableError
from graphon_dask.readers.notes import DIRECTED, doubt
from graphon_dask.readers.sources.files import File
from graphon_dask.readers.sources.parts import default_graph_keys, folder_keys, keys_of_source
from graphon_dask.readers.tables.endpoint_inference import Surveys
from graphon_dask.readers.tables.endpoints import choose_ends
from graphon_dask.readers.tables.plan import ColumnId, Plan
from graphon_dask.readers.tables.rows import TRUTHS, is_number
from graphon_dask.readers.tables.survey import Column, ColumnSample
from graphon_dask.readers.unsupported import refuse_edges_as_labels, refuse_named_columns

AS_GRAPH_PER_COLUMN = Interpretation("each column of numbers is a graph", {"graph_per_column": True})
# So many columns whose names differ only in a number are a series, as `sample_1`, `sample_2`, `sample_3` are.
MIN_SERIES = 3
# So many rows may all differ in the graph column by chance.
FEW_ROWS = 4
# Only so many unused columns are looked at, which bounds the cost of a wide table.
MOST_SPARE_COLUMNS = 12


def choose_columns(
    plan: Plan, top: ColumnSample, surveys: Surveys, options: ReadOptions, file: File, index: Collection[str] = ()
) -> None:
    """Give the plan its endpoints, its graph columns and its weights.

    `top` is of the first rows of data in `file`. `index` names the columns that were a DataFrame's index.
    """
    parsing = options.parsing
    width = max(len(plan.names), len(top.columns), 2)
    if not (parsing.source_column or parsing.target_column):
        refuse_named_columns(plan.names)
    if not parsing.names_columns:
        _refuse_side_table(plan, top)
    if parsing.graph_per_column and top.columns and not named_endpoint_columns(plan.names):
        refuse_edges_as_labels(top.columns[0].values)
    keys = folder_keys(file)
    _refuse_endpoints_in_folders(plan, list(keys))
    plan.source_keys = keys_of_source(file)
    _choose_graph_columns(plan, top, width, [key for key in keys if key not in plan.source_keys], parsing)

    # Some writers keep a folder's key in the files too.
    labels = {column for column, name in enumerate(plan.names) if name in keys}
    filled = {column for column, sample in enumerate(top.columns) if any(sample.values)}
    taken = {*plan.graph, *labels}
    if parsing.weight_column:
        taken.add(find_column(parsing.weight_column, plan.names, width))
    _choose_endpoints(plan, top, surveys, sorted(filled - taken), width, parsing)

    labels |= {column for column, name in enumerate(plan.names) if name in index}
    for column in range(width):
        if column in (plan.source, plan.target, *plan.graph):
            continue
        if column not in filled:
            plan.unused[column] = "empty"
        elif column in labels:
            plan.unused[column] = "id"
        else:
            plan.unused[column] = _kind_of_column(top.columns[column], plan, column)
        if plan.unused[column] == "text" and any(value.lower() == "directed" for value in top.columns[column].counts):
            plan.notes[DIRECTED] = UNCOUNTED

    if parsing.graph_per_column:
        _choose_graph_weights(plan)
        return
    _choose_weight(plan, top, width, options)
    _doubt_column_per_graph(plan, top)
    spare_keys: list[ColumnId] = [key for key in keys if key not in (*plan.graph, *plan.source_keys, *plan.names)]
    spare_columns: list[ColumnId] = [column for column in plan.unused if _may_recur(column, plan, top)]
    plan.spare = (spare_keys + spare_columns)[:MOST_SPARE_COLUMNS]


def _refuse_side_table(plan: Plan, top: ColumnSample) -> None:
    """Refuse a table with a row for each graph or subject, and what is known of it."""
    if named_endpoint_columns(plan.names) or top.rows <= FEW_ROWS:
        return
    # A header of words above words may have passed for a row.
    titles = plan.names or [column.values[0] for column in top.columns]
    for index, (title, column) in enumerate(zip(titles, top.columns, strict=False)):
        name = normalize_name(title)
        if not GRAPH_KEY.fullmatch(name) or len(column.counts) < top.rows:
            continue
        has_only_classes = len(top.columns) == 2 and 2 * len(top.columns[1 - index].counts) <= top.rows
        if GRAPH.fullmatch(name) or (has_only_classes and not plan.two_mode):
            cause = f"has a row for each {title!r}, so it seems to be a table of their properties. Leave it out."
            raise SideTableError(cause, [plan.with_ends(0, 1)] if has_only_classes else [])


def _refuse_endpoints_in_folders(plan: Plan, keys: list[str]) -> None:
    if keys and not named_endpoint_columns(plan.names) and named_endpoint_columns([*plan.names, *keys]):
        raise InputError(
            f"has an end of its edges only in the folders of {abbreviate(keys)}. Write the table again, with both "
            "ends in its files."
        )


def _choose_graph_columns(plan: Plan, top: ColumnSample, width: int, keys: list[str], parsing: Parsing) -> None:
    """Choose the columns that say which graph: by the option, else one that is named so, else the folders' keys."""
    if parsing.graph_column:
        wanted = graph_column_names(parsing.graph_column, [*plan.names, *keys, *plan.source_keys])
        plan.is_one_graph = not wanted
        already_used = set(map(normalize_name, plan.source_keys))
        plan.graph = tuple(
            _find_column_or_key(name, plan, width, keys) for name in wanted if normalize_name(name) not in already_used
        )
        return
    if plan.source_keys:
        note = (
            f"one graph read for each folder of {abbreviate(plan.source_keys)}; --graph-column and --parts change that"
        )
        plan.notes[note] = UNCOUNTED
        return
    named = [column for column in range(len(plan.names)) if GRAPH.fullmatch(plan.column_name(column))]
    if named and width > 2:
        plan.graph = (named[0],)
    else:
        plan.graph = tuple(default_graph_keys(keys))
    if plan.graph:
        plan.notes[f"one graph read for each value in the column {abbreviate(map(plan.title, plan.graph))}"] = UNCOUNTED


def _find_column_or_key(name: str, plan: Plan, width: int, keys: list[str]) -> ColumnId:
    for key in keys:
        if normalize_name(key) == normalize_name(name) and key not in plan.names:
            return key
    return find_column(name, plan.names, width)


def _choose_endpoints(
    plan: Plan, top: ColumnSample, surveys: Surveys, usable: list[int], width: int, parsing: Parsing
) -> None:
    """Choose the source and the target among the `usable` columns: by the options, or else by names and values."""
    starts_with_index = plan.names and normalize_name(plan.names[0]) in ("", "unnamed0", "index")
    if starts_with_index and len(usable) > 2 and usable[0] == 0:
        usable = usable[1:]
    if parsing.source_column or parsing.target_column:
        plan.source, plan.target = named_endpoint_columns(plan.names) or (usable[:2] if len(usable) > 1 else (0, 1))
        if parsing.source_column:
            plan.source = find_column(parsing.source_column, plan.names, width)
        if parsing.target_column:
            plan.target = find_column(parsing.target_column, plan.names, width)
        plan.basis = "option"
    else:
        choose_ends(plan, top, surveys, usable)
        _doubt_weights_as_nodes(plan, top)
    roles = [plan.source, plan.target, *plan.graph]
    if len(set(roles)) < len(roles):
        raise InputError("one column has two roles. Give --source-column and --target-column.")


def _doubt_weights_as_nodes(plan: Plan, top: ColumnSample) -> None:
    """Doubt an endpoint that is named like weights. A table that has lost one of its ends still has two columns."""
    for end in (plan.source, plan.target):
        if end < min(len(plan.names), len(top.columns)) and top.columns[end].is_numeric:
            name = plan.names[end]
            if len(name) > 1 and normalize_name(name) in WEIGHTS:
                note = doubt(f"the column {name!r} is read as nodes; if it holds weights, an end is missing")
                plan.notes[note] = UNCOUNTED


def _kind_of_column(sample: Column, plan: Plan, column: int) -> str:
    """Say what an unused column holds: "id", "time", "number" or "text"."""
    name = plan.column_name(column)
    # pandas writes an index first, under an empty name.
    is_unnamed_index = column < min(plan.source, plan.target, len(plan.names)) and not plan.names[column]
    if is_unnamed_index or COUNTERS.fullmatch(name):
        return "id"
    if sample.has_dates or (TIME.fullmatch(name) and len(name) > 1):
        return "time"
    says_yes_or_no = sample.counts and all(value.lower() in TRUTHS for value in sample.counts)
    if says_yes_or_no or any(map(is_number, sample.counts)):
        return "number"
    return "text"


def _choose_weight(plan: Plan, top: ColumnSample, width: int, options: ReadOptions) -> None:
    """Choose the column of weights: by the option, else by its name, else as the one likely column of numbers."""
    if options.parsing.weight_column:
        plan.weight = find_column(options.parsing.weight_column, plan.names, width)
        if plan.weight not in plan.unused:
            raise InputError("--weight-column names a column of nodes. Give another.")
    else:
        plan.weight = _named_weight(plan, top, options.reads_weights)
    plan.weight_is_named = plan.weight is not None
    if plan.weight is None:
        plan.weight = _only_likely_weight(plan, top)
        is_plain_third_column = plan.weight == 2 and width == 3 and len(plan.names) <= 2
        if plan.weight is not None and options.reads_weights and not is_plain_third_column:
            plan.notes[f"column {plan.weight + 1} read as the weights; --weight-column changes that"] = UNCOUNTED
    plan.reads_weights = options.reads_weights and plan.weight is not None and options.repeats != "count"


def _named_weight(plan: Plan, top: ColumnSample, reads_weights: bool) -> int | None:
    """The column that is named as weights, or as saying by 0 and 1 whether a row is an edge."""
    column_named = {plan.column_name(column): column for column in reversed(plan.unused)}
    weights = [column_named[name] for name in WEIGHTS if name in column_named]
    marks = []
    for column in (column_named[name] for name in PRESENCE if name in column_named):
        if plan.unused[column] == "number" and {value.lower() for value in top.columns[column].counts} <= {
            "0",
            "1",
            *TRUTHS,
        }:
            marks.append(column)
    return next(iter(weights + marks if reads_weights else marks + weights), None)


def _only_likely_weight(plan: Plan, top: ColumnSample) -> int | None:
    """The column of numbers just after bare pairs, or else the only one. Without a header, one that rises is a time."""
    numbers = [column for column, kind in plan.unused.items() if kind == "number"]
    if len(plan.names) <= 2 and (plan.source, plan.target) == (0, 1):
        likely = [column for column in numbers if column == next(iter(plan.unused))]
    else:
        likely = [column for column in numbers if plan.names or not top.columns[column].rises]
    return likely[0] if len(likely) == 1 else None


def _choose_graph_weights(plan: Plan) -> None:
    """Take each column of numbers as the weights of a graph. One that starts empty may have some below."""
    plan.graph_weights = [
        column
        for column, kind in plan.unused.items()
        if kind == "number" or (kind == "empty" and plan.column_name(column))
    ]
    if plan.graph:
        raise InputError(f"has the graph column {plan.shown(plan.graph[0])} too. Leave out --graph-per-column.")
    if not plan.graph_weights:
        raise InputError("has no column of numbers beside the ends of its edges. Leave out --graph-per-column.")
    for column in plan.graph_weights:
        del plan.unused[column]


def _doubt_column_per_graph(plan: Plan, top: ColumnSample) -> None:
    """Refuse or doubt a table with several columns of numbers that nothing explains, since each may be a sample."""
    if plan.weight_is_named or plan.is_one_graph or plan.graph or plan.source_keys:
        return
    names = [
        plan.title(column) for column, kind in plan.unused.items() if kind == "number" and column < len(plan.names)
    ]
    names = [name for name in names if not is_edge_property(name)]
    if len(names) < 2 or top.pair(plan.source, plan.target).n_repeats:
        return
    series = Counter(re.sub(r"\d+", "", name) for name in names)
    if max(series.values()) >= MIN_SERIES:
        cause = f"has a row for each edge and the columns {abbreviate(names, 3)}, so it seems to hold several graphs."
        raise AmbiguousLayoutError(cause, [AS_GRAPH_PER_COLUMN, AS_ONE_GRAPH])
    note = (
        f"all rows read as one graph; {AS_GRAPH_PER_COLUMN.flags} reads one for each of {abbreviate(names, 3)}, and "
        "--weight-column takes one as the weights"
    )
    plan.notes[doubt(note)] = UNCOUNTED


def _may_recur(column: int, plan: Plan, top: ColumnSample) -> bool:
    """Whether an unused column could have few values. A count of rows and a measurement do not."""
    kind = plan.unused[column]
    if kind == "empty" or (column == plan.weight and plan.weight_is_named):
        return False
    sample = top.columns[column]
    all_differ = len(sample.counts) == top.rows
    if kind == "id":
        return not all_differ
    return not (sample.has_fractions and 2 * len(sample.counts) > top.rows)
