"""A study as a linear model: what is tested, what is adjusted for, and which graphs a permutation may exchange."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy

from graphon_dask.errors import InputError, abbreviate
from graphon_dask.methods.groups.study import Study, Variable
from graphon_dask.methods.seeds import fixed_sample

# With more groups than this and nothing to adjust for, the model's columns stay sparse.
MOST_DENSE_GROUPS = 32
# The most entries in a dense model matrix.
MAX_MODEL_ENTRIES = 2**25
# Permutations keep to a covariate's levels or bands only if at least this many arrangements are left. Bands matter
# more: they guard against a bias, and levels only against unequal spread.
MIN_ARRANGEMENTS_FOR_LEVELS = 10_000
MIN_ARRANGEMENTS_FOR_BANDS = 200
# A band of a numeric covariate is halved only if it has this many units.
LEAST_HALVED = 8
# The name, among `strata_names`, of the strata of subjects with equally many visits.
VISIT_COUNT = "number of visits"


@dataclass(frozen=True)
class Design:
    """The linear model and the permutation scheme of a study.

    The model has a row for each *unit*. A unit is a graph, or a subject's mean graph where the predictor is constant
    within subjects.
    """

    # The indices of the graphs that take part.
    graph_indices: np.ndarray
    # Each of those graphs' unit, if the units are subjects. None if they are graphs.
    unit_of_graph: np.ndarray | None
    # Each unit's block: its subject where the predictor varies within subjects, and otherwise 0.
    blocks: np.ndarray
    # Orthonormal columns for the covariates and for the predictor, orthogonal to each other and to the blocks' means.
    # The exception is a sparse `tested`, which also spans the mean.
    nuisance: np.ndarray
    tested: Any
    # Each unit's stratum, within which it is permuted, and the names of the covariates that made the strata.
    strata: np.ndarray
    strata_names: tuple[str, ...]
    # The predictor for each unit: group numbers, or values.
    labels: np.ndarray
    # Its product with the data is the predictor's coefficient. None for more than two groups.
    contrast: np.ndarray | None

    @property
    def n_units(self) -> int:
        return len(self.blocks)

    @property
    def is_within(self) -> bool:
        """Whether the predictor is tested within subjects."""
        return bool(self.blocks.any())

    @property
    def has_groups(self) -> bool:
        """Whether the predictor is categorical."""
        return self.labels.dtype.kind == "i"

    @property
    def tested_freedom(self) -> int:
        """The predictor's degrees of freedom."""
        if scipy.sparse.issparse(self.tested):
            return self.tested.shape[1] - 1
        return self.tested.shape[1]

    @property
    def reduced_freedom(self) -> int:
        """The residual degrees of freedom of the model without the predictor."""
        n_blocks = int(self.blocks.max()) + 1
        return self.n_units - n_blocks - self.nuisance.shape[1]

    @property
    def residual_freedom(self) -> int:
        return self.reduced_freedom - self.tested_freedom

    @property
    def arrangements(self) -> float:
        """The number of distinct ways to permute the labels, capped at about 10^100."""
        return math.exp(min(_log_arrangements(self.strata, self.labels), 230))

    def repeated_visits(self, n_graphs: int) -> tuple[np.ndarray, np.ndarray]:
        """Sample about `n_graphs` graphs, as all the visits of some subjects that have several.

        Returns the graphs' indices, and their subjects numbered from 0.
        """
        n_visits = np.bincount(self.blocks)
        candidates = np.flatnonzero(n_visits > 1)
        n_subjects = max(int(n_graphs / n_visits[candidates].mean()), 1)
        subjects = candidates[fixed_sample(len(candidates), n_subjects)]
        units = np.flatnonzero(np.isin(self.blocks, subjects))
        return self.graph_indices[units], np.unique(self.blocks[units], return_inverse=True)[1]

    def by_unit(self, rows: np.ndarray) -> np.ndarray:
        """Make a row for each unit, from a row for every graph or for just those that take part."""
        if len(rows) != len(self.graph_indices):
            rows = rows[self.graph_indices]
        if self.unit_of_graph is None:
            return rows
        return group_means(self.unit_of_graph, rows)


class _Strata(NamedTuple):
    """Each unit's stratum, and the names of the covariates that made the strata."""

    codes: np.ndarray
    names: tuple[str, ...]


