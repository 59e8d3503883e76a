"""What the motifs show of one pair of graphs, in numbers and in words."""

import math
from dataclasses import asdict, dataclass
from typing import Any

from graphon_dask.methods.descriptors.motifs import MotifEstimates
from graphon_dask.methods.inference.motif_comparison import MotifRatio, motif_pvalue, motif_ratios

PLURALS = {"edge": "density", "wedge": "wedges", "triangle": "triangles", "path": "3-paths", "square": "4-cycles"}
LEVEL = 0.05
# Two graphs are called alike in a motif only if the ratio's whole interval lies within this factor of 1.
MAX_ALIKE_RATIO = 1.1


@dataclass(frozen=True)
class MotifEvidence:
    """The motif test of one pair. `shape_pvalue` leaves density out, and `finding` is the result in words."""

    ratios: tuple[MotifRatio, ...]
    pvalue: float
    shape_pvalue: float
    finding: str

    def records(self) -> list[dict[str, Any]]:
        """The ratios for JSON, which has no NaN or infinity: those are None."""
        records = []
        for motif in self.ratios:
            record = asdict(motif)
            for key in ("a", "b", "ratio"):
                record[key] = _finite_or_none(record[key])
            record["interval"] = [_finite_or_none(bound) for bound in motif.interval]
            records.append(record)
        return records


def motif_evidence(a: MotifEstimates, b: MotifEstimates, with_density: bool, weighted: bool) -> MotifEvidence:
    """Run the motif test on one pair of graphs, and put its result in words. `weighted` only adds a caveat."""
    ratios = motif_ratios(a, b, with_density)
    pvalue = float(motif_pvalue(a, b, with_density))
    shape_pvalue = float(motif_pvalue(a, b, with_density=False))
    sentences = _sentences(ratios, rejected=pvalue <= LEVEL, shapes_differ=shape_pvalue <= LEVEL)
    density = ratios[0]
    if density.differs and not with_density:
        sentences.append("The test leaves density out.")
    if weighted:
        sentences.append("Motifs take no account of the weights.")
    return MotifEvidence(tuple(ratios), pvalue, shape_pvalue, " ".join(sentences))


def motif_table(records: list[dict[str, Any]]) -> list[str]:
    """Format `MotifEvidence.records` as the lines of a text table."""

    def cell(value: float | None, absent: str = "-") -> str:
        return absent if value is None else _format_number(value, 3)

    lines = [f"{'':<18}{'A':>10}{'B':>10}{'B / A':>10}   {'95% interval':<22}p alone"]
    for motif in records:
        title = "density" if motif["name"] == "edge" else f"excess {PLURALS[motif['name']]}"
        values = "".join(f"{cell(motif[key]):>10}" for key in ("a", "b", "ratio"))
        low, high = motif["interval"]
        interval = f"{cell(low)} to {cell(high, 'any')}"
        pvalue = f"{motif['pvalue']:.2g}" if motif["pvalue"] >= 1e-300 else "< 1e-300"
        lines.append(f"{title:<18}{values}   {interval:<22}{pvalue}")
    return [*lines, "An excess is the count over that of a random graph of the same size and density."]


def _sentences(ratios: list[MotifRatio], rejected: bool, shapes_differ: bool) -> list[str]:
    """Say how the graphs differ in density, and then in shape, which is all the other motifs."""
    density, *shape = ratios
    sentences = []
    if density.differs:
        sentences.append(_density_sentence(density))
    if all(math.isnan(motif.ratio) for motif in shape):
        sentences.append("There are too few nodes or edges to compare the graphs' shapes.")
    elif any(motif.differs for motif in shape):
        sentences.append(_shape_sentence(shape))
        if density.differs and not _is_alike(density) and all(map(_is_alike, shape)):
            sentences.append("So density accounts for nearly all of the difference.")
    elif rejected and not density.differs:
        sentences.append("No motif differs clearly on its own, but their mix does.")
    elif density.differs and shapes_differ:
        sentences.append("Beyond that, no motif differs clearly on its own, but their mix does.")
    elif density.differs:
        sentences.append(f"Density accounts for the whole difference that the motifs show{_power_caveat(shape)}.")
    else:
        sentences.append(f"No motif differs clearly{_power_caveat(ratios)}.")
    return sentences


