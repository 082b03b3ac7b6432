"""How an optimum moves with a parameter: the KKT conditions, differentiated (Fiacco, 1976).

One factorization on the active set serves every parameter.
"""

from dataclasses import replace

import numpy as np

from trustsolve.arrays import Mask, Matrix, Vector, any_true, largest, ratios
from trustsolve.problem.problem import Problem
from trustsolve.problem.variables import Block
from trustsolve.report.kinks import is_on_a_kink
from trustsolve.report.shapes import listed
from trustsolve.result import Sensitivity
from trustsolve.solver.certificate.active_set import ActiveSet, ActiveSystem, nearest_bounds
from trustsolve.solver.linalg.hessian import Hessian
from trustsolve.solver.nlp.nlp import NLP
from trustsolve.solver.nlp.postsolve import all_sizes, all_variables
from trustsolve.solver.presolve.kinks import with_harmless_kinks_found, without_harmless_kinks

_ON_A_BOUND = 1e-7  # of its size
_NO_PRICE = 1e-7  # of the largest slope, over a move by its size
_UNMET = 1e-4  # of an equation's terms
_SHIFTS = (0.0, 1e-13, 1e-10, 1e-7)  # the later ones serve an optimum that is not unique
_REFINEMENTS = 8
# Of the change, for the last correction. A shift can hide a large error behind a small one.
_SETTLED, _SETTLED_WITHOUT_SHIFT = 1e-7, 3e-3
_NEGLIGIBLE_CHANGE = 1e-6  # of the parameter's own relative change
_ROUNDED = 1e-12  # of its size: a variable that is further from its bound was not put on it
_ONE_SIDED = (
    "A constraint or a bound is just touching or is implied by others, or a formula is on a kink. "
    "So the sensitivities may hold for a change in one direction only."
)
_NONE = (
    "The optimum does not move smoothly with {}: it lies on a kink, is not unique, would break a "
    "constraint, or is lost in rounding. Those sensitivities are null; solve again for a changed "
    "value instead."
)


