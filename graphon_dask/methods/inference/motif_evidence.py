"""What the motifs show of one pair of graphs, in numbers and in words."""

import math
from dataclasses import asdict, dataclass
from typing import Any

from graphon_dask.methods.descriptors.motifs import MotifEstimates
from graphon_dask.methods.inference.motif_comparison import MotifRatio, motif_pvalue, motif_ratios

PLURALS = {"edge": "density", "wedge": "wedges", "triangle": "triangles", "path": "3-paths", "square": "4-cycles"}
LEVEL = 0.05
# Two graphs are called alike in a motif only if the ratio's whole interval lies within this factor of 1.
ALIKE = 1.1


@dataclass(frozen=True)
class MotifEvidence:
    """`pvalue` is the motif test's, and `shape_pvalue` that with density left out."""

    ratios: tuple[MotifRatio, ...]
    pvalue: float
    shape_pvalue: float
    finding: str

    def records(self) -> list[dict[str, Any]]:
        """The ratios for JSON, which has no NaN or infinity: those are None."""
        return [
            asdict(motif)
            | {key: _finite(getattr(motif, key)) for key in ("a", "b", "ratio")}
            | {"interval": [_finite(end) for end in motif.interval]}
            for motif in self.ratios
        ]


def motif_evidence(a: MotifEstimates, b: MotifEstimates, with_density: bool, weighted: bool) -> MotifEvidence:
    ratios = motif_ratios(a, b, with_density)
    pvalue, shape_pvalue = (float(motif_pvalue(a, b, counted)) for counted in (with_density, False))
    sentences = _sentences(ratios, pvalue <= LEVEL, shape_pvalue <= LEVEL)
    if ratios[0].differs and not with_density:
        sentences.append("The test leaves density out.")
    if weighted:
        sentences.append("Motifs take no account of the weights.")
    return MotifEvidence(tuple(ratios), pvalue, shape_pvalue, " ".join(sentences))


def motif_table(records: list[dict[str, Any]]) -> list[str]:
    """Lines of text, from `MotifEvidence.records`."""

    def cell(value: float | None, absent: str = "-") -> str:
        return absent if value is None else _figure(value, 3)

    lines = [f"{'':<18}{'A':>10}{'B':>10}{'B / A':>10}   {'95% interval':<22}p alone"]
    for motif in records:
        title = "density" if motif["name"] == "edge" else f"excess {PLURALS[motif['name']]}"
        values = "".join(f"{cell(motif[key]):>10}" for key in ("a", "b", "ratio"))
        interval = f"{cell(motif['interval'][0])} to {cell(motif['interval'][1], 'any')}"
        pvalue = f"{motif['pvalue']:.2g}" if motif["pvalue"] >= 1e-300 else "< 1e-300"
        lines.append(f"{title:<18}{values}   {interval:<22}{pvalue}")
    return [*lines, "An excess is the count over that of a random graph of the same size and density."]


def _sentences(ratios: list[MotifRatio], rejected: bool, shapes_differ: bool) -> list[str]:
    density, *shape = ratios
    sentences = [_density_sentence(density)] if density.differs else []
    if all(math.isnan(motif.ratio) for motif in shape):
        return [*sentences, "There are too few nodes or edges to compare the graphs' shapes."]
    if any(motif.differs for motif in shape):
        sentences.append(_shape_sentence(shape))
        if density.differs and not _alike(density) and all(map(_alike, shape)):
            sentences.append("So density accounts for nearly all of the difference.")
    elif rejected and not density.differs:
        sentences.append("No motif differs clearly on its own, but their mix does.")
    elif density.differs and shapes_differ:
        sentences.append("Beyond that, no motif differs clearly on its own, but their mix does.")
    elif density.differs:
        sentences.append(f"Density accounts for the whole difference that the motifs show{_reach(shape)}.")
    else:
        sentences.append(f"No motif differs clearly{_reach(ratios)}.")
    return sentences


def _density_sentence(density: MotifRatio) -> str:
    if density.a == 0 or density.b == 0:
        return f"{'A' if density.a == 0 else 'B'} has no edges."
    return f"B is {_times(density)} as dense as A {_between(density)}."


def _shape_sentence(shape: list[MotifRatio]) -> str:
    # The surest difference comes first.
    clear = sorted((motif for motif in shape if motif.differs), key=lambda motif: motif.pvalue)
    *most, last = map(_amount, clear)
    wedges = shape[0]
    if wedges.differs and not _alike(wedges):
        hubs = f"B's degrees are {'more' if wedges.b > wedges.a else 'less'} unequal"
    else:
        hubs = "the hubs are alike" if _alike(wedges) else "the hubs do not clearly differ"
    return f"For its density, B has {', '.join(most)}{' and ' if most else ''}{last}; {hubs}."


def _amount(motif: MotifRatio) -> str:
    plural = PLURALS[motif.name]
    if motif.b == 0:
        return f"no {plural} (A has {_figure(motif.a)} times a random graph's)"
    if motif.a == 0:
        return f"{plural} where A has none ({_figure(motif.b)} times a random graph's)"
    return f"{_times(motif)} the {plural} {_between(motif)}"


def _reach(ratios: list[MotifRatio]) -> str:
    """How large a difference could have gone unseen."""
    bounded = [motif for motif in ratios if motif.interval[0] > 0 and motif.interval[1] < math.inf]
    if not bounded:
        return ", though there are too few copies to say much"
    widest = max(bounded, key=lambda motif: max(motif.interval[1], 1 / motif.interval[0]))
    if _alike(widest):
        return ""
    low, high = (_figure(end, _digits(widest)) for end in widest.interval)
    return f", though B could have {low} to {high} times the {PLURALS[widest.name]}"


def _alike(motif: MotifRatio) -> bool:
    return motif.a == motif.b == 0 or 1 / ALIKE <= motif.interval[0] <= motif.interval[1] <= ALIKE


def _times(motif: MotifRatio) -> str:
    return f"{_figure(motif.ratio, _digits(motif))} times"


def _between(motif: MotifRatio) -> str:
    low, high = (_figure(end, _digits(motif)) for end in motif.interval)
    return f"({low} to {high})"


def _digits(motif: MotifRatio) -> int:
    """The fewest significant digits that keep the ratio, its interval's ends and 1 apart."""
    values = {motif.ratio, *motif.interval, 1.0}
    return next((digits for digits in range(2, 7) if len({_figure(v, digits) for v in values}) == len(values)), 7)


def _figure(value: float, digits: int = 2) -> str:
    if not 1e-4 <= value < 1e9:
        return f"{value:.{digits}g}"
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.{max(digits - 1 - math.floor(math.log10(rounded)), 0)}f}"


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
