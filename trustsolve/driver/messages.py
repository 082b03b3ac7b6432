"""What each outcome means for this problem, and what to try next."""

from collections.abc import Iterable

import numpy as np

from trustsolve.arrays import Indices, Vector
from trustsolve.driver.judge import NEAR, Judged, Verdict
from trustsolve.driver.optimality import StoppingTest
from trustsolve.model.model import Model
from trustsolve.options import Options

_MOST_NAMED = 5


def explain(verdict: Verdict, model: Model, test: StoppingTest, options: Options) -> str:
    point = verdict.point.iterate.slopes.point
    is_feasible = verdict.point.violation <= NEAR * options.tolerance
    best = f"the best point so far, which is {'feasible' if is_feasible else 'not feasible'}"
    match verdict.outcome:
        case "optimal":
            found = "Found a local optimum" if model.has_objective else "Found a feasible point"
            if verdict.point.error <= options.tolerance:
                return f"{found}."
            return (
                f"{found}, but could get only within {NEAR} times the tolerance, allowing for "
                f"rounding: the remaining error is {verdict.point.error:.1e}."
            )
        case "infeasible":
            rows = model.rows[_largest_few(test.excess(point)[model.size :])]
            return (
                "No feasible point was found. "
                f"Most violated: {_list(map(model.problem.row_name, rows))}. "
                "Check these constraints and the bounds of their variables; if they are "
                "nonlinear, another start may still succeed."
            )
        case "unbounded":
            runaways = model.free[_largest_few(np.abs(point.x))]
            return (
                "The objective improves without limit. The largest variables are "
                f"{_list(map(model.problem.variable_name, runaways))}: a bound or a constraint may "
                "be missing, or a sign wrong."
            )
        case "undefined":
            return (
                f"There is no finite value or slope for {_undefined_formulas(verdict, model)} "
                "at the start. Give a start, or bounds, inside the domain of every function."
            )
        case "iteration_limit":
            return (
                f"Stopped after {options.max_iterations} iterations at {best}. "
                "Raise options.max_iterations, or start again from this point."
            )
        case "time_limit":
            return (
                f"Stopped after {options.time_limit:g} s at {best}. "
                "Raise options.time_limit, or start again from this point."
            )
        case "stalled":
            return (
                f"No step improves on {best}, yet it does not pass the optimality test. Try "
                "another start, or units that bring the variables and constraints nearer to 1."
            )
        case "cancelled":
            return f"Cancelled at {best}. Start again from this point to go on."


def about_attempts(verdict: Verdict, attempts: int, best: Judged | None, sign: float) -> str:
    """What to add to the message when there was more than one attempt."""
    if attempts == 1:
        return ""
    found = verdict.point
    text = f" This point is from attempt {found.iterate.attempt} of {attempts}."
    if verdict.outcome == "optimal" and best and best.iterate.attempt != found.iterate.attempt:
        margin = 1e-6 * max(1.0, abs(found.objective))
        if best.objective < found.objective - margin:
            text += (
                f" Attempt {best.iterate.attempt} had reached a better objective, "
                f"{sign * best.objective:.8g}, without converging."
            )
    return text


def _undefined_formulas(verdict: Verdict, model: Model) -> str:
    slopes = verdict.point.iterate.slopes
    objective, rows = np.isfinite(slopes.point.objective), np.isfinite(slopes.point.constraints)
    if slopes.point.is_finite():
        objective, rows = (
            np.isfinite(slopes.gradient).all(),
            np.isfinite(slopes.jacobian.sum(axis=1)),
        )
    names = [model.problem.row_name(row) for row in model.rows[~rows][:_MOST_NAMED]]
    return _list(names if objective else ["the objective", *names]) or "the formulas"


def _largest_few(sizes: Vector) -> Indices:
    """The places of the largest sizes, as long as they are within a hundredth of the largest."""
    order = np.argsort(-sizes, kind="stable")[:_MOST_NAMED]
    return order.compress(sizes[order] >= sizes.max(initial=0) / 100)


def _list(names: Iterable[str]) -> str:
    return ", ".join(names)
