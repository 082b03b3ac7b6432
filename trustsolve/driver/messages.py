"""What an outcome means for this problem, and what to try next."""

from dataclasses import dataclass

import numpy as np

from trustsolve.analysis.diagnosis import Diagnosis
from trustsolve.arrays import largest, ratios
from trustsolve.driver.attempt import Attempt
from trustsolve.driver.task import Task
from trustsolve.errors import MOST_NAMED, listed
from trustsolve.nlp.nlp import NLP
from trustsolve.options import ACCEPTABLE
from trustsolve.problem.dropped_rows import DuplicateRows
from trustsolve.problem.problem import ProblemClass
from trustsolve.termination.convergence import ConvergenceCheck, Termination
from trustsolve.termination.optimality import MeasuredIterate

_AT_THE_TIP = 1e-6  # of the variables' size: a square root this small has lost its slope
_NOTABLY_LOWER = 1e-6  # of the objective's terms


@dataclass(frozen=True)
class RunSummary:
    """How a run went."""

    task: Task
    nlp: NLP
    attempts: list[Attempt]
    termination: Termination
    best: MeasuredIterate
    """Of all attempts."""
    is_convex: bool

    @property
    def first_convergence(self) -> ConvergenceCheck | None:
        return (
            self.attempts[0].convergence
            if self.attempts and self.attempts[0].nlp is self.nlp
            else None
        )

    def diagnosis(self, measured: MeasuredIterate | None = None) -> Diagnosis:
        return Diagnosis(
            self.task.problem, self.nlp, (measured or self.termination.point).iterate.derivatives
        )


def explain(summary: RunSummary) -> str:
    parts = _outcome, _moved_start, _attempts, _outer_rounds
    return " ".join(filter(None, (part(summary) for part in parts)))


def _outcome(summary: RunSummary) -> str:
    options, point = summary.task.options, summary.termination.point
    best = f"the best point so far, which is {'feasible' if point.is_feasible else 'not feasible'}"
    match summary.termination.outcome:
        case "optimal":
            found = "Found a global optimum" if summary.is_convex else "Found a local optimum"
            found = found if summary.nlp.has_objective else "Found a feasible point"
            if point.error <= options.tolerance:
                return f"{found}."
            return (
                f"{found}, but could get only within {ACCEPTABLE} times the tolerance, "
                f"allowing for rounding: the remaining error is {point.error:.1e}."
            )
        case "infeasible":
            return _infeasible(summary)
        case "unbounded":
            return (
                f"The objective improves without limit, "
                f"at {summary.diagnosis().diverging()}. "
                "A bound or a constraint may be missing, or a sign wrong."
            )
        case "undefined":
            return (
                "No point was found where every formula is defined. At the start, "
                f"{summary.diagnosis().undefined_term() or 'a slope overflows'}. "
                "Give a start, or bounds, inside the domain of every function."
            )
        case "iteration_limit":
            return (
                f"Stopped after {options.max_iterations} iterations at {best}. Raise "
                f"options.max_iterations, or start again from this point.{_likely_causes(summary)}"
            )
        case "time_limit":
            return (
                f"Stopped after {options.time_limit:g} s at {best}. Raise options.time_limit, "
                f"or start again from this point.{_likely_causes(summary)}"
            )
        case "stalled" if cause := _lost_digits(summary) or _plateau(summary):
            return f"Stopped at {best}, and it is not a verified optimum. {cause}"
        case "stalled":
            return (
                f"No step improves on {best}, and it is not a verified optimum. Try "
                "another start or a larger options.tolerance, and check that the formulas are "
                f"smooth here.{_likely_causes(summary)}"
            )
        case "cancelled":
            return f"Cancelled at {best}. Start again from this point to go on."


def _infeasible(summary: RunSummary) -> str:
    problem = summary.task.problem
    restored = summary.first_convergence.least_squares_point if summary.first_convergence else None
    conflict = summary.diagnosis(restored).conflict() or "the constraints"
    if not problem.free.any():
        reach = "Every variable is fixed"
    elif problem.has_linear_rows or not summary.nlp.size:
        reach = "The constraints are linear, so no start can help"
    elif summary.is_convex:
        reach = "The problem is convex, so no start can help"
    else:
        reach = (
            "The finding is local, since the constraints are nonlinear: another start may succeed"
        )
    has_new_bounds = any(
        not isinstance(each, DuplicateRows) for each in summary.nlp.problem.dropped
    )
    visited = "that the run visited"
    if has_new_bounds:
        visited += ", which all keep the simplest constraints"
    return (
        f"These cannot all be met: {conflict}. The point given is the least violated of those "
        f"{visited}. {reach}."
    )


