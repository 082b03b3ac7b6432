"""`root` and `fsolve`."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..tracing.numbers import Vector, at_the_start, guarded
from . import arguments
from .program import Constraint, Functions, OptimizeResult, Program, Progress

_SOLVED, _AT_A_LIMIT, _NO_PROGRESS = 1, 2, 5  # MINPACK's codes
_NO_SOLUTION = "Found no solution. The equations are least violated here; another start may do."
_MOST_FACTORED = 10**6  # entries of a Jacobian


class Roots(Functions):
    def root(
        self,
        fun: Callable[..., Any],
        x0: Any,
        args: Any = (),
        method: str = "hybr",
        jac: Any = None,
        tol: float | None = None,
        callback: Callable[..., Any] | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> OptimizeResult:
        """Solve `fun(x, *args) == 0`, as `scipy.optimize.root` does."""
        start, name = arguments.start_vector(np.ravel(x0)), str(method).lower()
        shape = start.shape if name in ("hybr", "lm") else np.shape(x0) or (1,)
        given, slopes = arguments.with_jacobian(fun, jac, args)
        if slopes and (options or {}).get("col_deriv"):
            slopes = arguments.transposed(slopes)

        def equations(x: Any) -> Any:
            return given(x.reshape(shape))

        def watch(at: Progress) -> bool:
            assert callback
            callback(at.x, guarded(equations)(at.x))
            return True

        count, ends = at_the_start(equations, start).size, arguments.no_bounds(len(start))
        settings = arguments.settings(method, None if tol is None else min(tol, 1e-8), options)
        program = Program(start, *ends, None, constraints=[Constraint(equations, 0, 0, slopes)])
        if name == "lm" and count > len(start):
            program = Program(start, *ends, equations, slopes, np.square)
        answer = self._solver(replace(program, settings=settings), watch if callback else None)
        values = guarded(equations, count)(answer.x)
        found = answer.as_result(x=answer.x.reshape(shape), fun=values, method=name)
        found.status = minpack_status(found)
        if found.outcome == "infeasible":
            found.message = _NO_SOLUTION
        if name in ("hybr", "lm") and count * len(start) <= _MOST_FACTORED:
            found.update(minpack_factors(answer.jacobian(), values, is_square=name == "hybr"))
        return found

    def fsolve(
        self,
        func: Callable[..., Any],
        x0: Any,
        args: Any = (),
        fprime: Any = None,
        full_output: Any = False,
        col_deriv: Any = False,
        xtol: float = 1.49012e-08,
        maxfev: int = 0,
        band: Any = None,
        epsfcn: Any = None,
        factor: Any = 100,
        diag: Any = None,
    ) -> Any:
        """Solve `func(x, *args) == 0`, as `scipy.optimize.fsolve` does. It warns if it fails."""
        options = {"col_deriv": col_deriv, "maxiter": maxfev or None}
        found = self.root(func, x0, args, jac=fprime, options=options)
        if full_output:
            return found.x, details_of(found), found.status, found.message
        if not found.success:
            warnings.warn(found.message, RuntimeWarning, stacklevel=2)
        return found.x


def minpack_status(found: OptimizeResult) -> int:
    return _SOLVED if found.success else _AT_A_LIMIT if "limit" in found.outcome else _NO_PROGRESS


def details_of(found: OptimizeResult) -> dict[str, Any]:
    """The dict of a `full_output`."""
    names = "nfev", "njev", "fjac", "r", "qtf", "ipvt", "derivatives", "trace_error"
    return {"fvec": found.fun} | {name: found[name] for name in names if name in found}


def minpack_factors(jacobian: Any, values: Vector, is_square: bool = False) -> dict[str, Any]:
    """The QR factorization, as MINPACK stores it for equations or for least squares."""
    if not isinstance(jacobian, np.ndarray):
        return {}
    q, r = np.linalg.qr(jacobian)
    if is_square:
        return {"fjac": q.T, "r": r[np.triu_indices(len(r), 0, r.shape[1])], "qtf": values @ q}
    stored = np.zeros(jacobian.shape)
    stored[: len(r)] = r
    return {"fjac": stored.T, "ipvt": np.arange(r.shape[1]), "qtf": values @ q}
