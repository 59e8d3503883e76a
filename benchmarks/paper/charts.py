"""The results page's figures, written to out/paper."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from graphon_dask.report.colours import PALETTE


def _save(figure, name):
    Path("out/paper").mkdir(parents=True, exist_ok=True)
    figure.savefig(f"out/paper/{name}.png", dpi=90)


def curves(name, panels, **style):
    """`panels` maps each title to its curves, and a curve maps x to y."""
    figure = Figure((max(3.2 * len(panels), 7), 3.4), layout="constrained")
    for axes, (title, lines) in zip(
        figure.subplots(1, len(panels), sharey=True, squeeze=False)[0], panels.items(), strict=True
    ):
        for (label, points), colour, marker in zip(lines.items(), PALETTE, "os^vDP*X", strict=False):
            axes.plot(list(points), list(points.values()), color=colour, marker=marker, label=label)
        axes.set(title=title, **style)
        axes.spines[["top", "right"]].set_visible(False)
        axes.label_outer()
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center", frameon=False)
    _save(figure, name)


def matrices(name, rows, labels):
    """`rows` maps each row's title to its panels, and a panel is a square matrix of shares."""
    figure = Figure((8.4, 2.7 * len(rows)), layout="constrained")
    for line, (row, panels) in zip(figure.subplots(len(rows), 3, squeeze=False), rows.items(), strict=True):
        for axes, (title, matrix) in zip(line, panels.items(), strict=True):
            axes.imshow(matrix, cmap="cividis", vmin=0, vmax=1)
            for (i, j), share in np.ndenumerate(matrix):
                axes.text(j, i, f"{share:.2f}", ha="center", va="center", color="black" if share > 0.5 else "white")
            axes.set_xticks(range(len(labels)), labels)
            axes.set_yticks(range(len(labels)), labels)
            axes.set_title(f"{title}, {row}", fontsize=11)
    figure.supxlabel("graphon of the graph with 2n nodes", fontsize=11)
    figure.supylabel("graphon of the graph with n nodes", fontsize=11)
    _save(figure, name)
