"""The plan of a text table of edges, made from samples of its rows."""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import islice

from graphon_dask.options.reading import Limits, ReadOptions
from graphon_dask.readers.ambiguity import AmbiguousLayoutError
from graphon_dask.readers.sources.files import File
from graphon_dask.readers.sources.text import decode
from graphon_dask.readers.tables.column_roles import choose_columns
from graphon_dask.readers.tables.endpoint_inference import Surveys
from graphon_dask.readers.tables.endpoints import is_typed
from graphon_dask.readers.tables.head import Head
from graphon_dask.readers.tables.plan import Plan
from graphon_dask.readers.tables.preamble import counts_rows, read_preamble
from graphon_dask.readers.tables.records import record_blocks
from graphon_dask.readers.tables.rows import is_number, split
from graphon_dask.readers.tables.survey import MOST_FIELDS, ColumnSample

# Rows in each sample. A file of up to five times as many is surveyed whole.
FIRST_SAMPLE, FULL_SAMPLE, WIDE_SAMPLE = 64, 4000, 20_000
WIDE_BLOCKS = 8


def edge_plan(file: File, head: Head, options: ReadOptions) -> Plan:
    """Where a sample of a large file leaves doubt, a far larger one decides."""
    if head.whole and len(head.block) < 20 * FULL_SAMPLE:
        return _edge_plan(file, head, options, FULL_SAMPLE)
    with suppress(AmbiguousLayoutError):
        plan = _edge_plan(file, head, options, FULL_SAMPLE)
        if not plan.is_contested:
            return plan
    return _edge_plan(file, head, options, WIDE_SAMPLE)


def _edge_plan(file: File, head: Head, options: ReadOptions, sample: int) -> Plan:
    """Plan how to read a table of edges: its preamble, the role of each column, and the most fields a row may have."""
    plan, first = read_preamble(head, options.parsing)
    body = head.rows[first:]
    if head.plain and head.width == 2 and not (plan.names or options.parsing.names_columns or file.table):
        return plan
    # R writes no name above its row numbers.
    one_longer = {len(row) for row in head.fields[first:]} == {len(plan.names) + 1} == {max(map(len, body), default=0)}
    if len(plan.names) > 1 and one_longer and counts_rows(body):
        plan.names = ["", *plan.names]
    surveys = partial(text_surveys, file, head, plan, options.limits, sample)
    if not (plan.names or options.parsing.names_columns):
        if not options.parsing.format and _is_sif(body):
            plan.is_sif, plan.target = True, 2
            return plan
        _refuse_ragged(plan, body, head.fields[first:], surveys)
    if plan.doubtful_size and len(plan.doubtful_size) < head.width:
        body = body[1:]
    top = ColumnSample(body, head.whole and len(head.lines) < 40 and not head.plain)
    choose_columns(plan, top, surveys, options, file)
    if (plan.source, plan.target) != (0, 1):
        plan.doubtful_size = ()
    plan.may_be_sif = not plan.names and plan.basis != "option" and len(top.columns) == 3 and is_typed(top)
    plan.most_fields = _most_fields(plan, top, body, options)
    return plan


def text_surveys(file: File, head: Head, plan: Plan, limits: Limits, sample: int) -> Iterator[ColumnSample]:
    """A few rows from the first block, and then rows from all through the file."""
    block, step = head.block, (len(head.block) - plan.start) // FIRST_SAMPLE
    if step > 2 * len(head.lines[-1].text) + 2:
        starts = dict.fromkeys(block.find(b"\n", at) + 1 for at in range(plan.start, len(block), step))
        sampled = list(starts)
        if not head.whole:
            # The row below shows whether a sorted column recurs, which can spare a large file a second pass.
            sampled = [at for start in sampled[:-1:2] for at in (start, block.find(b"\n", start) + 1)]
        yield _survey([block[start : block.find(b"\n", start)] for start in sampled], head, False)
    whole = head.whole
    if sample == WIDE_SAMPLE and not whole:
        blocks = list(islice(record_blocks(file, limits, plan.delimiter), WIDE_BLOCKS + 1))
        block, whole = b"".join(blocks), len(blocks) <= WIDE_BLOCKS
    lines = block[plan.start :].split(b"\n", 5 * sample + 1)[bool(plan.doubtful_size) : -1]
    if whole and len(lines) < 5 * sample:
        yield _survey(lines, head, True)
        return
    # Runs of lines, since it is neighbouring rows that repeat a pair or a time.
    runs, skip, stride, seen = [], plan.start, 1, 0
    run_bytes = min(max(2**10, 48 * len(head.lines[-1].text)), 2**16)
    for block in record_blocks(file, limits, plan.delimiter):
        for at in range(skip, len(block), 2**14 if sample == FULL_SAMPLE else run_bytes):
            if seen % stride == 0:
                runs.append(block[at : at + run_bytes].split(b"\n")[1:-1][:40])
            seen += 1
            if len(runs) > sample // 20:
                runs, stride = runs[::2], 2 * stride
        skip = max(skip - len(block), 0)
    yield _survey([line for run in runs for line in run] or lines, head, False)