def group_means(groups: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The mean row of each group. Groups are numbered from 0."""
    return _indicators(groups, 1 / np.bincount(groups)).T @ rows


def first_in_group(groups: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The value of each group's first member."""
    _, first_members = np.unique(groups, return_index=True)
    return values[first_members]


def _indicators(groups: np.ndarray, values: np.ndarray) -> Any:
    """A sparse matrix with a column for each group, which has the group's value in the rows of its members."""
    return scipy.sparse.csr_array((values[groups], groups, np.arange(len(groups) + 1)), (len(groups), len(values)))


def design_of(study: Study) -> Design:
    """Choose a study's units, blocks and strata, and build its model. Raises InputError if nothing can be tested.

    - With no subjects, graphs are permuted among those with like covariates.
    - If the predictor varies within subjects, graphs are permuted within each subject.
    - Otherwise each subject's graphs are averaged, and whole subjects are permuted.
    """
    labels = study.predictor.values
    subjects = None if study.subjects is None else study.subjects.values
    if subjects is not None and not _is_constant_within(subjects, labels):
        return _build_design(study, labels, unit_of_graph=None, blocks=subjects, strata=_Strata(subjects, ()))

    categorical = {covariate.name: covariate.values for covariate in study.covariates if not covariate.is_numeric}
    numeric = {covariate.name: covariate.values for covariate in study.covariates if covariate.is_numeric}
    if subjects is not None:
        labels = first_in_group(subjects, labels)
        numeric = {name: group_means(subjects, values) for name, values in numeric.items()}
        categorical = {
            name: first_in_group(subjects, codes)
            for name, codes in categorical.items()
            if _is_constant_within(subjects, codes)
        }
        # A mean of more visits varies less.
        categorical[VISIT_COUNT] = np.bincount(subjects)
    strata = _stratify(categorical, numeric, labels)
    return _build_design(study, labels, unit_of_graph=subjects, blocks=np.zeros(len(labels), int), strata=strata)


def _is_constant_within(groups: np.ndarray, values: np.ndarray) -> bool:
    return bool((first_in_group(groups, values)[groups] == values).all())


def _log_arrangements(strata: np.ndarray, labels: np.ndarray) -> float:
    """The log of the number of distinct ways to permute the labels within the strata."""
    cell_sizes = np.bincount(_cross(strata, labels))
    return float(scipy.special.gammaln(np.bincount(strata) + 1).sum() - scipy.special.gammaln(cell_sizes + 1).sum())


def _cross(codes: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Number the distinct (code, value) pairs from 0, in sorted order, and return each unit's number."""
    _, value_codes = np.unique(values, return_inverse=True)
    return np.unique(codes * len(codes) + value_codes, return_inverse=True)[1]


def _stratify(categorical: dict[str, np.ndarray], numeric: dict[str, np.ndarray], labels: np.ndarray) -> _Strata:
    """Divide the units into strata with like covariates, as finely as leaves enough arrangements of the labels.

    Residuals are not exchangeable between sites of unequal spread, nor between ages if age acts along a curve.
    Permuted within strata, they carry such faults of the model into the null distribution too.
    """

    def can_refine(coarse: np.ndarray, fine: np.ndarray, min_log_arrangements: float) -> bool:
        return fine.max() > coarse.max() and _log_arrangements(fine, labels) >= min_log_arrangements

    strata = np.zeros(len(labels), int)
    names = []
    # Levels must also leave the square root of the number of arrangements that there were.
    min_log_for_levels = max(math.log(MIN_ARRANGEMENTS_FOR_LEVELS), _log_arrangements(strata, labels) / 2)
    for name, codes in categorical.items():
        finer = _cross(strata, codes)
        if can_refine(strata, finer, min_log_for_levels):
            strata = finer
            names.append(name)

    # Each numeric covariate in turn halves the strata, until none can.
    was_refined = True
    while was_refined:
        was_refined = False
        for name, values in numeric.items():
            finer = _cross(strata, _is_in_upper_half(strata, values))
            if can_refine(strata, finer, math.log(MIN_ARRANGEMENTS_FOR_BANDS)):
                strata = finer
                names.append(f"bands of {name}")
                was_refined = True
    return _Strata(strata, tuple(dict.fromkeys(names)))


def _is_in_upper_half(strata: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Whether each unit lies in the upper half of a stratum large enough to halve. Equal values stay together."""
    sizes = np.bincount(strata)
    tie_group = _cross(strata, values)
    tie_sizes = np.bincount(tie_group)
    mid_rank = (np.cumsum(tie_sizes) - tie_sizes / 2)[tie_group]
    rank_in_stratum = mid_rank - (np.cumsum(sizes) - sizes)[strata]
    return (rank_in_stratum > sizes[strata] / 2) & (sizes[strata] >= LEAST_HALVED)


def _build_design(
    study: Study, labels: np.ndarray, unit_of_graph: np.ndarray | None, blocks: np.ndarray, strata: _Strata
) -> Design:
    """Orthogonalise the covariates in turn and then the predictor, and check that something is left to test."""
    nuisance = np.empty((len(blocks), 0))
    contrast = None
    has_adjustments = bool(study.covariates) or blocks.any()
    if len(study.predictor.sizes) > MOST_DENSE_GROUPS and not has_adjustments:
        tested = _indicators(labels, np.bincount(labels) ** -0.5)
    else:
        _check_size(study)
        for covariate in study.covariates:
            columns = _model_columns(covariate, unit_of_graph)
            nuisance = np.hstack([nuisance, _new_directions(columns, blocks, nuisance)])
        columns = _model_columns(study.predictor, unit_of_graph)
        tested = _new_directions(columns, blocks, nuisance)
        if columns.shape[1] == tested.shape[1] == 1:
            contrast = tested[:, 0] / (tested[:, 0] @ columns[:, 0])
    design = Design(
        study.graph_indices, unit_of_graph, blocks, nuisance, tested, strata.codes, strata.names, labels, contrast
    )
    _check_estimable(study, design)
    return design


def _model_columns(variable: Variable, unit_of_graph: np.ndarray | None) -> np.ndarray:
    """A variable's columns, a row for each unit: its centred values, or an indicator of each level but the first."""
    if variable.levels is not None:
        columns = (variable.values[:, None] == np.arange(1, len(variable.levels))).astype(float)
    elif np.ptp(variable.values):
        columns = (variable.values - variable.values.mean())[:, None]
    else:
        # Centring a constant can leave rounding error, which would pass for a direction.
        columns = np.zeros((len(variable.values), 1))
    if unit_of_graph is None:
        return columns
    return group_means(unit_of_graph, columns)


def _new_directions(columns: np.ndarray, blocks: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """An orthonormal basis of what the columns add to the blocks' means and to `basis`."""
    norms = np.linalg.norm(columns, axis=0)
    columns = columns / np.where(norms > 0, norms, 1)
    columns -= group_means(blocks, columns)[blocks]
    # The second round removes what rounding left of `basis` in the first.
    for _ in range(2):
        columns -= basis @ (basis.T @ columns)
    directions, singular_values, _ = np.linalg.svd(columns, full_matrices=False)
    return directions[:, singular_values > 1e-7]


def _check_size(study: Study) -> None:
    """Refuse a model whose dense matrix would be too large."""
    variables = [study.predictor, *study.covariates]
    n_columns = sum(1 if variable.is_numeric else len(variable.sizes) for variable in variables)
    if len(study.graph_indices) * n_columns > MAX_MODEL_ENTRIES:
        largest = max(variables, key=lambda variable: len(variable.sizes))
        raise InputError(
            f"the column {largest.name!r} has {len(largest.sizes):,} levels, too many to fit to "
            f"{len(study.graph_indices):,} graphs. "
            "If they are subjects use --within, and if they are numbers --numeric."
        )


def _check_estimable(study: Study, design: Design) -> None:
    """Refuse a design that leaves no degree of freedom for the predictor, or none for the residuals."""
    predictor = study.predictor.name
    covariates = [covariate.name for covariate in study.covariates]
    if design.tested_freedom == 0:
        scope = " within subjects" if design.is_within else ""
        raise InputError(
            f"{predictor!r} is wholly confounded with {abbreviate(covariates)}{scope}: it follows from them, so no "
            "test can tell its effect from theirs. Leave one out of --adjust, knowing that the result may then be due "
            "to it."
        )
    if design.residual_freedom < 1:
        units = "graphs" if design.unit_of_graph is None else "subjects"
        terms = [predictor, *covariates]
        if study.subjects and design.is_within:
            terms.append(study.subjects.name)
        raise InputError(
            f"{design.n_units:,} {units} are too few for {abbreviate(terms)}, which fit them exactly and leave no "
            "variation to test against. Add graphs, or use fewer columns or levels."
        )
