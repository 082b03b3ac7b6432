"""Performance profiles (Dolan & Moré, Math. Program. 91, 2002)."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from trustsolve.arrays import Matrix


def ratios(costs: Matrix) -> Matrix:
    """Each cost over the least for its problem, one problem a row. A failure costs infinity."""
    least = costs.min(axis=1, keepdims=True)
    return costs / np.where(np.isfinite(least), least, 1)


def draw(costs_by_measure: Mapping[str, Matrix], labels: Sequence[str], path: Path) -> None:
    figure = Figure(figsize=(4.2 * len(costs_by_measure), 4), layout="constrained")
    panels = figure.subplots(1, len(costs_by_measure), sharey=True)
    for panel, (measure, costs) in zip(panels, costs_by_measure.items(), strict=True):
        factors = ratios(costs)
        widest = 1.2 * factors[np.isfinite(factors)].max(initial=2)
        for number, (label, own) in enumerate(zip(labels, factors.T, strict=True)):
            steps = np.unique([1, widest, *own[np.isfinite(own)]])
            shares = (own[:, None] <= steps).mean(axis=0)
            panel.step(steps, shares, ["-", "--", "-."][number % 3], where="post", label=label)
        panel.set_xscale("log", base=2)
        panel.set(title=measure, xlabel="within this factor of the best", xlim=(1, widest))
        panel.grid(alpha=0.3)
    panels[0].set(ylabel="share of problems", ylim=(0, 1.02))
    panels[-1].legend(loc="lower right", fontsize="small")
    figure.savefig(path)
