"""Performance profiles (Dolan & Moré, Math. Program. 91, 2002)."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from trustsolve.arrays import Matrix
from trustsolve_cli.commands.comparison.costs import MEASURES, Table, costs

_LEGEND_CHARACTERS = 140  # that fit into one line


def ratios(costs: Matrix) -> Matrix:
    """Each cost over the least for its problem, one problem a row. A failure costs infinity."""
    least = costs.min(axis=1, keepdims=True)
    return costs / np.where(np.isfinite(least), least, 1)


def draw(table: Table, path: Path) -> None:
    """In the format that the path's ending names."""
    figure = Figure(figsize=(4 * len(MEASURES), 4.8), layout="constrained")
    panels = figure.subplots(1, len(MEASURES), sharey=True)
    for panel, measure in zip(panels, MEASURES, strict=True):
        factors = ratios(costs(table, measure))
        widest = 1.2 * factors[np.isfinite(factors)].max(initial=2)
        for number, own in enumerate(factors.T):
            steps = np.unique([1, widest, *own[np.isfinite(own)]])
            shares = (own[:, None] <= steps).mean(axis=0)
            panel.step(steps, shares, ["-", "--", "-."][number % 3], where="post")
        panel.set_xscale("log", base=2)
        panel.xaxis.set_major_formatter("{x:g}")
        panel.set(title=measure, xlabel="within this factor of the best", xlim=(1, widest))
        panel.grid(alpha=0.3)
    panels[0].set(ylabel=f"share of the {len(table)} problems", ylim=(0, 1.02))
    labels = [run.label for run in table[0]]
    columns = max(1, min(len(labels), _LEGEND_CHARACTERS // (6 + max(map(len, labels)))))
    legend = figure.legend(panels[0].lines, labels, loc="outside lower center", ncols=columns)
    for text in legend.get_texts():
        text.set_parse_math(False)
    figure.savefig(path)
