"""What a search has found, what ran, and why there is no proof if there is none."""

from typing import NamedTuple

import numpy as np

from trustsolve.result import Outcome
from trustsolve.search.global_search.branching import Branching
from trustsolve.search.global_search.relaxations import Relaxations
from trustsolve.search.global_search.with_engine import EngineSearch
from trustsolve.solver.driver.task import Task

_BY_SCIP = "SCIP has proved it, to a tolerance of 1e-6."
_HEURISTIC = "The problem is not proved convex, so our own search is a heuristic."
_HOLES = "The method failed on part of the search. A start or tighter bounds may help."
_ENDLESS = " Give every integer two bounds: without them, a search may never end."


class SearchSummary(NamedTuple):
    task: Task
    outcome: Outcome
    of_the_point: str
    of_the_fractions: str | None
    """The message of the relaxation, if even that is infeasible."""
    relaxations: Relaxations
    engine: EngineSearch | None
    """None for a paper's method."""
    branching: Branching | None
    is_proved: bool
    has_objective: bool
    has_point: bool
    gap: float | None
    starts: int


def explain(summary: SearchSummary) -> str:
    engine, problem = summary.engine, summary.task.problem
    proof = f" {_BY_SCIP}" * bool(engine and engine.is_proved)
    match summary.outcome:
        case "optimal" if not summary.has_objective:
            return "Found a feasible point."
        case "optimal" if summary.is_proved:
            whole = " in whole numbers" * bool(problem.variables.integers.size)
            return f"Found a global optimum{whole}.{proof}"
        case "optimal":
            return (
                f"Found the best point of {_searches(summary)}{_reach(summary)}. {_doubt(summary)}"
            )
        case "infeasible" if summary.of_the_fractions:
            return (
                f"{summary.of_the_fractions} That is so even for fractions, which are rounded here."
            )
        case "infeasible" if problem.is_discrete or summary.is_proved:
            what = "whole numbers meet" if problem.variables.integers.size else "point meets"
            found = f"No {what} the bounds and the constraints while every formula has a value."
            rounded = " The point given is a rounded one." * problem.is_discrete
            return f"{found}{proof if summary.is_proved else f' {_doubt(summary)}'}{rounded}"
        case "unbounded" if summary.branching and summary.branching.runaway is not None:
            return (
                f"The objective improves without limit as "
                f"{problem.variable_name(summary.branching.runaway)} runs away; the point given is "
                "a feasible one. A bound or a constraint may be missing, or a sign wrong."
                + f" {_HEURISTIC}"
                * (not summary.relaxations.is_convex)
            )
        case "stalled" if summary.has_point:
            return (
                f"The best point of {_searches(summary)} is feasible{_reach(summary)}, but it is "
                "not a verified optimum. Check that the formulas are smooth here."
            )
        case "stalled" if problem.is_discrete:
            return f"No feasible point was found, though one may exist. {_doubt(summary)}"
        case "time_limit" | "cancelled":
            return _stopped(summary)
    return summary.of_the_point


def _searches(summary: SearchSummary) -> str:
    parts = [f"{summary.starts + 1} starts"] * bool(summary.starts)
    parts += ["SCIP's search"] * bool(summary.engine and summary.engine.status)
    parts += ["our own search"] * bool(summary.branching)
    return " and ".join(parts) or "the search"


def _reach(summary: SearchSummary) -> str:
    return "" if summary.gap is None else f", within {100 * summary.gap:.3g}% of the bound"


def _doubt(summary: SearchSummary) -> str:
    engine, own = summary.engine, summary.branching
    of_ours = "" if not own else f" {_HOLES}" if own.has_holes else f" {_HEURISTIC}"
    if not engine:
        return f"There is no proof, since a paper's method does not use SCIP.{of_ours}"
    if engine.refusal:
        return f"There is no proof, since SCIP cannot take the problem: {engine.refusal}.{of_ours}"
    if engine.wild_variable is not None:
        return (
            "There is no proof, since a term can become too large, or come too near a pole. Give "
            f"{summary.relaxations.problem.variable_name(engine.wild_variable)} tighter bounds."
        )
    match engine.status:
        case "running":
            return "A better one may exist. options.global searches on, and seeks a proof."
        case "memory":
            return "There is no proof, since SCIP has used up its memory. Raise options.gap."
        case "time" | None:
            return "The time passed before a proof. Raise options.time_limit or options.gap."
    return f"There is no proof, since SCIP failed, or its claim did not hold.{of_ours}"


def _stopped(summary: SearchSummary) -> str:
    seconds, box = summary.task.requested_seconds, summary.relaxations.root
    cause = "Cancelled" if summary.outcome == "cancelled" else f"Stopped after {seconds:g} s"
    integers = summary.task.problem.variables.integers
    endless = _ENDLESS * bool(box and np.isinf((box.upper - box.lower)[integers]).any())
    point = "whole point" if integers.size else "point"
    if not summary.has_point:
        rounded = "; this is a rounded one" * summary.task.problem.is_discrete
        return f"{cause} before a feasible {point} was found{rounded}.{endless}"
    advice = " Raise options.time_limit or options.gap." * (summary.outcome == "time_limit")
    return f"{cause} at the best {point} so far{_reach(summary)}.{advice}{endless}"
