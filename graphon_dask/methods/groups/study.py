"""The columns of a study, each taken as groups or as numbers, for the graphs that have them all."""

import logging
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from graphon_dask.errors import InputError, abbreviate, pluralize
from graphon_dask.methods.groups.numerals import is_number, with_decimal_points

log = logging.getLogger("graphon_dask")

# A column's text for each graph, with None where it is missing.
Values = Sequence[str | None]

# A column of numbers is a measurement, and not codes of sites or batches, if it has more distinct values than this.
MAX_INTEGER_CODES = 20
MAX_FRACTIONAL_CODES = 5


@dataclass(frozen=True)
class Variable:
    """One column of a study. `values` are numbers if `levels` is None, and otherwise indices into `levels`."""

    name: str
    values: np.ndarray
    levels: tuple[str, ...] | None

    @property
    def is_numeric(self) -> bool:
        return self.levels is None

    @property
    def sizes(self) -> dict[str, int]:
        """The number of graphs at each level. Empty for a numeric variable."""
        if self.levels is None:
            return {}
        return dict(zip(self.levels, np.bincount(self.values).tolist(), strict=True))

    def take(self, indices: np.ndarray) -> "Variable":
        """Keep the values at `indices`, and drop the levels that then have no graph."""
        if self.levels is None:
            return replace(self, values=self.values[indices])
        present, codes = np.unique(self.values[indices], return_inverse=True)
        return Variable(self.name, codes, tuple(self.levels[code] for code in present))


@dataclass(frozen=True)
class Study:
    """The variables of a group test.

    `graph_indices` are those of the graphs that take part, ascending. Each variable has a value for each of those.
    """

    graph_indices: np.ndarray
    predictor: Variable
    covariates: tuple[Variable, ...] = ()
    subjects: Variable | None = None

    def take(self, indices: np.ndarray) -> "Study":
        """The study of some of its graphs. `indices` count among the graphs that take part."""
        covariates = tuple(covariate.take(indices) for covariate in self.covariates)
        subjects = None if self.subjects is None else self.subjects.take(indices)
        return Study(self.graph_indices[indices], self.predictor.take(indices), covariates, subjects)


def parse_study(
    names: Sequence[str],
    columns: Mapping[str, Values],
    by: str,
    adjust: Sequence[str] = (),
    within: str | None = None,
    numeric: Collection[str] = (),
) -> Study:
    """Parse and check the columns of a group test, leaving out the graphs that lack a value.

    `columns` has a value or None for each graph in `names`. `by` names the predictor's column, `adjust` the
    covariates', `within` the subjects', and `numeric` those that must be read as numbers.
    """
    used = [by, *adjust]
    if within is not None:
        used.append(within)
    repeated = [name for name, count in Counter(used).items() if count > 1]
    if repeated:
        raise InputError(f"the column {repeated[0]!r} is given for more than one of --by, --adjust and --within.")
    unused = [name for name in numeric if name != by and name not in adjust]
    if unused:
        raise InputError(
            f"--numeric names {abbreviate(unused)}, which the test does not use. Add it to --by or --adjust."
        )
    indices = _complete_cases(names, {name: columns[name] for name in used}, by)
    texts = {name: [str(columns[name][index]) for index in indices] for name in used}
    predictor = _parse_numeric(by, texts[by]) if by in numeric else _parse_categorical(by, texts[by])
    _check_predictor(predictor)
    covariates = tuple(_parse_covariate(name, texts[name], name in numeric) for name in adjust)
    subjects = None if within is None else _parse_categorical(within, texts[within])
    return Study(indices, predictor, covariates, subjects)


def _complete_cases(names: Sequence[str], columns: Mapping[str, Values], by: str) -> np.ndarray:
    """The indices of the graphs that have every value, with a warning for the others.

    Those that lack the predictor had their warning when the table was read.
    """
    is_kept = np.array([value is not None for value in columns[by]], bool)
    for name, values in columns.items():
        is_missing = is_kept & np.array([value is None for value in values], bool)
        n_missing = int(is_missing.sum())
        if n_missing == is_kept.sum():
            raise InputError(f"the column {name!r} has no value for any graph that has the others. Leave it out.")
        if n_missing:
            left_out = abbreviate(names[index] or index for index in np.flatnonzero(is_missing).tolist())
            log.warning("No value of %r for %s, left out: %s.", name, pluralize(n_missing, "graph"), left_out)
        is_kept &= ~is_missing
    return np.flatnonzero(is_kept)


