"""A fit's robust loss. Its scale is found from the residuals, and those from the fit with it."""

from dataclasses import replace

import numpy as np

from trustsolve.problem.losses import LOSSES
from trustsolve.search.fits.robust import scale_of
from trustsolve.search.over_time.errors import Solution
from trustsolve.search.over_time.meshed import MeshRuns, Steps
from trustsolve.search.over_time.model import Model
from trustsolve.search.over_time.starts import Start

_MOST_SCALES, _SETTLED = 10, 0.01


def with_robust_loss(runs: MeshRuns, solution: Solution) -> Steps[Solution]:
    """From the optimum of the squares. The runs go on with the model that has the loss."""
    model, scale = runs.model, 0.0
    if not ((fitting := model.problem.fitting) and fitting.loss):
        return solution
    centred = fitting.weights * (fitting.observed - fitting.observed.mean())
    spread, is_live = np.array([centred @ centred]), np.ones((1, len(centred)), bool)
    rank, loss = int(model.problem.free[: model.timeline.first].sum()), LOSSES[fitting.loss]
    for _ in range(_MOST_SCALES):
        problem = solution.collocation.problem
        assert problem.fitting
        misfits = fitting.weights * problem.graph.evaluate(solution.x)[problem.fitting.differences]
        found = float(scale_of(misfits[None], is_live, rank, loss, spread)[0])
        if not solution.is_optimal or (scale and not abs(found / scale - 1) > _SETTLED):
            break
        scale = found if 0 < found * found < np.inf else 1.0
        robust = replace(fitting.with_scale(scale), warnings=model.problem.warnings)
        runs.model, runs.is_convex = Model(robust, model.accuracy, model.deadline), False
        start = Start(runs.model.on(solution.collocation.mesh), solution.x, is_close=True)
        solution = yield from runs.mended((yield from runs.from_start(start)))
    return solution