def _lost_digits(summary: RunSummary) -> str | None:
    problem = summary.task.problem
    shear = next((each for each in summary.nlp.problem.shears if each.lost.size), None)
    if shear is None:
        return None
    involved = np.union1d(shear.variables, shear.lost)
    names = [problem.variable_name(k) for k in involved[involved < len(problem.free)][:MOST_NAMED]]
    return (
        f"The numbers that multiply {listed(names, len(involved))} are so nearly in proportion "
        "that rounding may hide a better point. Subtract a typical value from the data, as in "
        "t - mean(t)."
    )


def _plateau(summary: RunSummary) -> str | None:
    terminations = (
        attempt.termination
        for attempt in summary.attempts
        if attempt.termination and attempt.nlp is summary.nlp
    )
    for termination in terminations:
        if termination.plateau is not None and not summary.best.is_below(
            termination.point, _NOTABLY_LOWER
        ):
            return (
                "The formulas have gone flat, since "
                f"{summary.diagnosis(termination.point).saturated_term(termination.plateau)}. "
                "Give a start, or bounds, at which that term still changes."
            )
    return None


def _likely_causes(summary: RunSummary) -> str:
    """Likely causes of slow progress."""
    point, text = summary.termination.point, ""
    graph = summary.nlp.problem.graph
    if graph.has_kinks or graph.has_gates:
        text += (
            " The point may be on a kink of abs, min, max or interp, or where a condition turns."
        )
        if summary.task.method.own_class < ProblemClass.GENERAL:
            text += " Only auto and interior can end on every kink."
    derivatives = point.iterate.derivatives
    slots, magnitudes = derivatives.point.slots, summary.nlp.magnitudes(derivatives)
    roots = (group for group in summary.nlp.problem.graph.groups if group.shape[-1] == "sqrt")
    if any((slots[group.span] <= _AT_THE_TIP * largest(magnitudes.moves)).any() for group in roots):
        text += (
            " A square root is nearly 0 here, where it has no slope: the point may well be the "
            "optimum. Adding a small number such as 1e-12 under the root makes it smooth."
        )
    if not point.is_feasible:
        excess = ratios(summary.nlp.excess(derivatives.point), magnitudes.rows)
        if names := summary.diagnosis().row_names(summary.nlp.rows[np.argsort(-excess)[:1]]):
            text += f" The most violated is {listed(names)}."
    elif drifting := summary.diagnosis().drifting():
        text += (
            f" The point has drifted far from the start, to {drifting}: there may be no optimum "
            "at any finite value. Add bounds, or give a start of the right size."
        )
    return text


def _moved_start(summary: RunSummary) -> str | None:
    nlp, first = summary.nlp, summary.first_convergence
    if first is None or np.array_equal(first.start, nlp.start):
        return None
    given = nlp.undefined_start
    cause = given and Diagnosis(summary.task.problem, nlp, given).undefined_term()
    return f"The start was moved, since {cause}." if cause else None


def _attempts(summary: RunSummary) -> str | None:
    if len(summary.attempts) <= 1:
        return None
    found, best = summary.termination.point, summary.best
    text = f"This point is from attempt {found.iterate.attempt} of {len(summary.attempts)}."
    is_other = (
        summary.termination.outcome == "optimal" and best.iterate.attempt != found.iterate.attempt
    )
    if is_other and best.is_below(found, _NOTABLY_LOWER):
        objective = summary.task.problem.sign * best.objective
        text += f" Attempt {best.iterate.attempt} had reached {objective:.8g}, without converging."
    return text


def _outer_rounds(summary: RunSummary) -> str | None:
    method, convergence = summary.task.method, summary.first_convergence
    if not (convergence and (last := convergence.latest.iterate.round)):
        return None
    rounds = f"{last.number} round{'s' * (last.number > 1)}"
    return (
        f"{method.name} ran in {rounds} of an augmented Lagrangian, which is not part of its "
        f"paper and takes {method.outer_share}."
    )
