"""Splits the intervals where the errors are, and then compares with a mesh of half the widths."""

from enum import Enum, auto

import numpy as np

from trustsolve.arrays import Indices, Vector, largest
from trustsolve.search.over_time import errors
from trustsolve.search.over_time.errors import Solution
from trustsolve.search.over_time.meshed import MeshRuns, Steps

_ROUGH_ROUNDS, _TRUSTED = 3, 1e-2
_MOST_SPLITS = 8  # for the controls' sake, between two comparisons
_ROUGH = 0.3  # times the root of the accuracy, since the objective is flat in a control's error
_STILL = 0.1  # of the accuracy


class Stop(Enum):
    ACCURATE = auto()
    LIMIT = auto()
    """Of time or iterations."""
    TOO_MANY_INTERVALS = auto()
    TOO_SHORT_INTERVALS = auto()
    FAILED = auto()
    """A finer mesh gave no optimum."""


def roughly_refined(runs: MeshRuns, solution: Solution) -> Steps[Solution | None]:
    """An optimum may live on the errors of a coarse mesh. None if it does not survive."""
    for _ in range(_ROUGH_ROUNDS if runs.model.has_controls and not runs.is_convex else 0):
        mesh = solution.collocation.mesh
        excess = errors.against_lsoda(runs.model, solution) / _TRUSTED
        finer = mesh.split(errors.pieces_for(excess, mesh.degree + 1))
        if runs.limit or not mesh.count < finer.count <= runs.model.most_intervals:
            break
        if not (solution := (yield from runs.on(finer, solution))).is_optimal:
            return None
    return solution


class Refinement:
    def __init__(self, runs: MeshRuns, optimum: Solution) -> None:
        self._runs, self._model, self._accuracy = runs, runs.model, runs.model.accuracy
        self.optimum = optimum
        """On the finest mesh that has given one."""
        self.failure: Solution | None = None
        self.error: float | None = None
        """The latest estimate. Until two meshes have been compared, there is none."""
        self.worst_time: float | None = None
        """Where an interval's own error is largest, if that is too large."""
        self._strictness, self._splits = 1.0, 0

    def steps(self) -> Steps[Stop]:
        runs, change, is_halved = self._runs, np.inf, False
        while not runs.limit:
            mesh, local = self.optimum.collocation.mesh, self._local_errors(change, is_halved)
            if self._model.is_late():
                break
            if change < np.inf:
                self.error = max(change, largest(local))
            if is_halved and max(change, largest(local)) <= self._accuracy:
                return Stop.ACCURATE
            if is_halved:
                self._strictness, self._splits = 2 * self._strictness, 0
            finer = mesh.split(self._pieces(local, change))
            if is_halved := finer.count == mesh.count:
                if self.worst_time is not None:
                    return Stop.TOO_SHORT_INTERVALS
                finer = mesh.split(2)
            if finer.count > self._model.most_intervals:
                return Stop.TOO_MANY_INTERVALS
            found = yield from runs.mended((yield from runs.on(finer, self.optimum)))
            if not found.is_optimal:
                self.failure = found
                return Stop.LIMIT if runs.limit else Stop.FAILED
            change, self.optimum = self._change(self.optimum, found), found
        return Stop.LIMIT

    def _local_errors(self, change: float, is_halved: bool) -> Vector:
        model, optimum, mesh = self._model, self.optimum, self.optimum.collocation.mesh
        # The states then agree with those of the coarser mesh, which the integrator has checked.
        agree = is_halved and change <= self._accuracy and self._compares_functions(optimum)
        local = np.zeros(mesh.count) if agree else errors.against_lsoda(model, optimum)
        if largest(local) <= self._accuracy and errors.leaves_bounds(model, optimum):
            model.rooms = np.zeros((2, len(optimum.sizes)))
        others = errors.violations(model, optimum), errors.of_integrals(model, optimum)
        local, self.worst_time = np.max([local, *others], axis=0), None
        if largest(local) > self._accuracy:
            self.worst_time = optimum.collocation.grid(optimum.x)[mesh.degree * local.argmax()]
        return local

    def _pieces(self, local: Vector, change: float) -> Indices:
        model, accuracy = self._model, self._accuracy
        pieces = errors.pieces_for(local / accuracy, model.degree + 1)
        if change < _STILL * accuracy:  # controls that are not unique would never look settled
            self._splits = _MOST_SPLITS
        if not model.has_controls or self._splits >= _MOST_SPLITS:
            return pieces
        self._splits += 1
        allowed = _ROUGH * accuracy**0.5 / self._strictness
        rough = errors.pieces_for(errors.roughness(model, self.optimum) / allowed, 2)
        return np.maximum(pieces, rough)

    def _change(self, coarse: Solution, fine: Solution) -> float:
        """Where other points are just as good, only the objective must agree."""
        changes = [errors.change_of_objective(self._model, coarse, fine)]
        if fine.is_isolated or not self._model.equations:
            changes.append(errors.change_of_constants(self._model, coarse, fine))
        if self._compares_functions(fine):
            changes.append(errors.change_of_functions(self._model, coarse, fine))
        return float(np.nan_to_num(np.max(changes), nan=1.0))

    def _compares_functions(self, solution: Solution) -> bool:
        model = self._model
        return (solution.is_isolated and not model.has_controls) or not model.equations