def _survey(lines: list[bytes], head: Head, whole_file: bool) -> ColumnSample:
    text = decode(b"\n".join(lines))
    texts = text.split("\n")
    if re.search("[#%/]", text):
        texts = [line for line in texts if not head.is_comment(line)]
    if '"' in text or (head.delimiter != " " and " " in text):
        rows = [split(line, head.delimiter) for line in texts]
    else:
        rows = [line.split(None if head.delimiter == " " else head.delimiter) for line in texts]
    rows = [row[:MOST_FIELDS] for row in rows if any(row)]
    # Every column of the first rows is there, though no sampled row may reach it.
    width = min(max(map(len, head.rows)), MOST_FIELDS)
    rows = rows or [[]]
    rows[0] += [""] * (width - len(rows[0]))
    return ColumnSample(rows, whole_file)


def _is_sif(body: list[list[str]]) -> bool:
    """Whether rows differ in length, with a few words that are never nodes second, and nodes after them."""
    rows = [row for row in body if len(row) > 1]
    if len(rows) < 2 or any(len(row) == 2 for row in rows) or len({len(row) for row in body}) == 1:
        return False
    first, kinds, third = ({row[i] for row in rows} for i in range(3))
    if any(map(is_number, kinds)) or kinds & (first | third) or len(kinds) > max(1, len(rows) // 3):
        return False
    later = [value for row in rows for value in row[3:]]
    if len({len(row) for row in rows}) < 3 or len(first) < len(rows):
        nodes = first | third
        if 2 * sum(value in nodes for value in later) < len(later) or any(len(set(row)) < len(row) - 1 for row in rows):
            return False
    return all(map(is_number, first)) == all(map(is_number, third)) and len(third) > len(kinds)


def _refuse_ragged(plan: Plan, body: list[list[str]], fields: list[list[str]], surveys: Surveys) -> None:
    lengths = {len(row) for row in body[bool(plan.doubtful_size) :]}
    if len(lengths) < 2 or max(lengths) < 3:
        return
    whole_numbers = all(value.isdecimal() for row in body for value in row)
    *_, survey = surveys()
    once_each = len(survey.columns[0].counts) == survey.rows > 3
    later = survey.columns[2].counts.keys()
    known = survey.columns[0].counts.keys() | survey.columns[1].counts.keys()
    neighbours = once_each and 2 * len(later & known) > len(later) and (len(lengths) > 2 or survey.lists_neighbours())
    if neighbours or (whole_numbers and len({len(row) for row in fields}) > 2):
        readings = [plan.as_neighbours()] if once_each else []
        cause = "its rows differ in length, as in an adjacency list or a list of groups."
        raise AmbiguousLayoutError(cause, [*readings, plan.with_ends(0, 1)])


def _most_fields(plan: Plan, top: ColumnSample, body: list[list[str]], options: ReadOptions) -> int | None:
    """The most fields that a row may have before its ends are in doubt, if more could shift them."""
    ends, lengths = {plan.source, plan.target}, [len(row) for row in body]
    if not body or options.parsing.target_column or max(ends) >= len(top.columns):
        return None
    if all(column.is_numeric for column in top.columns[: max(ends) + 1]):
        return 2 if plan.delimiter == " " and ends == {0, 1} and len(top.columns) == 2 else None
    if plan.delimiter == " " and len(top.columns) > 2 and any(value[0] == "{" for value in top.columns[2].counts):
        return 2
    if len(plan.names) > 2:
        last = len(plan.names) - 1
        free_text = plan.unused.get(last) in ("text", "empty", "time")
        return None if free_text else len(plan.names) if plan.delimiter == " " else max(len(plan.names), min(lengths))
    if plan.delimiter == " ":
        quoted = any(" " in value for column in top.columns for value in column.counts)
        return max(lengths) if quoted else max(min(lengths), max(ends) + 1)
    return max(min(lengths), 2) if plan.names else None if ends == {0, 1} else len(top.columns)
