"""What an outcome means for this problem, and what to try next."""

from dataclasses import dataclass

import numpy as np

from trustsolve.arrays import ratios
from trustsolve.errors import listed
from trustsolve.options import ACCEPTABLE
from trustsolve.problem.dropped_rows import DuplicateRows
from trustsolve.problem.problem import ProblemClass
from trustsolve.report.diagnosis import Diagnosis
from trustsolve.solver.certificate.infeasibility import Infeasible
from trustsolve.solver.certificate.point import KKTPoint
from trustsolve.solver.certificate.verdicts import Reason, Undecided
from trustsolve.solver.driver.forms import Forms
from trustsolve.solver.driver.schedule import Ending, Schedule
from trustsolve.solver.driver.task import Task

_SLIGHT = 1e-6  # an objective that is hardly more than its noise is 0, which needs no remark


@dataclass(frozen=True)
class RunSummary:
    """How a run went."""

    task: Task
    forms: Forms
    schedule: Schedule
    ending: Ending
    is_convex: bool

    @property
    def point(self) -> KKTPoint:
        return self.ending.measured.point

    @property
    def is_feasible(self) -> bool:
        return self.point.violation <= self.task.options.tolerance

    def diagnosis(self, point: KKTPoint | None = None) -> Diagnosis:
        point = point or self.point
        return Diagnosis(self.task.problem, point.nlp, point.derivatives)


def explain(summary: RunSummary) -> str:
    parts = _outcome, _moved_start, _attempts, _outer_rounds
    return " ".join(filter(None, (part(summary) for part in parts)))


def _outcome(summary: RunSummary) -> str:
    options = summary.task.options
    best = (
        f"the best point so far, which is {'feasible' if summary.is_feasible else 'not feasible'}"
    )
    match summary.ending.outcome:
        case "optimal":
            found = "Found a global optimum" if summary.is_convex else "Found a local optimum"
            found = found if summary.point.nlp.has_objective else "Found a feasible point"
            if summary.task.has_searched and not summary.is_convex:
                found += ", from the best start that a search could find"
            is_local = summary.point.nlp.has_objective and not (
                summary.is_convex or summary.forms.has_calls
            )
            further = " options.global searches for a better one." * is_local
            if (
                (noise := summary.point.noise_from_calls)
                > options.tolerance * abs(summary.point.objective)
                > _SLIGHT * noise
            ):
                found += f", as far as the function's noise of {noise:.0e} lets one tell"
            if (error := summary.ending.measured.error) <= options.tolerance:
                return f"{found}.{further}"
            return (
                f"{found}, but could get only within {ACCEPTABLE} times the tolerance, "
                f"allowing for rounding: the remaining error is {error:.1e}.{further}"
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
            seconds = summary.task.requested_seconds
            return (
                f"Stopped after {seconds:g} s at {best}. Raise options.time_limit, "
                f"or start again from this point.{_likely_causes(summary)}"
            )
        case "stalled" if cause := _why_undecided(summary):
            return f"Stopped at {best}, and it is not a verified optimum. {cause}"
        case "stalled" if summary.forms.has_calls:
            return (
                f"No step improves on {best}, but it could not be verified as an optimum. The "
                f"function may jump here, or be too noisy.{_likely_causes(summary)}"
            )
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
    assert isinstance(summary.ending.finding, Infeasible)
    conflict = summary.diagnosis(summary.ending.finding.point).conflict() or "the constraints"
    if not problem.free.any():
        reach = "Every variable is fixed"
    elif problem.has_linear_rows or not summary.point.nlp.size:
        reach = "The constraints are linear, so no start can help"
    elif summary.is_convex:
        reach = "The problem is convex, so no start can help"
    else:
        reach = (
            "The finding is local, since the constraints are nonlinear: another start may succeed"
        )
    has_new_bounds = any(
        not isinstance(each, DuplicateRows) for each in summary.forms.statement.dropped
    )
    visited = "that the run visited"
    if has_new_bounds:
        visited += ", which all keep the simplest constraints"
    return (
        f"These cannot all be met: {conflict}. The point given is the least violated of those "
        f"{visited}. {reach}."
    )


def _why_undecided(summary: RunSummary) -> str | None:
    match summary.ending.finding:
        case Undecided(Reason.PLATEAU, (slot,)):
            return (
                f"The formulas have gone flat, since {summary.diagnosis().saturated_term(slot)}. "
                "Give a start, or bounds, at which that term still changes."
            )
        case Undecided(Reason.IDLE, variables):
            names = summary.task.problem.variable_names(variables)
            return (
                f"Small changes of {names} have no effect here, though large ones have. The "
                "function may have saturated, or may move in steps."
            )
        case Undecided(Reason.LOST_DIGITS, variables):
            names = summary.task.problem.variable_names(variables)
            return (
                f"The numbers that multiply {names} are so "
                "nearly in proportion that rounding may hide a better point. Subtract a typical "
                "value from the data, as in t - mean(t)."
            )
    return None


def _likely_causes(summary: RunSummary) -> str:
    """Likely causes of slow progress."""
    point, text = summary.point, ""
    graph = point.nlp.problem.graph
    if error := summary.schedule.first and summary.schedule.first.breakdown:
        text += f" The method's arithmetic broke down ({type(error).__name__})."
    if graph.has_kinks or graph.has_gates:
        text += (
            " The point may be on a kink of abs, min, max or interp, or where a condition turns."
        )
        if summary.task.method.own_class < ProblemClass.GENERAL:
            text += " Only auto and interior can end on every kink."
    if not summary.is_feasible:
        worst = np.argsort(-ratios(point.excess, point.magnitudes.rows))[:1]
        if names := summary.task.problem.row_names(point.nlp.rows[worst]):
            text += f" The most violated is {listed(names)}."
    elif drifting := summary.diagnosis().drifting():
        text += (
            f" The point has drifted far from the start, to {drifting}: there may be no optimum "
            "at any finite value. Add bounds, or give a start of the right size."
        )
    return text


def _moved_start(summary: RunSummary) -> str | None:
    first = summary.schedule.first
    if not first or first.start is None or np.array_equal(first.start, (nlp := first.nlp).start):
        return None
    start = nlp.evaluator.evaluate(nlp.within_bounds(nlp.start))
    if summary.forms.has_calls and start.is_finite():
        return None
    given = nlp.evaluator.differentiate(start)
    if given.point.is_finite() and given.is_finite():
        return None
    cause = Diagnosis(summary.task.problem, nlp, given).undefined_term()
    return f"The start was moved, since {cause}." if cause else None


def _attempts(summary: RunSummary) -> str | None:
    own, count = summary.ending.measured.attempt, summary.schedule.attempts
    return f"This point is from attempt {own} of {count}." if count > 1 else None


def _outer_rounds(summary: RunSummary) -> str | None:
    method, last = summary.task.method, summary.schedule.last_round
    if last is None:
        return None
    rounds = f"{last.number} round{'s' * (last.number > 1)}"
    return (
        f"{method.name} ran in {rounds} of an augmented Lagrangian, which is not part of its "
        f"paper and takes {method.outer_part}."
    )
