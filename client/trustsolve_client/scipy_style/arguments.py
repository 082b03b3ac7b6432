"""SciPy's ways to give bounds, constraints, a method and options."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..tracing.numbers import Function, Vector
from .program import Constraint

_SCIPY_METHODS = (
    "nelder-mead powell cg bfgs newton-cg l-bfgs-b tnc cobyla cobyqa slsqp trust-constr dogleg "
    "trust-ncg trust-exact trust-krylov trf dogbox lm brent bounded golden hybr broyden1 "
    "broyden2 anderson linearmixing diagbroyden excitingmixing krylov df-sane"
)
_OUR_OPTIONS = ("tolerance", "max_iterations", "time_limit", "starts", "seed")
_TOLERANCES = 1e-10, 1e-2  # a smaller one is usually a wish for all digits, which come anyway
_MOST_ITERATIONS = 1_000_000


def start_vector(x0: Any) -> Vector:
    start = np.atleast_1d(np.array(x0, float))
    if start.ndim != 1 or not start.size:
        raise ValueError(f"x0 must be a vector, but has the shape {start.shape}")
    if not np.isfinite(start).all():
        raise ValueError(f"x0[{np.isfinite(start).argmin()}] is not a finite number")
    return start


def bounds_from_pairs(bounds: Any, size: int) -> tuple[Vector, Vector]:
    """From None, `Bounds`, or a pair for each variable in which None is no bound."""
    if bounds is None or hasattr(bounds, "lb"):
        return bounds_from_ends((-np.inf, np.inf) if bounds is None else bounds, size)
    pairs = [(-np.inf if a is None else a, np.inf if b is None else b) for a, b in bounds]
    pairs = [(np.asarray(a).item(), np.asarray(b).item()) for a, b in pairs]
    return bounds_from_ends(np.array(pairs, float).reshape(-1, 2).T, size)


def bounds_from_ends(bounds: Any, size: int) -> tuple[Vector, Vector]:
    """From `Bounds`, or all lower and all upper bounds."""
    lower, upper = (bounds.lb, bounds.ub) if hasattr(bounds, "lb") else bounds
    if not {np.size(lower), np.size(upper)} <= {1, size}:
        raise ValueError(f"the bounds do not fit the {size} variables")
    lower, upper = np.full(size, np.ravel(lower), float), np.full(size, np.ravel(upper), float)
    lower[np.isnan(lower)], upper[np.isnan(upper)] = -np.inf, np.inf  # None becomes NaN
    if (lower > upper).any():
        raise ValueError(
            f"the lower bound of x[{(lower > upper).argmax()}] is above its upper bound"
        )
    return lower, upper


def no_bounds(size: int) -> tuple[Vector, Vector]:
    return bounds_from_ends((-np.inf, np.inf), size)


def with_jacobian(function: Any, jacobian: Any, args: Any) -> tuple[Function, Function | None]:
    """Both as functions of x alone. If `jacobian` is true, the function returns a pair."""
    extra = args if isinstance(args, tuple) else (args,)
    if callable(jacobian):
        return lambda x: function(x, *extra), lambda x: jacobian(x, *extra)
    if isinstance(jacobian, str) or not jacobian:
        return lambda x: function(x, *extra), None
    latest: dict[bytes | None, Any] = {}

    def pair(x: Any) -> Any:
        key = x.tobytes() if isinstance(x, np.ndarray) else None
        if key is None or key not in latest:
            found = function(x, *extra)
            latest.clear()
            latest[key] = found
        return latest[key]

    return lambda x: pair(x)[0], lambda x: pair(x)[1]


def transposed(jacobian: Function) -> Function:
    return lambda x: np.transpose(jacobian(x))


def accepted_by(keywords: dict[str, Any], *functions: Callable[..., Any]) -> dict[str, Any]:
    known = {name for each in functions for name in inspect.signature(each).parameters}
    if unknown := sorted(keywords.keys() - (known - {"args", "kwargs"})):
        raise TypeError(f"unexpected keyword argument '{unknown[0]}'")
    return keywords


def most_calls(options: Mapping[str, Any] | None) -> float:
    return float((options or {}).get("maxfev") or (options or {}).get("maxfun") or np.inf)


def constraints_from(given: Any) -> list[Constraint]:
    is_single = isinstance(given, Mapping) or hasattr(given, "lb")
    return [_constraint(each) for each in ([given] if is_single else given or ())]


def _constraint(given: Any) -> Constraint:
    if hasattr(given, "A"):
        matrix = given.A if hasattr(given.A, "toarray") else np.asarray(given.A)
        return Constraint(lambda x: matrix @ x, given.lb, given.ub, lambda _: matrix)
    if hasattr(given, "fun"):
        return Constraint(given.fun, given.lb, given.ub, given.jac if callable(given.jac) else None)
    if hasattr(given, "lb"):
        return Constraint(lambda x: x, given.lb, given.ub)
    kind = str(given.get("type")).lower() if isinstance(given, Mapping) else None
    if kind not in ("eq", "ineq") or "fun" not in given:
        raise ValueError(
            "a constraint is a LinearConstraint, a NonlinearConstraint, "
            "or a dict with a 'fun' and the 'type' 'eq' or 'ineq'"
        )
    slopes = given["jac"] if callable(given.get("jac")) else None
    function, slopes = with_jacobian(given["fun"], slopes, tuple(given.get("args", ())))
    return Constraint(function, 0.0, 0.0 if kind == "eq" else np.inf, slopes)


def settings(
    method: str | None, tol: float | None, options: Mapping[str, Any] | None
) -> dict[str, Any]:
    """One of SciPy's methods stands for the default, and its own options are passed over."""
    given, chosen = dict(options or {}), {}
    if tol is not None:
        chosen["tolerance"] = float(np.clip(tol, *_TOLERANCES))
    if (most := given.pop("maxiter", None)) is not None:
        chosen["max_iterations"] = int(min(most, _MOST_ITERATIONS))
    given.pop("disp", None)
    if method is None or str(method).lower() in _SCIPY_METHODS.split():
        method, given = "auto", {name: given[name] for name in _OUR_OPTIONS if name in given}
    return {"method": method, "options": chosen | given}