def _density_sentence(density: MotifRatio) -> str:
    if density.a == 0:
        return "A has no edges."
    if density.b == 0:
        return "B has no edges."
    return f"B is {_format_ratio(density)} times as dense as A ({_format_interval(density)})."


def _shape_sentence(shape: list[MotifRatio]) -> str:
    """List the motifs that differ, the surest first, and say what the wedges show of the hubs."""
    differing = sorted((motif for motif in shape if motif.differs), key=lambda motif: motif.pvalue)
    *others, last = map(_amount_phrase, differing)
    amounts = f"{', '.join(others)} and {last}" if others else last
    wedges = shape[0]
    if _is_alike(wedges):
        hubs = "the hubs are alike"
    elif not wedges.differs:
        hubs = "the hubs do not clearly differ"
    elif wedges.b > wedges.a:
        hubs = "B's degrees are more unequal"
    else:
        hubs = "B's degrees are less unequal"
    return f"For its density, B has {amounts}; {hubs}."


def _amount_phrase(motif: MotifRatio) -> str:
    """What follows "B has", such as "1.27 times the triangles (1.21 to 1.35)"."""
    plural = PLURALS[motif.name]
    if motif.b == 0:
        return f"no {plural} (A has {_format_number(motif.a)} times a random graph's)"
    if motif.a == 0:
        return f"{plural} where A has none ({_format_number(motif.b)} times a random graph's)"
    return f"{_format_ratio(motif)} times the {plural} ({_format_interval(motif)})"


def _power_caveat(ratios: list[MotifRatio]) -> str:
    """A clause on how large a difference could have gone unseen. Empty if it is too small to matter."""

    def largest_factor(motif: MotifRatio) -> float:
        low, high = motif.interval
        return max(high, 1 / low)

    bounded = [motif for motif in ratios if all(0 < bound < math.inf for bound in motif.interval)]
    if not bounded:
        return ", though there are too few copies to say much"
    widest = max(bounded, key=largest_factor)
    if _is_alike(widest):
        return ""
    return f", though B could have {_format_interval(widest)} times the {PLURALS[widest.name]}"


def _is_alike(motif: MotifRatio) -> bool:
    """Whether neither graph has the motif, or the ratio is surely near 1."""
    low, high = motif.interval
    return motif.a == motif.b == 0 or 1 / MAX_ALIKE_RATIO <= low <= high <= MAX_ALIKE_RATIO


def _format_ratio(motif: MotifRatio) -> str:
    return _format_number(motif.ratio, _digits_needed(motif))


def _format_interval(motif: MotifRatio) -> str:
    low, high = motif.interval
    digits = _digits_needed(motif)
    return f"{_format_number(low, digits)} to {_format_number(high, digits)}"


def _digits_needed(motif: MotifRatio) -> int:
    """The fewest significant digits, from 2 to 7, that keep the ratio, its interval's bounds and 1 apart."""
    values = {motif.ratio, *motif.interval, 1.0}
    for digits in range(2, 7):
        if len({_format_number(value, digits) for value in values}) == len(values):
            return digits
    return 7


def _format_number(value: float, digits: int = 2) -> str:
    """Write a number to so many significant digits, with trailing zeros, and with no exponent unless it is extreme."""
    if not 1e-4 <= value < 1e9:
        return f"{value:.{digits}g}"
    rounded = float(f"{value:.{digits}g}")
    decimals = max(digits - 1 - math.floor(math.log10(rounded)), 0)
    return f"{rounded:,.{decimals}f}"


def _finite_or_none(value: float) -> float | None:
    return value if math.isfinite(value) else None
