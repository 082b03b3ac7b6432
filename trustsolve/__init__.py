"""Nonlinear optimization from formulas. The names in `__all__` are the public interface."""

from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from trustsolve.client_copy import InvalidProblem, Mistake, fit_request
from trustsolve.result import Iteration, Result

if TYPE_CHECKING:
    from trustsolve.local import Model
    from trustsolve.scipy_style import (
        TraceError,
        curve_fit,
        differential_evolution,
        fsolve,
        least_squares,
        leastsq,
        minimize,
        minimize_scalar,
        root,
    )

__all__ = [
    "InvalidProblem",
    "Iteration",
    "Mistake",
    "Model",
    "Result",
    "TraceError",
    "__version__",
    "batch",
    "check",
    "compile",
    "curve_fit",
    "differential_evolution",
    "fit",
    "fsolve",
    "least_squares",
    "leastsq",
    "minimize",
    "minimize_scalar",
    "root",
    "solve",
]
__version__ = version("trustsolve")


def solve(
    request: Mapping[str, Any],
    *,
    warm_start: Result | None = None,
    on_iteration: Callable[[Iteration], object] | None = None,
) -> Result:
    """Solve, in this process, a request of the form that `POST /solve` takes.

    `on_iteration` is given each row of the log as it is made. Raises InvalidProblem if the
    request has a mistake; any other ending is the result's `outcome`.
    """
    # Imported here so that a process that only supervises others never loads NumPy.
    from trustsolve.local import begin_locally, finished

    return finished(begin_locally(request, warm_start), on_iteration)


def compile(request: Mapping[str, Any]) -> "Model":
    """Read a request once, to solve it for many values of its parameters. Raises InvalidProblem."""
    from trustsolve.local import Model

    return Model(request)


def fit(model: str | Sequence[str], data: Any, **fields: Any) -> Result:
    """Fit a model such as `y ~ a*exp(-k*t)` to a table: CSV text, a dict of columns or a DataFrame.

    Every unknown name is fitted, and needs no start. The fields are `sigma`, `loss`, `by` and those
    of a request, such as `variables`.
    """
    return solve(fit_request(model, data, fields))


def batch(problem: Mapping[str, Any], parameters: Sequence[Mapping[str, Any]]) -> list[Result]:
    """Solve once for each set of parameters, which overrides parameters or columns of data."""
    from trustsolve.local import solve_batch

    return solve_batch(problem, list(parameters))


def check(request: Mapping[str, Any]) -> dict[str, Any]:
    """What `POST /check` answers: the sizes, each formula as it was read, and any warnings."""
    from trustsolve.local import check_locally

    return check_locally(request).model_dump(mode="json")


def __getattr__(name: str) -> Any:
    """These names are loaded only when they are asked for, like the solver itself."""
    if name not in __all__:
        raise AttributeError(f"module 'trustsolve' has no attribute '{name}'")
    return getattr(import_module(".local" if name == "Model" else ".scipy_style", __name__), name)
