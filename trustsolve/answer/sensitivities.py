"""How an optimum moves with a parameter: the KKT conditions, differentiated (Fiacco, 1976).

One factorization on the active set serves every parameter.
"""

from dataclasses import replace

import numpy as np

from trustsolve.answer.shapes import listed
from trustsolve.arrays import Mask, Matrix, Vector, any_true, largest, ratios
from trustsolve.nlp.nlp import NLP
from trustsolve.presolve.kinks import without_kinks
from trustsolve.problem.problem import Problem
from trustsolve.problem.variables import Block
from trustsolve.result import Sensitivity
from trustsolve.termination.active_set import ActiveSet, ActiveSystem, nearest_bounds

_ON_A_BOUND = 1e-7  # of its size
_NO_PRICE = 1e-7  # of the largest slope, over a move by its size
_UNMET = 1e-4  # of an equation's terms
_SHIFTS = (1e-13, 1e-10, 1e-7)
_ONE_SIDED = (
    "A constraint or a bound is just touching, or is implied by others. So the sensitivities may "
    "hold for a change in one direction only."
)
_NONE = (
    "The optimum does not move smoothly with {}: it lies on a kink, is not unique, or would break "
    "a constraint. Those sensitivities are null; solve again for a changed value instead."
)


def describe_sensitivities(
    problem: Problem, varied: Problem, x: Vector
) -> tuple[dict[str, Sensitivity], list[str]]:
    """And warnings. `varied` has the problem's variables, then the parameters."""
    system = _Linearization(varied, x)
    found, lacking = {}, []
    for parameter in varied.variables.blocks[len(problem.variables.blocks) :]:
        changes = np.array(
            [system.change(k) for k in range(parameter.first, parameter.span.stop)]
        ).T
        lacking += [parameter.name] * bool(np.isnan(changes).any())
        found[parameter.name] = Sensitivity(
            objective=parameter._replace(first=0).nested(listed(problem.sign * changes[-1])),
            variables={
                block.name: _nested(block, parameter, changes[block.span])
                for block in problem.variables.blocks
            },
        )
    if lacking:
        return found, [_NONE.format(" and ".join(lacking))]
    return found, [_ONE_SIDED] * system.is_degenerate


def _nested(variable: Block, parameter: Block, changes: Matrix) -> object:
    """The variable's axes come first."""
    labels = [each for b in (variable, parameter) for each in b.labels or [None] * len(b.shape)]
    both = Block(variable.name, 0, variable.shape + parameter.shape, tuple(labels))
    return both.nested(listed(changes.ravel()))


class _Linearization:
    def __init__(self, varied: Problem, x: Vector) -> None:
        self._count, declared = len(x), varied.variables
        start, lower, upper = declared.start.copy(), declared.lower.copy(), declared.upper.copy()
        start[: len(x)] = x
        lower[declared.integers] = upper[declared.integers] = x[declared.integers]
        variables = replace(declared, start=start, lower=lower, upper=upper)
        self._nlp = nlp = NLP(without_kinks(replace(varied, variables=variables)), True)
        self._here = nlp.at_start()
        self._sizes = nlp.magnitudes(self._here)
        self._unit = largest(self._sizes.gradient * self._sizes.moves) or 1.0
        self._is_parameter = (nlp.free >= len(x)) & (nlp.free < len(start))
        self._active = self._active_set()
        self._y = self._multipliers()
        self._hessian = nlp.hessian(self._here, 1.0, self._y)
        self._system = ActiveSystem(nlp, self._here, self._hessian, self._active, self._unit)
        self._slopes = self._here.gradient + self._y @ self._here.jacobian
        is_level = np.abs(self._slopes) * self._system.moves <= _UNMET * self._unit
        self._is_regular = bool(is_level.all()) and any(map(self._system.factor, _SHIFTS))

    def change(self, parameter: int) -> Vector:
        """Of the user's variables and then of the objective, per unit of it. NaN if none exists."""
        nlp, jacobian, changes = (
            self._nlp,
            self._here.jacobian,
            np.zeros(len(self._nlp.problem.free)),
        )
        if not self._is_regular:
            return np.full(self._count + 1, np.nan)
        step = 1.0 * (nlp.free == parameter)
        moved, y = self._system.solve(-(self._hessian @ step), -(jacobian @ step))
        step, moves = step + moved, self._sizes.moves
        reach = largest(np.abs(step) / moves)
        broken = np.abs(jacobian @ step) * self._active.rows > _UNMET * reach * (
            abs(jacobian) @ moves
        )
        unbalanced = np.abs(self._hessian @ step + y @ jacobian) * self._system.moves
        push = largest(np.abs(self._hessian @ (step - moved)) * self._system.moves)
        own_reach = largest(np.abs(step - moved) / moves)
        if any_true(broken) or largest(unbalanced) > _UNMET * (push + own_reach * self._unit):
            return np.full(self._count + 1, np.nan)
        changes[nlp.free] = step
        return np.append(changes[: self._count], self._here.gradient @ step)

    @property
    def is_degenerate(self) -> bool:
        """Whether something that is active has no price, or one of the wrong sign."""
        nlp, active, least = self._nlp, self._active, _NO_PRICE * self._unit
        of_bounds = np.where(active.variable_bounds == nlp.lower, 1, -1) * self._slopes
        of_rows = np.where(active.row_bounds == nlp.row_upper, 1, -1) * self._y
        is_weak = active.variables & ~self._is_parameter & (of_bounds * self._sizes.moves <= least)
        terms = abs(self._here.jacobian) @ (self._sizes.moves * ~self._is_parameter)
        return any_true(is_weak) or any_true(
            active.rows & nlp.is_inequality & (terms > 0) & (of_rows * terms <= least)
        )

    def _active_set(self) -> ActiveSet:
        nlp, point, moves = self._nlp, self._here.point, self._sizes.moves
        variables, ends = _touching(point.x, nlp.lower, nlp.upper, np.minimum(moves, nlp.box_sizes))
        terms = abs(self._here.jacobian) @ moves
        rows, row_ends = _touching(point.constraints, nlp.row_lower, nlp.row_upper, terms)
        return ActiveSet(variables | self._is_parameter, ends, rows | ~nlp.is_inequality, row_ends)

    def _multipliers(self) -> Vector:
        """By least squares, since the twin's rows are not those of the run."""
        nlp, here, zeros = self._nlp, self._here, np.zeros(self._nlp.row_count)
        system = ActiveSystem(nlp, here, nlp.hessian(here, 0.0, zeros), self._active, self._unit)
        return system.solve(-here.gradient, zeros)[1] if system.factor(1.0) else zeros


def _touching(values: Vector, lower: Vector, upper: Vector, sizes: Vector) -> tuple[Mask, Vector]:
    """Which are on a bound, and the nearer bound of each."""
    ends = nearest_bounds(values, lower, upper)
    return ratios(np.abs(values - ends), sizes) <= _ON_A_BOUND, ends
