"""A study as a linear model: what is tested, what is taken out first, and which graphs may change places."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import gammaln

from graphon_dask.errors import InputError, abbreviate
from graphon_dask.methods.inference.study import Study, Variable
from graphon_dask.methods.seeds import fixed_sample

# With more groups than this and nothing to adjust for, the model's columns stay sparse.
MOST_DENSE_GROUPS = 32
MOST_ENTRIES = 2**25
# Permutations keep to a covariate's levels or bands only if at least this many arrangements are left. Bands matter
# more: they guard against a bias, and levels only against unequal spread.
ENOUGH_FOR_LEVELS, ENOUGH_FOR_BANDS = 10_000, 200
# A band of a numeric covariate is halved only if it has this many units.
LEAST_HALVED = 8


@dataclass(frozen=True)
class Design:
    """The model has a row for each *unit*: a graph, or with `averaged` a subject's mean graph.

    `nuisance` and `tested` are orthonormal columns, orthogonal to each other and to the means of the `blocks`.
    The blocks are the subjects where the label varies within them, and else one block of all units. A sparse
    `tested` also spans the mean. Units change places only within their `strata`.
    """

    places: np.ndarray
    averaged: np.ndarray | None
    blocks: np.ndarray
    nuisance: np.ndarray
    tested: Any
    strata: np.ndarray
    strata_names: tuple[str, ...]
    # The predictor for each unit: group numbers, or values.
    labels: np.ndarray
    # Times the data, the predictor's coefficient. None for more than two groups.
    contrast: np.ndarray | None

    @property
    def units(self) -> int:
        return len(self.blocks)

    @property
    def is_within(self) -> bool:
        return bool(self.blocks.any())

    @property
    def tested_freedom(self) -> int:
        return self.tested.shape[1] - sparse.issparse(self.tested)

    @property
    def reduced_freedom(self) -> int:
        """What is left before the predictor enters."""
        return self.units - int(self.blocks.max()) - 1 - self.nuisance.shape[1]

    @property
    def residual_freedom(self) -> int:
        return self.reduced_freedom - self.tested_freedom

    @property
    def arrangements(self) -> float:
        """In how many ways the labels can be dealt, up to 10^100."""
        return math.exp(min(_log_arrangements(self.strata, self.labels), 230))

    def repeated_visits(self, about: int) -> tuple[np.ndarray, np.ndarray]:
        """The places and subjects of about so many graphs: all the visits of some subjects that have several."""
        visits = np.bincount(self.blocks)
        several = np.flatnonzero(visits > 1)
        chosen = several[fixed_sample(len(several), max(int(about / visits[several].mean()), 1))]
        units = np.flatnonzero(np.isin(self.blocks, chosen))
        return self.places[units], np.unique(self.blocks[units], return_inverse=True)[1]

    def by_unit(self, rows: np.ndarray) -> np.ndarray:
        """From a row for every graph, or for just those that take part."""
        rows = rows if len(rows) == len(self.places) else rows[self.places]
        return rows if self.averaged is None else means_by(self.averaged, rows)


def means_by(groups: np.ndarray, rows: np.ndarray) -> np.ndarray:
    return _indicators(groups, 1 / np.bincount(groups)).T @ rows


def _indicators(groups: np.ndarray, values: np.ndarray) -> Any:
    return sparse.csr_array((values[groups], groups, np.arange(len(groups) + 1)), (len(groups), len(values)))


def design_of(study: Study) -> Design:
    predictor, subjects = study.predictor, None if study.subjects is None else study.subjects.values
    if subjects is not None and not _is_constant_within(subjects, predictor.values):
        return _model(study, None, subjects, subjects, ())
    factors = {covariate.name: covariate.values for covariate in study.covariates if covariate.levels is not None}
    numbers = {covariate.name: covariate.values for covariate in study.covariates if covariate.levels is None}
    labels = predictor.values
    if subjects is not None:
        first = np.unique(subjects, return_index=True)[1]
        factors = {name: codes[first] for name, codes in factors.items() if _is_constant_within(subjects, codes)}
        numbers = {name: means_by(subjects, values) for name, values in numbers.items()}
        # A mean of more visits varies less.
        factors["number of visits"], labels = np.bincount(subjects), labels[first]
    return _model(study, subjects, np.zeros(len(labels), int), *_strata(factors, numbers, labels))


def _is_constant_within(groups: np.ndarray, values: np.ndarray) -> bool:
    return bool((values[np.unique(groups, return_index=True)[1]][groups] == values).all())


def _log_arrangements(strata: np.ndarray, labels: np.ndarray) -> float:
    cells = np.bincount(_crossed(strata, labels))
    return float(gammaln(np.bincount(strata) + 1).sum() - gammaln(cells + 1).sum())


def _crossed(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.unique(first * len(first) + np.unique(second, return_inverse=True)[1], return_inverse=True)[1]


def _strata(
    factors: dict[str, np.ndarray], numbers: dict[str, np.ndarray], labels: np.ndarray
) -> tuple[np.ndarray, tuple[str, ...]]:
    """Cells of units with like covariates, as fine as leaves enough arrangements, and the names of what made them.

    Residuals are not exchangeable between sites of unequal spread, nor between ages if age acts along a curve.
    Kept within their cells, they carry such faults of the model into the null distribution too.
    """
    strata = np.zeros(len(labels), int)
    names: dict[str, None] = {}
    for_levels = max(math.log(ENOUGH_FOR_LEVELS), _log_arrangements(strata, labels) / 2)

    def refine(name: str, codes: np.ndarray, enough: float = math.log(ENOUGH_FOR_BANDS)) -> bool:
        finer = _crossed(strata, codes)
        if finer.max() == strata.max() or _log_arrangements(finer, labels) < enough:
            return False
        strata[:], names[name] = finer, None
        return True

    for name, codes in factors.items():
        refine(name, codes, for_levels)
    # Each number in turn halves the cells, until none can.
    while sum(refine(f"bands of {name}", _upper_halves(strata, values)) for name, values in numbers.items()):
        pass
    return strata, tuple(names)


def _upper_halves(cells: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Whether each unit lies in the upper half of a cell that is large enough to halve. Equal values stay together."""
    sizes, alike = np.bincount(cells), _crossed(cells, values)
    ties = np.bincount(alike)
    middle_rank = (np.cumsum(ties) - ties / 2)[alike] - (np.cumsum(sizes) - sizes)[cells]
    return (middle_rank > sizes[cells] / 2) & (sizes[cells] >= LEAST_HALVED)


