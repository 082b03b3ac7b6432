"""From a request to a Task: its problem, its method and its options, all checked."""

import time
from collections.abc import Iterable

from trustsolve.errors import invalid, quote, suggestion
from trustsolve.modelling.compiler.compile import compile_problem
from trustsolve.modelling.compiler.varied import with_varied_parameters
from trustsolve.modelling.limits import Limits
from trustsolve.modelling.nl.reader import read_nl
from trustsolve.modelling.request.formulas import Formula
from trustsolve.modelling.request.schema import Request
from trustsolve.modelling.request.validation import validate
from trustsolve.modelling.syntax.spellings import SYMBOLS
from trustsolve.solver.driver.task import Task
from trustsolve.solver.methods.method import Method
from trustsolve.solver.methods.registry import METHODS, methods_for

_MOST_KEPT_NUMBERS = 2_000_000  # a multistart keeps the result of every start
_MOST_LOGGED_NUMBERS = 3_000_000


def find_method(name: str) -> Method:
    name = "-".join(name.translate(SYMBOLS).lower().replace("_", " ").split())
    if name not in METHODS:
        known = f"(the methods are {', '.join(METHODS)})"
        raise invalid("method", f"unknown method {quote(name)} {known}{suggestion(name, METHODS)}")
    return METHODS[name]


def prepare(request: Request, limits: Limits, formulas: Iterable[Formula] | None = None) -> Task:
    """Raises InvalidRequest for anything that is wrong with the request."""
    began = time.perf_counter()
    method = find_method(request.method)
    options = validate(method.options, request.options, [*method.options.model_fields], ["options"])
    if options.seeks_global:  # it chooses its own
        options = options.model_copy(update={"starts": 1})
    if request.nl is None:
        problem = compile_problem(request, limits, formulas, options.definitions)
    else:
        problem = read_nl(request, limits)
    if refusal := method.refusal(problem):
        others = ", ".join(other.name for other in methods_for(problem))
        raise invalid("method", f"'{method.name}' {refusal}; use one of: {others}")
    if (
        options.starts > 1
        and options.starts * (len(problem.free) + len(problem.row_lower)) > _MOST_KEPT_NUMBERS
    ):
        message = (
            f"starts times variables and constraints is over the limit of {_MOST_KEPT_NUMBERS:,}"
        )
        raise invalid("options.starts", message)
    if options.log_points and len(problem.free) * options.max_iterations > _MOST_LOGGED_NUMBERS:
        message = f"variables times max_iterations is over the limit of {_MOST_LOGGED_NUMBERS:,}"
        raise invalid("options.log_points", message)
    varied = None
    if options.sensitivities:
        if request.nl is not None:
            raise invalid("options.sensitivities", "an .nl file has no parameters")
        if problem.fitting and (problem.fitting.groups or problem.fitting.loss):
            raise invalid("options.sensitivities", "a fit with by or a loss has none")
        if problem.choices:
            raise invalid("options.sensitivities", "a problem with or, count or values has none")
        varied = with_varied_parameters(request, limits, options.sensitivities)
    return Task(problem, method, options, time.perf_counter() - began, varied)