def _parse_categorical(name: str, texts: list[str]) -> Variable:
    levels = tuple(sorted(set(texts)))
    code_of_level = {level: code for code, level in enumerate(levels)}
    return Variable(name, np.array([code_of_level[text] for text in texts]), levels)


def _parse_numeric(name: str, texts: list[str]) -> Variable:
    """Read a column as numbers, with decimal points or commas. Refuses words, and marks that could mean thousands."""
    numerals = with_decimal_points(texts)
    words = [text for text in dict.fromkeys(texts) if not is_number(numerals.plain[text])]
    if words:
        raise InputError(
            f"the column {name!r} is numeric, but holds {abbreviate(words)}. Write numbers with a decimal point and no "
            "unit, and leave missing values empty or write NA."
        )
    example = next((text for text in texts if "," in text), None)
    if numerals.is_ambiguous:
        raise InputError(
            f"the column {name!r} holds {example!r}, and its marks could be for decimals or thousands. Write numbers "
            "with a decimal point and no other mark."
        )
    if example:
        log.warning("In the column %r, %r is read as %s.", name, example, numerals.plain[example])
    return Variable(name, np.array([float(numerals.plain[text]) for text in texts]), None)


def _is_measurement(distinct: Collection[str], n_graphs: int) -> bool:
    """Whether these distinct texts are all numbers, and too many to be the codes of sites or batches."""
    numbers = with_decimal_points(distinct).plain.values()
    if not all(map(is_number, numbers)):
        return False
    are_integers = all(float(number).is_integer() for number in numbers)
    max_codes = MAX_INTEGER_CODES if are_integers else MAX_FRACTIONAL_CODES
    # A small study cannot have that many sites either.
    return len(distinct) > min(max_codes, max(n_graphs / 3, 4))


def _parse_covariate(name: str, texts: list[str], is_numeric: bool) -> Variable:
    """Read a covariate as numbers if it is declared so or looks like a measurement, and otherwise as groups.

    Warns if only some words, or commas that fit no one way of writing numbers, keep it from being a measurement.
    """
    distinct = dict.fromkeys(texts)
    if is_numeric or _is_measurement(distinct, len(texts)):
        return _parse_numeric(name, texts)
    words = [text for text in distinct if not is_number(text.replace(",", "."))]
    numbers = {text.replace(",", ".") for text in distinct.keys() - words}
    if _is_measurement(numbers, len(texts)):
        log.warning(
            "The column %r is taken as %d groups and not as numbers, since it holds %s. If it is a measurement, "
            "write numbers with a decimal point, and leave missing values empty or write NA.",
            name,
            len(distinct),
            abbreviate(words or [text for text in distinct if "," in text], 3),
        )
    return _parse_categorical(name, texts)


def _check_predictor(predictor: Variable) -> None:
    """Refuse a predictor that is constant or gives each graph a group to itself, and warn of doubtful groups."""
    name = predictor.name
    if predictor.is_numeric:
        if not np.ptp(predictor.values):
            raise InputError(f"every graph has the same {name!r}. Give another --by.")
        return
    sizes = predictor.sizes
    if len(sizes) < 2:
        raise InputError(
            f"every graph is in the group {next(iter(sizes))!r}. Give two or more groups, or another --by."
        )
    is_measurement = _is_measurement(sizes, len(predictor.values))
    trend_advice = f"To test for a trend with it, pass --numeric {name}."
    if max(sizes.values()) < 2:
        advice = trend_advice if is_measurement else "Choose another --by, or compare single graphs with `test`."
        raise InputError(f"every group has one graph. {advice}")
    if is_measurement:
        log.warning("Each of the %d values of %r is taken as a group of its own. %s", len(sizes), name, trend_advice)
    singletons = [group for group, size in sizes.items() if size == 1]
    if singletons:
        log.warning("Groups of one graph, which the test can say little about: %s.", abbreviate(singletons))
