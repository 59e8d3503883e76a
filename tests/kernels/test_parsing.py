"""The kernels that read text, against Python's own `float`, `int`, `csv` and dictionaries."""

import csv
import gzip
import io
import math
import random
import re
import struct
from decimal import Decimal, localcontext

import numpy as np
import pytest
from samples import read_one, refusal

import graphon_dask as gd
from graphon_dask.kernels.reading import names as name_kernels
from graphon_dask.kernels.reading.ids import number_by_arrival, rank_ids
from graphon_dask.readers.sources import text
from graphon_dask.readers.tables.fields import Fields, IntegerRows, Names, Texts, numbers_at, plain_decimals
from graphon_dask.readers.tables.records import has_open_quote

seeded = pytest.mark.parametrize("seed", range(4))


def parsed(parse, fields):
    lines = Texts.of([field.encode() for field in fields]).packed()
    return parse(lines.pool.tobytes(), lines.spans, ",")


def assert_same_bits(found, fields):
    expected = np.array([float(field) for field in fields])
    assert [fields[i] for i in np.flatnonzero(found.view(np.uint64) != expected.view(np.uint64))] == []


def any_normal_float(rng):
    return math.ldexp(rng.choice([-1, 1]) * rng.uniform(1, 2), rng.randrange(-1020, 1020))


def random_decimal(rng):
    digits = "0" * rng.choice([0, 0, 1, 9]) + str(rng.randrange(10 ** rng.randint(1, 19)))
    point = rng.randint(0, len(digits))
    exponent = rng.choice(["", f"e{rng.randint(-30, 30)}", f"E{rng.randint(-270, 270):+04}"])
    return rng.choice(["", "-", "+"]) + digits[:point] + rng.choice([".", ".", ""]) + digits[point:] + exponent


def near_a_tie(rng):
    """The point between two floats, to 19 digits. For whole numbers and short fractions that is exact."""
    low = rng.choice([any_normal_float(rng), math.ldexp(rng.randrange(2**52, 2**53), rng.randint(-3, 10))])
    with localcontext(prec=2000):
        return f"{(Decimal(low) + Decimal(math.nextafter(low, math.inf))) / 2:.18e}"


@seeded
def test_the_kernel_rounds_decimals_bit_for_bit_as_float_does(seed):
    rng = random.Random(seed)
    fields = [random_decimal(rng) for _ in range(20_000)]
    fields += [near_a_tie(rng) for _ in range(10_000)]
    fields += [form % any_normal_float(rng) for form in ("%r", "%.18e", "%g") for _ in range(5000)]
    fields += [f"{rng.uniform(-1, 1) * 10 ** rng.randrange(10):.{rng.randrange(10)}f}" for _ in range(20_000)]
    fields += [repr(rng.random()) for _ in range(5000)]
    fields += ["9007199254740993", "9007199254740995", "1e23", "-0.0", "0e999", "9999999999999999999", "5.", ".5"]
    assert_same_bits(parsed(plain_decimals, fields), fields)


@pytest.mark.parametrize("field", ["1", "-1", "1.5", "-0.25", "1.23456", "1.234567", "-1.2345678"])
def test_a_decimal_may_be_all_the_text(field):
    assert_same_bits(parsed(plain_decimals, [field]), [field])


def test_decimals_beyond_the_kernel_are_still_rounded_as_float_does():
    rng = random.Random(0)
    fields = [repr(struct.unpack("d", rng.randbytes(6) + b"\0\0")[0]) for _ in range(200)]
    fields += [f"{rng.random():.{n_digits}f}" for n_digits in range(18, 90)]
    fields += ["2.2250738585072011e-308", "2.2250738585072014e-308", "1.7976931348623157e308", "1.8e308", "1e-400"]
    fields += ["18446744073709551616", "1e000000001", "1e4294967297", "0." + "0" * 70 + "1"]
    assert_same_bits(parsed(numbers_at, fields), fields)


