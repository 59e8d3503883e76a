"""The columns of a study, each taken as groups or as numbers, for the graphs that have them all."""

import logging
import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from graphon_dask.errors import InputError, abbreviate, pluralize

log = logging.getLogger("graphon_dask")

Values = Sequence[str | None]


@dataclass(frozen=True)
class Variable:
    """`values` are numbers if `levels` is None, and else places in `levels`."""

    name: str
    values: np.ndarray
    levels: tuple[str, ...] | None

    @property
    def sizes(self) -> dict[str, int]:
        return {} if self.levels is None else dict(zip(self.levels, np.bincount(self.values).tolist(), strict=True))

    def take(self, places: np.ndarray) -> "Variable":
        if self.levels is None:
            return replace(self, values=self.values[places])
        present, codes = np.unique(self.values[places], return_inverse=True)
        return Variable(self.name, codes, tuple(self.levels[code] for code in present))


@dataclass(frozen=True)
class Study:
    """`places` are the graphs that take part, ascending. Each variable has a value for each of those."""

    places: np.ndarray
    predictor: Variable
    covariates: tuple[Variable, ...] = ()
    subjects: Variable | None = None

    def take(self, places: np.ndarray) -> "Study":
        covariates = tuple(covariate.take(places) for covariate in self.covariates)
        subjects = self.subjects and self.subjects.take(places)
        return Study(self.places[places], self.predictor.take(places), covariates, subjects)


def study_of(
    names: Sequence[str],
    columns: Mapping[str, Values],
    by: str,
    adjust: Sequence[str] = (),
    within: str | None = None,
    numeric: Collection[str] = (),
) -> Study:
    """`columns` has a value or None for each of `names`. The other arguments name some of them."""
    used = [by, *adjust, *([] if within is None else [within])]
    if repeated := [name for name, count in Counter(used).items() if count > 1]:
        raise InputError(f"the column {repeated[0]!r} is given for more than one of --by, --adjust and --within.")
    if unused := [name for name in numeric if name != by and name not in adjust]:
        raise InputError(
            f"--numeric names {abbreviate(unused)}, which the test does not use. Add it to --by or --adjust."
        )
    places = _complete(names, {name: columns[name] for name in used}, by)
    texts = {name: [str(columns[name][place]) for place in places] for name in used}
    predictor = _numbers(by, texts[by]) if by in numeric else _groups(by, texts[by])
    _check_predictor(predictor)
    covariates = tuple(_covariate(name, texts[name], name in numeric) for name in adjust)
    return Study(places, predictor, covariates, None if within is None else _groups(within, texts[within]))


def _complete(names: Sequence[str], columns: Mapping[str, Values], by: str) -> np.ndarray:
    """The graphs that have every value. Those with no label had their notice when the table was read."""
    kept = np.array([value is not None for value in columns[by]], bool)
    for name, values in columns.items():
        missing = kept & np.array([value is None for value in values], bool)
        if missing.sum() == kept.sum():
            raise InputError(f"the column {name!r} has no value for any graph that has the others. Leave it out.")
        if missing.any():
            listed = abbreviate(names[place] or place for place in np.flatnonzero(missing).tolist())
            log.warning("No value of %r for %s, left out: %s.", name, pluralize(int(missing.sum()), "graph"), listed)
        kept &= ~missing
    return np.flatnonzero(kept)


def _groups(name: str, texts: list[str]) -> Variable:
    levels = tuple(sorted(set(texts)))
    code = {level: place for place, level in enumerate(levels)}
    return Variable(name, np.array([code[text] for text in texts]), levels)


def _number(text: str) -> float | None:
    try:
        value = float(text)
    except ValueError:
        return None
    # Python would read the label 1_2 as twelve.
    return value if math.isfinite(value) and "_" not in text else None


def _numbers(name: str, texts: list[str]) -> Variable:
    if words := [text for text in dict.fromkeys(texts) if _number(text) is None]:
        raise InputError(
            f"the column {name!r} is numeric, but holds {abbreviate(words)}. Write numbers with a decimal point and no "
            "unit, and leave missing values empty or write NA."
        )
    return Variable(name, np.array([float(text) for text in texts]), None)


def _is_measurement(texts: Collection[str], graphs: int) -> bool:
    """Whether these distinct texts are all numbers, and too many to be the codes of sites or batches."""
    numbers = [_number(text) for text in texts]
    if None in numbers:
        return False
    has_fractions = not all(number.is_integer() for number in numbers if number is not None)
    return len(numbers) > min(5 if has_fractions else 20, max(graphs / 3, 4))


def _covariate(name: str, texts: list[str], is_numeric: bool) -> Variable:
    distinct = dict.fromkeys(texts)
    if is_numeric or _is_measurement(distinct, len(texts)):
        return _numbers(name, texts)
    words = [text for text in distinct if _number(text.replace(",", ".")) is None]
    if _is_measurement({text.replace(",", ".") for text in distinct.keys() - words}, len(texts)):
        log.warning(
            "The column %r is taken as %d groups and not as numbers, since it holds %s. If it is a measurement, "
            "write numbers with a decimal point, and leave missing values empty or write NA.",
            name,
            len(distinct),
            abbreviate(words or [text for text in distinct if "," in text], 3),
        )
    return _groups(name, texts)


def _check_predictor(predictor: Variable) -> None:
    name, sizes = predictor.name, predictor.sizes
    if predictor.levels is None:
        if not np.ptp(predictor.values):
            raise InputError(f"every graph has the same {name!r}. Give another --by.")
        return
    if len(sizes) < 2:
        raise InputError(
            f"every graph is in the group {next(iter(sizes))!r}. Give two or more groups, or another --by."
        )
    is_measurement = _is_measurement(sizes, len(predictor.values))
    as_number = f"To test for a trend with it, pass --numeric {name}."
    if max(sizes.values()) < 2:
        cure = as_number if is_measurement else "Choose another --by, or compare single graphs with `test`."
        raise InputError(f"every group has one graph. {cure}")
    if is_measurement:
        log.warning("Each of the %d values of %r is taken as a group of its own. %s", len(sizes), name, as_number)
    if single := [group for group, size in sizes.items() if size == 1]:
        log.warning("Groups of one graph, which the test can say little about: %s.", abbreviate(single))
