"""Judges a point from S2MPJ's own values and gradients. It uses no code of trustsolve."""

import numpy as np
from scipy.optimize import nnls

from benchmarks.standard.s2mpj import Array, Problem

FEASIBILITY = 1e-6
STATIONARITY = 1e-5
OBJECTIVE = 1e-6
WRONG = 100  # times a tolerance


@np.errstate(all="ignore")
def verdict(problem: Problem, x: Array, objective: float, best: float | None) -> str:
    """`solved`, `inexact` or `wrong`, for a point and an objective that are called optimal."""
    value, gradient = problem.objective(x)
    values, jacobian = problem.bounded(x)
    if not (np.isfinite(values).all() and _excess(abs(objective - value), value) <= OBJECTIVE):
        return "wrong"
    # Each finite bound is an inequality: sign * (value - bound) >= 0.
    bounds = np.append(problem.lower, problem.upper)
    finite = np.flatnonzero(np.isfinite(bounds))
    rows, signs = finite % len(values), np.where(finite < len(values), 1, -1)
    slacks = signs * (values[rows] - bounds[finite])
    infeasibility = _excess(-slacks, bounds[finite]) / FEASIBILITY
    suboptimality = np.inf if best is None else _excess(value - best, best) / OBJECTIVE
    if suboptimality > 1:
        error = _kkt_error(gradient, signs[:, None] * jacobian[rows], slacks.clip(0))
        suboptimality = min(suboptimality, error / STATIONARITY)
    worst = max(infeasibility, suboptimality)
    if worst > WRONG:
        return "wrong"
    return "inexact" if worst > 1 else "solved"


def _excess(amounts: Array | float, references: Array | float) -> float:
    """The largest amount, each relative to its reference where that is above 1."""
    return float(np.max(amounts / np.maximum(np.abs(references), 1), initial=0))


def _kkt_error(gradient: Array, normals: Array, slacks: Array) -> float:
    """The error in stationarity and complementarity, with least-squares multipliers >= 0."""
    if not (np.isfinite(gradient).all() and np.isfinite(normals).all()):
        return np.inf
    residual = np.append(gradient / np.abs(gradient).max(initial=1), np.zeros(len(slacks)))
    if len(slacks):
        columns = np.hstack([normals, np.diag(slacks)]).T
        lengths = np.linalg.norm(columns, axis=0)
        columns /= np.where(lengths > 0, lengths, 1)
        residual -= columns @ nnls(columns, residual, maxiter=100 * len(slacks))[0]
    return float(np.abs(residual).max())