def test_the_kernel_takes_nothing_for_a_decimal_that_is_none():
    rng = random.Random(0)
    fields = ["".join(rng.choices("019.eE+- x/:é", [6] * 4 + [1] * 9, k=rng.randrange(14))) for _ in range(60_000)]
    is_decimal = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?").fullmatch
    values = parsed(plain_decimals, fields)
    taken = [field for field, value in zip(fields, values, strict=True) if not np.isnan(value)]
    assert len(taken) > 1000
    assert [field for field in taken if not is_decimal(field)] == []
    assert_same_bits(values[~np.isnan(values)], taken)


@pytest.mark.parametrize("most_digits", [1, 5, 8, 9, 18])
@pytest.mark.parametrize("delimiter", [" ", "\t", ";"])
def test_rows_of_integers_of_any_length_are_those_that_were_written(most_digits, delimiter):
    rng = random.Random(most_digits)
    rows = [[rng.randrange(10 ** rng.randint(1, most_digits)) for _ in range(2)] for _ in range(3000)]
    lines = [f"{u}{delimiter}{v}\n" for u, v in rows]
    lines[1500] = f"# a comment\n\n{rows[1500][0]}{delimiter} {rows[1500][1]}{delimiter}0\n"
    integers = IntegerRows(delimiter, 2)
    for block in (lines[:1], lines[1:1000], lines[1000:2500], lines[2500:]):
        assert integers.add("".join(block).encode()) is None
    assert integers.finish().tolist() == rows
    assert integers.zeros == 1


@pytest.mark.parametrize(
    "line", ["07,1", "1,07", "1", "1,", ",1", "1;2", "-1,2", "1,2x", "1.0,2", "1,é", "1," + "9" * 19]
)
def test_a_line_of_another_form_is_found_wherever_it_lies(line):
    for n_above in [*range(12), *range(250, 262), 1000]:
        above = b"123,456\n" * n_above
        assert IntegerRows(",", 2).add(above + line.encode() + b"\n" + b"1,2\n" * (n_above % 3)) == len(above)


@pytest.mark.parametrize("field", ["", "007", "-1", "1.0", "1 ", "12345678x", "1234567890123456:", "9" * 19])
def test_one_field_that_is_no_plain_integer_makes_a_column_text(field):
    assert Texts.of([b"5", b"9" * 18]).integers().tolist() == [5, 10**18 - 1]
    assert Texts.of([b"5", field.encode(), b"6"]).integers() is None


@seeded
@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
def test_fields_of_any_length_lie_where_the_csv_module_wrote_them(seed, quoting):
    rng = random.Random(seed)
    lengths = [0, 1, 7, 30, 61, 62, 63, 64, 200]
    rows = [
        ["a" + "".join(rng.choices('ab,"', [30, 30, 1, 1], k=rng.choice(lengths))) for _ in range(5)]
        for _ in range(300)
    ]
    stream = io.StringIO()
    csv.writer(stream, quoting=quoting, lineterminator="\n").writerows(rows)
    block = stream.getvalue().encode()
    fields = Fields(block, ",", [3, 0, 4, 7], hash_names=False)
    for column in (3, 0, 4):
        found = [block[start:end].decode().replace('""', '"') for start, end in fields.spans(column)]
        assert found == [row[column] for row in rows]
    assert fields.is_empty(7).all()
    assert not fields.has_fault


def numbered_by_a_dictionary(values):
    numbers = {}
    return [numbers.setdefault(value, len(numbers)) for value in values], list(numbers)


def similar_names(rng, count):
    """Names of any length that differ in a byte or two, which may be zeros."""
    return [b"x" * rng.randrange(40) + bytes(rng.choices(b"\0xyz\n", k=rng.randrange(6))) for _ in range(count)]


@seeded
def test_names_are_numbered_as_they_first_appear(seed):
    values = similar_names(random.Random(seed), 50_000)
    names = Names()
    codes = [names.number(Texts.of(part)) for part in (values[:3], [], values[3:100], values[100:])]
    assert (np.concatenate(codes).tolist(), names.texts().tolist()) == numbered_by_a_dictionary(values)


def test_names_with_one_hash_are_told_apart(monkeypatch):
    hash_names = name_kernels.hash_names

    def one_hash(pool, spans, hashes):
        n_words = hash_names(pool, spans, hashes)
        hashes[:] = 2**31 - 1
        return n_words

    monkeypatch.setattr(name_kernels, "hash_names", one_hash)
    values = similar_names(random.Random(0), 3000)
    assert Names().number(Texts.of(values)).tolist() == numbered_by_a_dictionary(values)[0]


