"""Requests that are compiled once, and then given new numbers."""

import time
from collections import OrderedDict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import islice, tee
from typing import Any

from trustsolve.modelling.compiler.shifts import Shifts, has_the_same_shape
from trustsolve.modelling.limits import Limits
from trustsolve.modelling.request.formulas import Formula, declared_names, parse_formulas
from trustsolve.modelling.request.schema import Request
from trustsolve.preparation import prepare
from trustsolve.problem.problem import Problem
from trustsolve.solver.driver.task import Task
from trustsolve.solver.linalg.kkt_pattern import KKTPatterns

_MOST_CHARACTERS = 50_000  # of formulas whose trees are kept
_MOST_REFUSALS = 32
_MOST_ANTICIPATED = 5000  # slots
_NO_PART_OF_THE_MODEL = {"parameters", "name", "warm_start", "callback_url"}
_OF_THE_MODEL = Request.model_fields.keys() - _NO_PART_OF_THE_MODEL - {"data"}
_MOST_MODELS, _MOST_OF_ONE_OWNER = 32, 8
_MOST_BYTES, _MOST_ENTRIES = 200_000, 100_000  # of a kept request's text, and of its numbers


@dataclass
class _Expanded:
    request: Request
    task: Task
    formulas: list[Formula] | None
    shifts: Shifts | None = None
    shifted: set[str] = field(default_factory=set)
    """The parameters that `shifts` takes."""


class Compiler:
    """Makes tasks, and keeps what the next request can use if it differs only in its numbers."""

    def __init__(self, limits: Limits) -> None:
        self._limits, self._kkt_patterns = limits, KKTPatterns()
        self._latest: _Expanded | None = None
        self._refused: list[set[str]] = []
        """Sets of parameters that do more than shift."""

    def task_for(self, request: Request) -> Task:
        """Raises InvalidRequest."""
        began, latest = time.perf_counter(), self._latest
        if not (latest and _differ_only_in_numbers(request, latest.request)):
            self._refused = []
            return self._expanded(request, None)
        if problem := self._shifted(request, latest):
            return replace(
                latest.task, problem=problem, reading_seconds=time.perf_counter() - began
            )
        are_read_alike = declared_names(request) == declared_names(latest.request)
        return self._expanded(request, latest.formulas if are_read_alike else None)

    def anticipate(self) -> None:
        """Finds the parameters of a small request that only shift, before any has changed."""
        if (latest := self._latest) and latest.task.problem.graph.size <= _MOST_ANTICIPATED:
            for name in islice(latest.request.parameters, _MOST_REFUSALS):
                self._learn_to_shift(latest, {name})

    def _expanded(self, request: Request, formulas: list[Formula] | None) -> Task:
        if formulas or request.nl or sum(map(len, request.formulas())) > _MOST_CHARACTERS:
            task = prepare(request, self._limits, formulas)
        else:
            to_compile, to_keep = tee(parse_formulas(request))
            task, formulas = prepare(request, self._limits, to_compile), [*to_keep]
        self._latest = _Expanded(request, replace(task, kkt_patterns=self._kkt_patterns), formulas)
        return self._latest.task

    def _shifted(self, request: Request, latest: _Expanded) -> Problem | None:
        if not _are_alike(request, latest.request, ["data"]):
            return None
        old, new = latest.request.parameters, request.parameters
        changed = {name for name, own in new.items() if not _is_the_same(own, old[name])}
        if not (changed or latest.shifts):
            return latest.task.problem
        if not changed <= latest.shifted:
            are_shaped_alike = all(has_the_same_shape(n, old[n], new[n]) for n in changed)
            if not (are_shaped_alike and self._learn_to_shift(latest, changed)):
                return None
        return latest.shifts and latest.shifts.problem_for(new)

    def _learn_to_shift(self, latest: _Expanded, names: set[str]) -> bool:
        """Beside those that it can shift already."""
        request, wanted = latest.request, names | latest.shifted
        if latest.task.varied or any(refused <= wanted for refused in self._refused):
            return False
        formulas = latest.formulas or parse_formulas(request)
        if shifts := Shifts.of(
            latest.task.problem, request, formulas, sorted(wanted), self._limits
        ):
            latest.shifts, latest.shifted = shifts, wanted
        else:
            self._refused = [*self._refused[1 - _MOST_REFUSALS :], names]
        return bool(shifts)


class RecentRequests:
    """Compilers of the latest small requests with parameters. Each serves a single owner."""

    def __init__(self) -> None:
        self._kept: OrderedDict[tuple[str, Limits, str], Compiler] = OrderedDict()

    def task_for(self, owner: str, request: Request, limits: Limits) -> Task:
        """Raises InvalidRequest."""
        if not request.parameters or request.nl is not None:
            return prepare(request, limits)
        text = request.model_dump_json(exclude_unset=True, exclude=_NO_PART_OF_THE_MODEL)
        compiler = self._kept.pop(key := (owner, limits, text), None) or Compiler(limits)
        task = compiler.task_for(request)
        if len(text) <= _MOST_BYTES and _entries(task, request) <= _MOST_ENTRIES:
            self._make_room(owner)
            self._kept[key] = compiler
        return task

    def _make_room(self, owner: str) -> None:
        own = [key for key in self._kept if key[0] == owner]
        if len(own) >= _MOST_OF_ONE_OWNER:
            del self._kept[own[0]]
        elif len(self._kept) >= _MOST_MODELS:
            self._kept.popitem(last=False)


def _is_the_same(value: Any, other: Any) -> bool:
    """Labels must have the same order too, since a formula may go by position."""
    if value is other or value != other:
        return value is other
    if isinstance(value, dict):
        return [*value] == [*other] and _is_the_same([*value.values()], [*other.values()])
    is_nested = isinstance(value, list) and value and isinstance(value[0], list | dict)
    return not is_nested or all(map(_is_the_same, value, other))


def _differ_only_in_numbers(one: Request, other: Request) -> bool:
    """Or in their data."""
    return [*one.parameters] == [*other.parameters] and _are_alike(one, other, _OF_THE_MODEL)


def _are_alike(one: Request, other: Request, fields: Iterable[str]) -> bool:
    ours, theirs = vars(one), vars(other)
    if unlike := {name for name in fields if ours[name] is not theirs[name]}:
        texts = (each.model_dump_json(exclude_unset=True, include=unlike) for each in (one, other))
        return next(texts) == next(texts)  # unlike ==, this tells two orders of variables apart
    return True


def _entries(task: Task, request: Request) -> int:
    problem = task.problem
    graphs = [each.graph for each in (problem, problem.definitions, task.varied) if each]
    edges = sum(len(layer.sources) for graph in graphs for layer in graph.layers)
    return edges + len(problem.free) + sum(map(_count, request.parameters.values()))


def _count(value: object) -> int:
    if isinstance(value, str):
        return len(value) // 8 + 1
    if isinstance(value, dict):
        return sum(map(_count, value)) + _count([*value.values()])
    if not isinstance(value, list):
        return 1
    return len(value) if not value or isinstance(value[0], float) else sum(map(_count, value))
