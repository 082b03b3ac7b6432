"""Looks far along the variables that have no effect on a called function near a point.

Such a variable may be unused, or lie beyond a threshold. Or the function has saturated in it, or
is a staircase, and then a slope of 0 means nothing.
"""

import numpy as np

from trustsolve.arrays import Vector
from trustsolve.solver.certificate.point import KKTPoint
from trustsolve.solver.certificate.verdicts import LowerPoint, Reason, Undecided

_NEAR = 1e-2  # of the variable's scale
_DISTANCES = 0.03, 0.1, 0.2, 0.35, 0.5, 0.7, 0.9, 0.99, 0.999, 1.0, 1.5, 2.0, 4.0, 10.0
_FAR = 1e3, 1e6, 1e9, 1e12
_TINIEST = 1e-300
_CLEAR = 30  # times the noise
_HALVINGS = 30
_BEYOND = 1e-3  # of the way to the edge
_SLOW, _ABRUPT = 10.0, 0.5  # what the rise does over that distance


def rejection_by_idle_variables(point: KKTPoint, tolerance: float) -> LowerPoint | Undecided | None:
    nlp, moves = point.nlp, np.diag(point.magnitudes.scales)
    level, saturated, stairs = max(_CLEAR * point.noise, _TINIEST), [], []
    near = np.array([[_rise(point, way * _NEAR * move) for way in (1, -1)] for move in moves])
    is_idle = (np.abs(near) <= level).all(axis=1)
    has_room = np.column_stack([point.x < nlp.upper, point.x > nlp.lower])
    for k in np.flatnonzero(is_idle | ((near <= level) & has_room).any(axis=1)):
        for way in moves[k], -moves[k]:
            distances, rises = _scan(point, way, level)
            if (rises < -level).any():
                there = point.moved_to(point.x + distances[np.nanargmin(rises)] * way)
                if there and there.is_below(point, tolerance):
                    return LowerPoint(there)
                saturated += [k] * int((rises[:3] < -level).all())  # it creeps on down
            elif is_idle[k] and (rises > level).any():
                at_the_edge, beyond = _edge(point, distances[(rises > level).argmax()] * way, level)
                saturated += [k] * int(beyond <= _SLOW * level)
                stairs += [k] * int(at_the_edge >= _ABRUPT * beyond > _SLOW * level)
    is_staircase = is_idle.all() and stairs and point.objective != 0
    if is_staircase or (saturated and not point.is_a_root(tolerance)):
        return Undecided(Reason.IDLE, tuple(nlp.free[sorted({*saturated, *stairs})]))
    return None


def _scan(point: KKTPoint, way: Vector, level: float) -> tuple[Vector, Vector]:
    """The distances, and the rise at each."""
    rises = [_rise(point, distance * way) for distance in _DISTANCES]
    for distance in _FAR:  # its size may be far larger than it seems
        if (np.abs(rises) <= level).all():
            rises.append(_rise(point, distance * way))
    return np.array(_DISTANCES + _FAR), np.array(rises)


def _rise(point: KKTPoint, step: Vector) -> float:
    """NaN if the step changes a row that binds, or breaks any."""
    there = point.nlp.evaluate(point.nlp.within_bounds(point.x + step))
    is_held = (there.constraints != point.derivatives.point.constraints) & (point.y != 0)
    is_held |= point.nlp.excess(there) > point.excess
    return np.nan if is_held.any() else there.objective - point.objective


def _edge(point: KKTPoint, step: Vector, level: float) -> tuple[float, float]:
    """The rise just where it exceeds this level, and a little further on."""
    low, high = 0.0, 1.0
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (low, middle) if _rise(point, middle * step) > level else (middle, high)
    return _rise(point, high * step), _rise(point, high * (1 + _BEYOND) * step)
