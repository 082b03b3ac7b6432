"""`minimize`, `least_squares` and `curve_fit`, with the signatures of `scipy.optimize`."""

import inspect
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from ..records import Fields
from . import arguments, fits
from .formulas import VARIABLES
from .model import Model, Vector

Watch: TypeAlias = Callable[[Any, Any], bool]
"""Is given the variables and the objective after each step, and says whether to go on."""
Solve: TypeAlias = Callable[[dict[str, Any], Watch | None], Mapping[str, Any]]
"""From a request to the fields of its result."""

_STATUS = {"optimal": 0, "iteration_limit": 1, "time_limit": 1, "cancelled": 99}
_FAILED = 2
_OF_LEASTSQ = ("epsfcn", "factor", "diag", "col_deriv")  # they tune an algorithm that is not ours
_NO_BOUNDS = -np.inf, np.inf


class OptimizeResult(Fields):
    __setattr__ = dict.__setitem__

    def __repr__(self) -> str:
        return "\n".join(f"{name:>11}: {value}" for name, value in self.items())


class SciPyStyle:
    """Derivatives that are given are accepted but not needed: the trace has exact ones."""

    def __init__(self, solve: Solve) -> None:
        self._solve = solve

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
        """Minimize `fun(x, *args)`, as `scipy.optimize.minimize` does.

        Raises TraceError if a function cannot be turned into formulas.
        """
        start, extra = arguments.start_vector(x0), args if isinstance(args, tuple) else (args,)

        def objective(x: Any) -> Any:
            return fun(x, *extra)[0] if jac is True else fun(x, *extra)

        model = Model(objective, start, arguments.constraints_from(constraints))
        request = model.request(*arguments.bounds_from_pairs(bounds, len(start)))
        request |= arguments.settings(method, tol, options)
        result = self._solve(request, partial(_tell, callback, method) if callback else None)
        x, outcome = np.array(result["variables"][VARIABLES], float), result["outcome"]
        if outcome == "optimal":
            model.verify(x)
        counts = result["evaluations"]
        return OptimizeResult(
            message=result["message"],
            success=outcome == "optimal",
            status=_STATUS.get(outcome, _FAILED),
            outcome=outcome,
            fun=np.nan if result["objective"] is None else result["objective"],
            x=x,
            nit=result["iterations"],
            nfev=counts["functions"],
            njev=counts["gradients"],
            nhev=counts["hessians"],
        )

    def least_squares(
        self,
        fun: Callable[..., Any],
        x0: Any,
        jac: Any = "2-point",
        bounds: Any = _NO_BOUNDS,
        method: str = "trf",
        ftol: Any = 1e-8,
        xtol: Any = 1e-8,
        gtol: Any = 1e-8,
        x_scale: Any = None,
        loss: str = "linear",
        f_scale: float = 1.0,
        diff_step: Any = None,
        tr_solver: Any = None,
        tr_options: Any = None,
        jac_sparsity: Any = None,
        max_nfev: int | None = None,
        verbose: int = 0,
        args: Any = (),
        kwargs: Mapping[str, Any] | None = None,
        callback: Callable[..., Any] | None = None,
        workers: Any = None,
    ) -> OptimizeResult:
        """Minimize half the sum of squares of `fun`, as `scipy.optimize.least_squares` does."""
        if loss not in fits.LOSSES:
            raise ValueError(f"loss must be one of {', '.join(fits.LOSSES)}")
        lower, upper = arguments.bounds_from_ends(bounds, len(arguments.start_vector(x0)))

        def residuals(x: Any) -> Any:
            found = fun(x, *args, **(kwargs or {}))
            return np.concatenate([x[:0], np.ravel(found)])  # traced, whatever form `found` has

        def cost(x: Any) -> Any:
            return f_scale**2 / 2 * np.sum(fits.LOSSES[loss].value(residuals(x) / f_scale))

        pairs, limit = zip(lower, upper, strict=True), {"maxiter": max_nfev}
        found = self.minimize(
            cost, x0, method=method, bounds=pairs, callback=callback, options=limit
        )
        x = found.x
        values, slopes = residuals(x), fits.jacobian(residuals, x, lower, upper)
        slopes, gradient = fits.with_loss(loss, values / f_scale, slopes)
        active = (x >= upper).astype(int) - (x <= lower)
        found.update(
            status=1 if found.success else -2 if found.outcome == "cancelled" else 0,
            cost=found.fun,
            fun=values,
            jac=slopes,
            grad=f_scale * gradient,
            optimality=f_scale * np.abs(gradient[active == 0]).max(initial=0),
            active_mask=active,
        )
        return found

    def curve_fit(
        self,
        f: Callable[..., Any],
        xdata: Any,
        ydata: Any,
        p0: Any = None,
        sigma: Any = None,
        absolute_sigma: bool = False,
        check_finite: bool | None = None,
        bounds: Any = _NO_BOUNDS,
        method: str | None = None,
        jac: Any = None,
        *,
        full_output: bool = False,
        nan_policy: str | None = None,
        **kwargs: Any,
    ) -> tuple[Any, ...]:
        """Fit `f(xdata, *parameters)` to `ydata`, as `scipy.optimize.curve_fit` does.

        Returns the parameters and their covariance. Raises RuntimeError if no optimum is found.
        """
        xdata, ydata, sigma = fits.usable_data(xdata, ydata, sigma, nan_policy)
        if p0 is None:
            p0 = fits.default_start(f, partial(arguments.bounds_from_ends, bounds))
        whiten = fits.whitening(sigma, ydata.size)
        kwargs.setdefault("max_nfev", kwargs.pop("maxfev", None) or None)
        kwargs = {name: value for name, value in kwargs.items() if name not in _OF_LEASTSQ}
        found = self.least_squares(
            lambda p: whiten(np.ravel(f(xdata, *p) - ydata)),
            p0,
            bounds=bounds,
            method=method or "trf",
            **kwargs,
        )
        if not found.success:
            raise RuntimeError(f"Optimal parameters not found: {found.message}")
        both = found.x, fits.covariance(found.jac, 2 * found.cost, absolute_sigma)
        details = {"nfev": found.nfev, "fvec": found.fun}, found.message, found.status
        return both + details if full_output else both


def _tell(callback: Callable[..., Any], method: str | None, variables: Any, objective: Any) -> bool:
    x: Vector = np.array(variables, float)
    state = OptimizeResult(x=x, fun=objective)
    try:
        if [*inspect.signature(callback).parameters] == ["intermediate_result"]:
            callback(intermediate_result=state)
        elif str(method).lower() == "trust-constr":
            return not callback(x, state)
        else:
            callback(x)
    except StopIteration:
        return False
    return True