@pytest.mark.parametrize(
    ("low", "high", "kind"),
    [(0, 9, np.int32), (0, 30_000, np.int64), (-5, 5, np.int32), (0, 2**31, np.int32), (-(2**63), 2**63, np.int64)],
)
def test_ids_of_any_range_are_ranked_and_numbered(low, high, kind):
    rng = np.random.default_rng(0)
    ids = rng.choice(np.append(rng.integers(low, high, 20_000), [0, low, high - 1]), 60_000).astype(kind)
    ranks = ids.copy()
    distinct, expected = np.unique(ids, return_inverse=True)
    np.testing.assert_array_equal(rank_ids(ranks), distinct)
    np.testing.assert_array_equal(ranks, expected)
    numbers = ids.copy()
    arrivals = number_by_arrival(numbers)
    assert (numbers.tolist(), arrivals.tolist()) == numbered_by_a_dictionary(ids.tolist())


@pytest.mark.parametrize("late_name", ["ann", "007"])
def test_integers_above_the_first_name_are_numbered_as_names(late_name, monkeypatch):
    monkeypatch.setattr(text, "BLOCK", 500)
    rng = random.Random(0)
    rows = [(str(rng.randrange(100)), str(rng.randrange(100, 200))) for _ in range(400)] + [(late_name, "7")]
    graph = read_one("source,target,weight\n" + "".join(f"{u},{v},1.5\n" for u, v in rows), weighted=True)
    codes, _ = numbered_by_a_dictionary([name for row in rows for name in row])
    expected = np.unique(np.sort(np.reshape(codes, (-1, 2))), axis=0)
    np.testing.assert_array_equal(np.unique(graph.edges, axis=0), expected)


def test_line_endings_and_open_quotes_are_found_in_long_texts_as_in_short(monkeypatch):
    monkeypatch.setattr(text, "KERNEL_BYTES", 0)
    monkeypatch.setattr("graphon_dask.readers.tables.records.KERNEL_BYTES", 0)
    rng = random.Random(0)
    for _ in range(3000):
        shares = [rng.choice([1, 50]), 1, 1, 1, rng.choice([0, 0.1, 1])]
        data = b"".join(rng.choices([b"a", b"\r", b"\n", b'"a"', b'"'], shares, k=rng.randrange(200)))
        assert text._with_line_feeds(data) == re.sub(rb"\r\n?", b"\n", data)
        assert has_open_quote(data) == any(line.count(b'"') % 2 for line in data.split(b"\n"))


ROWS = "".join(f"{i} {i * i % 1009}\n" for i in range(30_000)).encode()
PACKED = gzip.compress(ROWS, mtime=0)


def test_all_members_of_a_gzip_file_are_read():
    members = gzip.compress(ROWS[:1001]) + gzip.compress(b"") + gzip.compress(ROWS[1001:]) + bytes(100)
    np.testing.assert_array_equal(read_one(members).edges, read_one(ROWS).edges)


@pytest.mark.parametrize(
    "damaged",
    [
        PACKED[:5],
        PACKED[:40_000],
        PACKED[:-3],
        PACKED[:-8] + bytes(4) + PACKED[-4:],
        PACKED[:-4] + bytes(4),
        PACKED + b"no gzip",
        PACKED + PACKED[:50],
        PACKED[:10] + b"\x07" + PACKED[11:],
    ],
)
def test_a_damaged_gzip_file_is_refused(damaged):
    assert "is truncated or damaged" in refusal(damaged)


def test_no_flipped_bit_in_a_gzip_file_changes_the_graph_unseen():
    packed = gzip.compress(ROWS[: ROWS.index(b"\n", 2000) + 1], mtime=0)
    expected = read_one(packed).edges
    for place in range(2, len(packed), 5):
        try:
            graph = read_one(packed[:place] + bytes([packed[place] ^ 1 << place % 8]) + packed[place + 1 :])
        except gd.InputError:
            continue
        np.testing.assert_array_equal(graph.edges, expected)
