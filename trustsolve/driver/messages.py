"""What an outcome means for this problem, and what to try next."""

from dataclasses import dataclass

import numpy as np

from trustsolve.analysis.diagnosis import Diagnosis, listed
from trustsolve.arrays import largest, ratios
from trustsolve.driver.attempt import Attempt
from trustsolve.driver.task import Task
from trustsolve.nlp.nlp import NLP, Counts
from trustsolve.options import NEAR
from trustsolve.termination.convergence import Judge, Verdict
from trustsolve.termination.optimality import Judged

_AT_THE_TIP = 1e-6  # of the variables' size: a square root this small has lost its slope
_NOTABLY_LOWER = 1e-6  # of the objective's terms


@dataclass(frozen=True)
class Story:
    """How a run went."""

    task: Task
    nlp: NLP
    attempts: list[Attempt]
    verdict: Verdict
    best: Judged
    """Of all attempts."""

    @property
    def first_judge(self) -> Judge | None:
        return self.attempts[0].judge if self.attempts else None

    def diagnosis(self, judged: Judged | None = None) -> Diagnosis:
        return Diagnosis(
            self.task.problem, self.nlp, (judged or self.verdict.point).iterate.derivatives
        )


def explain(story: Story) -> str:
    return " ".join(filter(None, [_outcome(story), _moved_start(story), _attempts(story)]))


def _outcome(story: Story) -> str:
    options, point = story.task.options, story.verdict.point
    is_feasible = point.violation <= NEAR * options.tolerance
    best = f"the best point so far, which is {'feasible' if is_feasible else 'not feasible'}"
    match story.verdict.outcome:
        case "optimal":
            found = "Found a local optimum" if story.nlp.has_objective else "Found a feasible point"
            if point.error <= options.tolerance:
                return f"{found}."
            return (
                f"{found}, but could get only within {NEAR} times the tolerance, allowing for "
                f"rounding: the remaining error is {point.error:.1e}."
            )
        case "infeasible":
            return _infeasible(story)
        case "unbounded":
            return (
                f"The objective improves without limit, at {story.diagnosis().runaways()}. "
                "A bound or a constraint may be missing, or a sign wrong."
            )
        case "undefined":
            return (
                "No point was found where every formula is defined. At the start, "
                f"{story.diagnosis().undefined_term() or 'a slope overflows'}. "
                "Give a start, or bounds, inside the domain of every function."
            )
        case "iteration_limit":
            return (
                f"Stopped after {options.max_iterations} iterations at {best}. Raise "
                f"options.max_iterations, or start again from this point.{_suspects(story)}"
            )
        case "time_limit":
            return (
                f"Stopped after {options.time_limit:g} s at {best}. Raise options.time_limit, "
                f"or start again from this point.{_suspects(story)}"
            )
        case "stalled" if plateau := _plateau(story):
            return f"Stopped at {best}, and it is not a verified optimum. {plateau}"
        case "stalled":
            return (
                f"No step improves on {best}, and it is not a verified optimum. Try "
                "another start or a larger options.tolerance, and check that the formulas are "
                f"smooth here.{_suspects(story)}"
            )
        case "cancelled":
            return f"Cancelled at {best}. Start again from this point to go on."


def _infeasible(story: Story) -> str:
    problem = story.task.problem
    restored = story.first_judge.least_squares_point if story.first_judge else None
    conflict = story.diagnosis(restored).conflict() or "the constraints"
    if problem.has_linear_rows or not story.nlp.size:
        reach = (
            "The constraints are linear, so no start can help"
            if story.nlp.size
            else "Every variable is fixed"
        )
    else:
        reach = (
            "The finding is local, since the constraints are nonlinear: another start may succeed"
        )
    return f"These cannot all be met: {conflict}. The point given violates them least. {reach}."


def _plateau(story: Story) -> str | None:
    verdicts = (attempt.verdict for attempt in story.attempts if attempt.verdict)
    for verdict in verdicts:
        if verdict.plateau is not None and not story.best.is_below(verdict.point, _NOTABLY_LOWER):
            return (
                "The formulas have gone flat, since "
                f"{story.diagnosis(verdict.point).saturated_term(verdict.plateau)}. "
                "Give a start, or bounds, at which that term still changes."
            )
    return None


def _suspects(story: Story) -> str:
    """Likely causes of slow progress."""
    point, text = story.verdict.point, ""
    if story.nlp.problem.graph.has_kinks:
        text += (
            " The point may be on a kink of abs, min or max. Only auto and interior solve these "
            "exactly, and only where a smaller abs or max, or a larger min, can do no harm."
        )
    derivatives = point.iterate.derivatives
    slots, magnitudes = derivatives.point.slots, story.nlp.magnitudes(derivatives)
    roots = (group for group in story.nlp.problem.graph.groups if group.shape[-1] == "sqrt")
    if any((slots[group.span] <= _AT_THE_TIP * largest(magnitudes.moves)).any() for group in roots):
        text += (
            " A square root is nearly 0 here, where it has no slope: the point may well be the "
            "optimum. Minimize its square, or add a small number such as 1e-12 under the root."
        )
    if point.violation > NEAR * story.task.options.tolerance:
        excess = ratios(story.nlp.excess(derivatives.point), magnitudes.rows)
        if names := story.diagnosis().row_names(story.nlp.rows[np.argsort(-excess)[:1]]):
            text += f" The most violated is {listed(names)}."
    elif drifting := story.diagnosis().drifting():
        text += (
            f" The point has drifted far from the start, to {drifting}: there may be no optimum "
            "at any finite value. Add bounds, or give a start of the right size."
        )
    return text


def _moved_start(story: Story) -> str | None:
    nlp, first = story.nlp, story.first_judge.first if story.first_judge else None
    if first is None or np.array_equal(first.iterate.derivatives.point.x, nlp.start):
        return None
    counts, nlp.counts = nlp.counts, Counts()  # these evaluations are not the method's
    given = nlp.differentiate(nlp.evaluate(nlp.start.clip(nlp.lower, nlp.upper)))
    nlp.counts = counts
    if given.point.is_finite() and given.is_finite():
        return None
    cause = Diagnosis(story.task.problem, nlp, given).undefined_term()
    return f"The start was moved, since {cause}." if cause else None


def _attempts(story: Story) -> str | None:
    if len(story.attempts) <= 1:
        return None
    found, best = story.verdict.point, story.best
    text = f"This point is from attempt {found.iterate.attempt} of {len(story.attempts)}."
    is_other = story.verdict.outcome == "optimal" and best.iterate.attempt != found.iterate.attempt
    if is_other and best.is_below(found, _NOTABLY_LOWER):
        objective = story.task.problem.sign * best.objective
        text += f" Attempt {best.iterate.attempt} had reached {objective:.8g}, without converging."
    return text