def describe_sensitivities(
    problem: Problem, varied: Problem, x: Vector
) -> tuple[dict[str, Sensitivity], list[str]]:
    """And warnings. `varied` has the problem's variables, then the parameters."""
    entries = range(len(x), len(varied.free))
    system = _Linearization(varied, x) if entries else None
    columns = [*map(system.change, entries)] if system else []
    all_changes = np.reshape(columns, (len(entries), len(x) + 1)).T
    found, lacking = {}, []
    for parameter in varied.variables.blocks[len(problem.variables.blocks) :]:
        changes = all_changes[:, parameter.first - len(x) : parameter.span.stop - len(x)]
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
    return found, [_ONE_SIDED] if system and system.is_degenerate else []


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
        at_optimum = with_harmless_kinks_found(replace(varied, variables=variables))
        self._nlp = nlp = NLP.exact(without_harmless_kinks(at_optimum))
        self._here = nlp.at_start()
        self._sizes = nlp.scaling.magnitudes(self._here)
        self._unit = largest(self._sizes.gradient * self._sizes.scales) or 1.0
        self._is_parameter = (nlp.free >= len(x)) & (nlp.free < len(start))
        self._active = self._active_set()
        self._find_prices()
        self.is_degenerate = self._has_weak_prices() or is_on_a_kink(
            nlp.problem.graph, all_variables(nlp, self._here.point), all_sizes(nlp, self._here)
        )
        self._release_small_values()
        self._hessian = nlp.hessian(self._here, 1.0, self._y)
        self._scales = self._sizes.scales * ~self._active.variables
        self._is_level = bool((np.abs(self._slopes) * self._scales <= _UNMET * self._unit).all())
        self._systems: dict[float, ActiveSystem | None] = {}

    def change(self, parameter: int) -> Vector:
        """Of the user's variables and then of the objective, per unit of it. NaN if none exists."""
        nlp, changes = self._nlp, np.zeros(len(self._nlp.problem.free))
        for shift in _SHIFTS if self._is_level else ():
            if (step := self._step(parameter, shift)) is not None:
                changes[nlp.free] = step
                return np.append(changes[: self._count], self._here.gradient @ step)
        return np.full(self._count + 1, np.nan)

    def _system(self, hessian: Hessian, may_pivot: bool = False) -> ActiveSystem:
        nlp, jacobian = self._nlp, self._here.jacobian
        magnitudes = nlp.scaling.magnitudes(self._here)
        return ActiveSystem(nlp, jacobian, magnitudes, hessian, self._active, self._unit, may_pivot)

    def _factored(self, shift: float) -> ActiveSystem | None:
        if shift not in self._systems:
            system = self._system(self._hessian, may_pivot=True)
            self._systems[shift] = system if system.factor(shift) else None
        return self._systems[shift]

    def _step(self, parameter: int, shift: float) -> Vector | None:
        """Refined against the matrix without its shift. None unless that settles and balances."""
        if not (system := self._factored(shift)):
            return None
        jacobian, scales = self._here.jacobian, self._sizes.scales
        step, y = 1.0 * (self._nlp.free == parameter), np.zeros(self._nlp.row_count)
        push = largest(np.abs(self._hessian @ step) * self._scales)
        own_reach = largest(step / scales)
        for _ in range(_REFINEMENTS):
            residual = self._hessian @ step + y @ jacobian
            moved, more = system.solve(-residual, -(jacobian @ step))
            step, y = step + moved, y + more
            reach = largest(np.abs(step) / scales * ~self._is_parameter)
            correction = largest(np.abs(moved) / scales) / (reach + _NEGLIGIBLE_CHANGE * own_reach)
            if correction <= _SETTLED:
                break
        if not correction <= (_SETTLED if shift else _SETTLED_WITHOUT_SHIFT):
            return None
        allowed = _UNMET * max(reach, own_reach) * (abs(jacobian) @ scales)
        is_broken = any_true(np.abs(jacobian @ step) * self._active.rows > allowed)
        unbalanced = largest(np.abs(self._hessian @ step + y @ jacobian) * self._scales)
        return None if is_broken or unbalanced > _UNMET * (push + own_reach * self._unit) else step

    def _has_weak_prices(self) -> bool:
        """Whether something that is active has no price, or one of the wrong sign."""
        nlp, active, least = self._nlp, self._active, _NO_PRICE * self._unit
        of_bounds = np.where(active.variable_bounds == nlp.lower, 1, -1) * self._slopes
        of_rows = np.where(active.row_bounds == nlp.row_upper, 1, -1) * self._y
        is_weak = active.variables & ~self._is_parameter & (of_bounds * self._sizes.scales <= least)
        terms = abs(self._here.jacobian) @ (self._sizes.scales * ~self._is_parameter)
        return any_true(is_weak) or any_true(
            active.rows & nlp.is_inequality & (terms > 0) & (of_rows * terms <= least)
        )

    def _active_set(self) -> ActiveSet:
        nlp, point, scales = self._nlp, self._here.point, self._sizes.scales
        variables, ends = _touching(
            point.x, nlp.lower, nlp.upper, np.minimum(scales, nlp.scaling.box_sizes)
        )
        terms = abs(self._here.jacobian) @ scales
        rows, row_ends = _touching(point.constraints, nlp.row_lower, nlp.row_upper, terms)
        return ActiveSet(variables | self._is_parameter, ends, rows | ~nlp.is_inequality, row_ends)

    def _find_prices(self) -> None:
        """By least squares, since the twin's rows are not those of the run."""
        nlp, here, zeros = self._nlp, self._here, np.zeros(self._nlp.row_count)
        system = self._system(nlp.hessian(here, 0.0, zeros))
        self._y = system.solve(-here.gradient, zeros)[1] if system.factor(1.0) else zeros
        self._slopes = here.gradient + self._y @ here.jacobian

    def _release_small_values(self) -> None:
        """One that is near its bound without a price, as a trace of a species is, can move."""
        active, scales = self._active, self._sizes.scales
        is_off = np.abs(self._here.point.x - active.variable_bounds) > _ROUNDED * scales
        is_free = is_off & (np.abs(self._slopes) * scales <= _NO_PRICE * self._unit)
        self._active = active._replace(variables=active.variables & ~is_free | self._is_parameter)


def _touching(values: Vector, lower: Vector, upper: Vector, sizes: Vector) -> tuple[Mask, Vector]:
    """Which are on a bound, and the nearer bound of each."""
    ends = nearest_bounds(values, lower, upper)
    return ratios(np.abs(values - ends), sizes) <= _ON_A_BOUND, ends
