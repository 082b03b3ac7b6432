"""`minimize` and `minimize_scalar`."""

from collections.abc import Callable, Mapping, Sequence
from itertools import count
from typing import Any

import numpy as np

from ..tracing.numbers import Function, Vector, at_the_start, guarded
from . import arguments
from .callbacks import watch_for
from .program import Answer, Constraint, Functions, OptimizeResult, Program, Progress
from .state import self_contained

_TRIED = np.array([0.382, 0.618, 0.236, 0.764, 0.1, 0.9, 0.5])  # fractions of an interval
_SINGULAR = 1e-12  # an eigenvalue of a Hessian with ones on its diagonal


class InverseHessian(np.ndarray):
    """An array that is also the operator which L-BFGS-B gives."""

    def todense(self) -> Vector:
        return np.array(self)

    def matvec(self, vector: Any) -> Vector:
        return self.todense() @ vector

    __call__ = matmat = matvec


class Minimization(Functions):
    def minimize(
        self,
        fun: Callable[..., Any],
        x0: Any,
        args: Any = (),
        method: str | None = None,
        jac: Any = None,
        hess: Any = None,
        hessp: Any = None,
        bounds: Any = None,
        constraints: Any = (),
        tol: float | None = None,
        callback: Callable[..., Any] | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> OptimizeResult:
        """Minimize `fun(x, *args)`, as `scipy.optimize.minimize` does."""
        start, rows = arguments.start_vector(x0), arguments.constraints_from(constraints)
        lower, upper = arguments.bounds_from_pairs(bounds, len(start))
        (given, slopes), calls = arguments.with_jacobian(fun, jac, args), count()

        def objective(x: Any) -> Any:
            next(calls)
            return given(x)

        program = Program(
            start.clip(lower, upper),
            lower,
            upper,
            objective,
            slopes,
            constraints=rows,
            settings=arguments.settings(method, tol, options),
            most_calls=arguments.most_calls(options),
        )
        if (first := at_the_start(objective, program.start)).size != 1:
            raise ValueError(f"the objective must be one number, but has {first.size} entries")
        program = self_contained(program)
        rows = [*program.constraints]

        def state(at: Progress) -> OptimizeResult:
            worst = violation(rows, at.x)
            counts = {"nit": at.iteration, "niter": at.iteration}
            return OptimizeResult(x=at.x, fun=at.objective, constr_violation=worst, **counts)

        name = str(method).lower()
        way = (lambda tell, at: tell(at.x, state(at))) if name == "trust-constr" else None
        answer = self._solver(program, watch_for(callback, state, way))
        found = answer.as_result(jac=answer.jacobian()[0])
        if rows or name in ("trust-constr", "cobyla", "cobyqa"):
            found.maxcv = violation(rows, answer.x)
        if answer.trace_error:
            found.nfev = next(calls)
        if name == "trust-constr":
            found.update(grad=found.jac, constr_violation=found.maxcv, niter=found.nit)
        if not rows and (inverse := _inverse_hessian(answer, program)) is not None:
            is_operator = name == "l-bfgs-b" or (method is None and bounds is not None)
            found.hess_inv = inverse.view(InverseHessian) if is_operator else inverse
            if name in ("dogleg", "trust-ncg", "trust-exact", "trust-krylov"):
                found.hess = answer.hessian()
        return found

    def minimize_scalar(
        self,
        fun: Callable[..., Any],
        bracket: Sequence[float] | None = None,
        bounds: Sequence[float] | None = None,
        args: Any = (),
        method: str | None = None,
        tol: float | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> OptimizeResult:
        """Minimize `fun(x, *args)` in one number, as `scipy.optimize.minimize_scalar` does."""
        whole = arguments.with_jacobian(fun, None, args)[0]

        def objective(x: Any) -> Any:
            return whole(x[0])

        starts, lower, upper = _starts_and_ends(objective, bracket, bounds)
        values = np.ravel([guarded(objective, 1)(np.array([each])) for each in starts])
        start = starts[[np.argmin(np.where(np.isfinite(values), values, np.inf))]]
        if at_the_start(objective, start).size != 1:
            raise ValueError("the objective must be one number")
        settings = arguments.settings(method, tol, options)
        ends = np.array([lower], float), np.array([upper], float)
        answer = self._solver(Program(start, *ends, objective, settings=settings), None)
        return answer.as_result(x=answer.x[0])


def violation(constraints: Sequence[Constraint], x: Vector) -> float:
    return float(np.max(excesses(constraints, x), initial=0.0))


def excesses(constraints: Sequence[Constraint], x: Vector) -> Vector:
    found = [(guarded(each.function)(x), each) for each in constraints]
    with np.errstate(invalid="ignore"):
        parts = [np.maximum(np.ravel(c.lower) - at, at - np.ravel(c.upper)) for at, c in found]
    return np.maximum(np.concatenate([[], *parts]), 0.0)


def _starts_and_ends(objective: Function, bracket: Any, bounds: Any) -> tuple[Vector, float, float]:
    if bounds is not None:
        lower, upper = (end.item() for end in arguments.bounds_from_pairs([bounds], 1))
        if np.isfinite(upper - lower):
            return lower + _TRIED * (upper - lower), lower, upper
        return (
            np.clip([lower + 1, upper - 1, 0.0], max(lower, -1e300), min(upper, 1e300))[
                [np.isfinite(lower), np.isfinite(upper), True]
            ],
            lower,
            upper,
        )
    points = np.sort(np.array((0, 1) if bracket is None else bracket, float))
    if points.shape not in ((2,), (3,)):
        raise ValueError("a bracket has two or three numbers")
    values = np.ravel([guarded(objective, 1)(each[None]) for each in points])
    if len(points) == 3 and values[1] < min(values[0], values[2]):
        return points[1:2], points[0], points[2]
    return points, -np.inf, np.inf


@np.errstate(all="ignore")
def _inverse_hessian(answer: Answer, program: Program) -> Vector | None:
    """If it has none, variables on a bound count as known, and all others may get infinity."""
    if (hessian := answer.hessian()) is None:
        return None
    inverse = np.zeros(hessian.shape)
    is_inside = (program.lower < answer.x) & (answer.x < program.upper)
    for kept in program.lower < program.upper, is_inside:
        block = np.ix_(kept, kept)
        units = np.outer(*[np.sqrt(hessian.diagonal()[kept])] * 2)
        scaled = hessian[block] / units
        if np.isfinite(scaled).all() and (np.linalg.eigvalsh(scaled) > _SINGULAR).all():
            inverse[block] = np.linalg.inv(scaled) / units
            return inverse
    inverse[block] = np.inf if np.isfinite(hessian).all() else np.nan
    return inverse
