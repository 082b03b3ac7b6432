"""`least_squares`, `leastsq` and `curve_fit`."""

import warnings
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from ..tracing.numbers import Function, at_the_start, guarded
from . import arguments, fits
from .callbacks import watch_for
from .losses import Loss, loss_from
from .program import Answer, Functions, OptimizeResult, Program, Progress
from .roots import details_of, minpack_factors, minpack_status
from .starts import best_fit

_NO_BOUNDS = -np.inf, np.inf


class Fitting(Functions):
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
        loss: Any = "linear",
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
        fun, jac = (partial(f, **kwargs or {}) if callable(f) else f for f in (fun, jac))
        residuals, slopes = arguments.with_jacobian(fun, jac, tuple(args))
        chosen = loss_from(loss)
        program = _program(residuals, slopes, x0, bounds, method, chosen.scaled(f_scale), max_nfev)

        def state(at: Progress) -> OptimizeResult:
            counts = {"nit": at.iteration, "nfev": at.iteration + 1}
            return OptimizeResult(x=at.x, fun=guarded(residuals)(at.x), cost=at.objective, **counts)

        return _result(self._solver(program, watch_for(callback, state)), program, chosen, f_scale)

    def leastsq(
        self,
        func: Callable[..., Any],
        x0: Any,
        args: Any = (),
        Dfun: Any = None,
        full_output: Any = False,
        col_deriv: Any = False,
        ftol: float = 1.49012e-08,
        xtol: float = 1.49012e-08,
        gtol: float = 0.0,
        maxfev: int = 0,
        epsfcn: Any = None,
        factor: Any = 100,
        diag: Any = None,
    ) -> tuple[Any, ...]:
        """Minimize the sum of squares of `func`, as `scipy.optimize.leastsq` does."""
        residuals, slopes = arguments.with_jacobian(func, Dfun, args)
        slopes = arguments.transposed(slopes) if slopes and col_deriv else slopes
        program = _program(
            residuals, slopes, np.ravel(x0), _NO_BOUNDS, "lm", np.square, maxfev or None
        )
        answer = self._solver(program, None)
        found = _result(answer, program, loss_from("linear"), 1.0)
        status = 1 if found.success else 5
        if full_output:
            inverse = (
                fits.inverse_of_normal_matrix(found.jac, answer.accuracy) if found.success else None
            )
            details = details_of(found) | minpack_factors(found.jac, found.fun)
            return found.x, inverse, details, found.message, status
        if not found.success:
            warnings.warn(found.message, RuntimeWarning, stacklevel=2)
        return found.x, status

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
        tuning = arguments.accepted_by(kwargs, self.least_squares, self.leastsq)
        xdata, ydata, sigma = fits.usable_data(xdata, ydata, sigma, check_finite, nan_policy)
        start = (
            fits.default_start(f, partial(arguments.bounds_from_ends, bounds)) if p0 is None else p0
        )
        start, whiten = arguments.start_vector(start), fits.whitening(sigma, ydata.size)
        start = start.clip(*arguments.bounds_from_ends(bounds, len(start)))
        xdata = fits.plainest(xdata, lambda own: f(own, *start))

        def residuals(p: Any) -> Any:
            return whiten(np.ravel(f(xdata, *p) - ydata))

        slopes = (lambda p: whiten(np.asarray(jac(xdata, *p), float))) if callable(jac) else None
        loss, scale = loss_from(tuning.get("loss", "linear")), tuning.get("f_scale", 1.0)
        most = tuning.get("max_nfev") or tuning.get("maxfev") or None
        program = _program(
            residuals, slopes, start, bounds, method or "trf", loss.scaled(scale), most
        )
        if p0 is None and len(observed := whiten(np.ravel(ydata))) == len(residuals(start)):
            answer = best_fit(self._solver, program, xdata, observed)
        else:
            watch = watch_for(
                tuning.get("callback"),
                lambda at: OptimizeResult(
                    x=at.x, cost=at.objective, fun=guarded(residuals)(at.x), nit=at.iteration
                ),
            )
            answer = self._solver(program, watch)
        if not answer.is_optimal:
            raise RuntimeError(f"Optimal parameters not found: {answer.fields['message']}")
        found = _result(answer, program, loss, scale)
        both = found.x, fits.covariance(found.jac, answer.accuracy, 2 * found.cost, absolute_sigma)
        if not full_output:
            return both
        details = details_of(found) | minpack_factors(found.jac, found.fun)
        return *both, details, found.message, minpack_status(found)


def _program(
    residuals: Function,
    slopes: Function | None,
    x0: Any,
    bounds: Any,
    method: str,
    loss: Function,
    most_iterations: int | None,
) -> Program:
    lower, upper = arguments.bounds_from_ends(bounds, len(start := arguments.start_vector(x0)))
    at_the_start(residuals, start := start.clip(lower, upper))
    settings = arguments.settings(method, None, {"maxiter": most_iterations})
    return Program(start, lower, upper, residuals, slopes, loss, settings=settings)


@np.errstate(all="ignore")
def _result(answer: Answer, program: Program, loss: Loss, scale: float) -> OptimizeResult:
    assert program.objective
    x, values = answer.x, guarded(program.objective)(answer.x)
    slopes, gradient = loss.weighted(values, answer.jacobian(), scale)
    active = (x >= program.upper).astype(int) - (x <= program.lower)
    return answer.as_result(
        status=1 if answer.is_optimal else -2 if answer.fields["outcome"] == "cancelled" else 0,
        cost=np.float64(answer.objective),
        fun=values,
        jac=slopes,
        grad=gradient,
        optimality=np.abs(gradient[active == 0]).max(initial=0),
        active_mask=active,
    )
