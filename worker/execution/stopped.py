"""The result of a job whose solver had to be killed, from what the solver had sent."""

from typing import NamedTuple

from trustsolve.result import Outcome, Result


class Snapshot(NamedTuple):
    """The best point so far, in case the solver has to be killed inside a long call."""

    result: Result
    is_answer: bool = False
    """Whether it lacks only its errors and sensitivities."""


class Stop(NamedTuple):
    outcome: Outcome
    seconds: float
    snapshot: Snapshot | None


def result_at(snapshot: Snapshot, outcome: Outcome) -> Result:
    result = snapshot.result
    cause = "Cancelled" if outcome == "cancelled" else "The time limit passed"
    if snapshot.is_answer:
        warning = f"{cause} before any standard errors or sensitivities were ready."
        return result.model_copy(update={"warnings": [*result.warnings, warning]})
    message = f"{cause} in the middle of an iteration; this is the best point that was reported."
    return result.model_copy(update={"outcome": outcome, "message": message, "is_global": False})