def _model(
    study: Study, averaged: np.ndarray | None, blocks: np.ndarray, strata: np.ndarray, names: tuple[str, ...]
) -> Design:
    predictor = study.predictor
    labels = predictor.values if averaged is None else predictor.values[np.unique(averaged, return_index=True)[1]]
    nuisance, contrast = np.empty((len(blocks), 0)), None
    if len(predictor.sizes) > MOST_DENSE_GROUPS and not study.covariates and not blocks.any():
        tested = _indicators(labels, np.bincount(labels) ** -0.5)
    else:
        _check_size(study)
        for covariate in study.covariates:
            nuisance = np.hstack([nuisance, _new_directions(_columns(covariate, averaged), blocks, nuisance)])
        columns = _columns(predictor, averaged)
        tested = _new_directions(columns, blocks, nuisance)
        if columns.shape[1] == tested.shape[1] == 1:
            contrast = tested[:, 0] / (tested[:, 0] @ columns[:, 0])
    design = Design(study.places, averaged, blocks, nuisance, tested, strata, names, labels, contrast)
    _check_estimable(study, design)
    return design


def _columns(variable: Variable, averaged: np.ndarray | None) -> np.ndarray:
    if variable.levels is None:
        columns = (variable.values - variable.values.mean())[:, None] * bool(np.ptp(variable.values))
    else:
        columns = (variable.values[:, None] == np.arange(1, len(variable.levels))).astype(float)
    return columns if averaged is None else means_by(averaged, columns)


def _new_directions(columns: np.ndarray, blocks: np.ndarray, known: np.ndarray) -> np.ndarray:
    """An orthonormal basis of what the columns add to the blocks' means and to the known basis."""
    lengths = np.linalg.norm(columns, axis=0)
    columns = columns / np.where(lengths > 0, lengths, 1)
    columns -= means_by(blocks, columns)[blocks]
    for _ in range(2):
        columns -= known @ (known.T @ columns)
    directions, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    return directions[:, sizes > 1e-7]


def _check_size(study: Study) -> None:
    variables = [study.predictor, *study.covariates]
    if len(study.places) * sum(len(variable.sizes) or 1 for variable in variables) > MOST_ENTRIES:
        largest = max(variables, key=lambda variable: len(variable.sizes))
        raise InputError(
            f"the column {largest.name!r} has {len(largest.sizes):,} levels, too many to fit to "
            f"{len(study.places):,} graphs. If they are subjects use --within, and if they are numbers --numeric."
        )


def _check_estimable(study: Study, design: Design) -> None:
    by, covariates = study.predictor.name, [covariate.name for covariate in study.covariates]
    if design.tested_freedom == 0:
        also = " within subjects" if design.is_within else ""
        raise InputError(
            f"{by!r} is wholly confounded with {abbreviate(covariates)}{also}: it follows from them, so no test can tell "
            "its effect from theirs. Leave one out of --adjust, knowing that the result may then be due to it."
        )
    if design.residual_freedom < 1:
        units = f"{design.units:,} {'graphs' if design.averaged is None else 'subjects'}"
        taken = [by, *covariates, *([study.subjects.name] if study.subjects and design.is_within else [])]
        raise InputError(
            f"{units} are too few for {abbreviate(taken)}, which fit them exactly and leave no variation to test against. "
            "Add graphs, or use fewer columns or levels."
        )
