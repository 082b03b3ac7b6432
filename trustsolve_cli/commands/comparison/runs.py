"""Runs each entrant on each problem, once all the problems have been checked."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from trustsolve.errors import InvalidRequest, invalid
from trustsolve.result import Result
from trustsolve_cli.commands.comparison.entrants import Entrant, Settings, check_shared
from trustsolve_cli.solvers import Solver

_SUFFIXES = (".json", ".yaml", ".yml", ".nl")


@dataclass(frozen=True)
class Contest:
    """A problem that has passed every check."""

    name: str
    request: dict[str, Any]
    options: Settings
    takers: list[str]

    @classmethod
    def checked(
        cls, solver: Solver, name: str, request: dict[str, Any], options: Settings
    ) -> "Contest":
        """The `options` are laid over the request's."""
        own = request.get("options") or {}
        if not isinstance(own, dict):
            raise invalid("options", "expected a JSON object")
        shared = {key: value for key, value in own.items() if value is not None} | dict(options)
        check_shared(shared)
        request = request | {"method": "auto", "options": {}}
        return cls(name, request, shared, solver.methods(request))


@dataclass(frozen=True)
class Run:
    problem: str
    label: str
    result: Result | None
    refusal: str = ""
    """Why there is no result."""

    @property
    def outcome(self) -> str:
        return self.result.outcome if self.result else "refused"


def request_files(folder: Path) -> dict[str, Path]:
    """By the names of their problems."""
    try:
        paths = sorted(p for p in folder.iterdir() if p.suffix.lower() in _SUFFIXES and p.is_file())
    except OSError as error:
        raise invalid(str(folder), error.strerror or "cannot be read") from None
    paths = [path for path in paths if not path.name.startswith(".")]
    if not paths:
        raise invalid(str(folder), f"the folder has no file that ends in {' or '.join(_SUFFIXES)}")
    by_stem = {path.stem: path for path in paths}
    return by_stem if len(by_stem) == len(paths) else {path.name: path for path in paths}


def run_all(solver: Solver, contest: Contest, entrants: Sequence[Entrant]) -> Iterator[Run]:
    """It stops after a run that was cancelled."""
    for entrant in entrants:
        yield (run := _run(solver, contest, entrant))
        if run.outcome == "cancelled":
            return


def _run(solver: Solver, contest: Contest, entrant: Entrant) -> Run:
    if entrant.method.name not in contest.takers:
        return Run(contest.name, entrant.label, None, "the problem is too large for it")
    try:
        options = entrant.options(contest.options)
    except InvalidRequest as error:  # a value that suits only other methods
        return Run(contest.name, entrant.label, None, str(error))
    request = contest.request | {"method": entrant.method.name, "options": options}
    return Run(contest.name, entrant.label, solver.solve(request, lambda _: None))
