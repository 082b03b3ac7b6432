"""Standard errors, sensitivities and doubts about prices, which only a run's answer gets."""

import numpy as np

from trustsolve.problem.choices import Choices
from trustsolve.report.fits.covariance import Optimum
from trustsolve.report.fits.single import describe_fit, has_errors, is_asked_for
from trustsolve.report.prices import has_independent_rows, has_prices_to_check, price_warnings
from trustsolve.report.sensitivities import describe_sensitivities
from trustsolve.report.shapes import flattened, row_multipliers
from trustsolve.result import Result
from trustsolve.solver.certificate.point import KKTPoint
from trustsolve.solver.driver.task import Task

_WITH_OR = "A problem with alternatives has no standard errors."


def asks_for_extras(task: Task) -> bool:
    """A small fit gets its errors without asking."""
    return is_asked_for(task.problem, task.options) or task.varied is not None


@np.errstate(all="ignore")
def with_extras(task: Task, result: Result, found: KKTPoint | None = None) -> Result:
    """The result's point must be an optimum, with any integers fixed. `found` only saves time."""
    problem, variables = task.problem, task.problem.variables
    choices, has_prices = problem.choices or Choices(), has_prices_to_check(problem)
    if choices.disjunctions or choices.ordered_sets:
        warnings = [*result.warnings, *[_WITH_OR] * asks_for_extras(task)]
        return result.model_copy(update={"warnings": warnings})
    has_prices = has_prices and not (found and has_independent_rows(problem, found))
    if not (has_prices or asks_for_extras(task) or has_errors(problem, task.options)):
        return result
    x = flattened(variables.blocks, result.variables)
    fixed = np.append(variables.integers, choices.listed)
    if fixed.size:
        lower, upper = variables.lower.copy(), variables.upper.copy()
        lower[fixed] = upper[fixed] = x[fixed]
        problem = problem.with_bounds(lower, upper)
    bound_slopes = problem.sign * flattened(variables.blocks, result.bound_multipliers)
    optimum = Optimum(x, row_multipliers(problem, result.constraints), bound_slopes != 0)
    of_prices = price_warnings(problem, x, optimum.multipliers, bound_slopes) if has_prices else []
    fit, of_the_fit = describe_fit(problem, optimum, task.options, task.has_starts)
    slopes, of_the_slopes = (
        describe_sensitivities(problem, task.varied, x) if task.varied else (None, [])
    )
    warnings = [*result.warnings, *of_prices, *of_the_fit, *of_the_slopes]
    return result.model_copy(update={"fit": fit, "sensitivities": slopes, "warnings": warnings})
