"""The result of a fit with `by`, collected as its groups are done."""

import gc
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from trustsolve.arrays import Indices, Matrix, Vector, all_finite, finite_part
from trustsolve.errors import MOST_NAMED, quote
from trustsolve.errors import listed as in_words
from trustsolve.problem.problem import Problem
from trustsolve.problem.row_form import of_slots
from trustsolve.problem.variables import Block
from trustsolve.report.fits.doubts import ModelKind, doubts
from trustsolve.report.fits.statistics import Sample, statistics
from trustsolve.report.shapes import finite
from trustsolve.result import ConstraintResult, Fit, Group, Outcome, Result, by_name
from trustsolve.solver.certificate.many import Fits

_BY_NAME = ("variables", "bound_multipliers", "definitions")
_FIT_BY_NAME = ("standard_errors", "intervals", "definition_errors")
_FIGURES = ("covariance", "degrees_of_freedom", "residual_deviation", "r_squared", "aic")
_MOST_WARNINGS = 20
_GROUPS = TypeAdapter(dict[str, Group])


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """So many new lists would make it walk all of the caller's data again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class GroupResults:
    def __init__(self, problem: Problem, labels: Sequence[str]) -> None:
        """The problem is that of any one group."""
        self._problem, self._labels = problem, np.array(labels, object)
        self._empty: dict[str, Any] = dict.fromkeys(labels)
        self._named: dict[str, dict[str, dict[str, Any]]] = {
            field: defaultdict(self._empty.copy) for field in (*_BY_NAME, *_FIT_BY_NAME, "time")
        }
        self._figures = {field: self._empty.copy() for field in _FIGURES}
        self._outcomes: dict[str, Outcome] = {}
        self._objectives: dict[str, float | None] = {}
        self._constraints: dict[str, list[ConstraintResult]] = {}
        self._warnings: dict[str, list[str]] = defaultdict(list)
        self._functions: dict[str, None] = {}
        self._mesh_errors: list[Any] = []
        self._definitions = None
        if (reported := problem.definitions) and not problem.timeline:
            outputs = reported.graph.outputs.span
            self._definitions = of_slots(reported.graph, np.arange(outputs.start, outputs.stop))
            varies = reported.graph.degrees(np.ones(len(problem.free), bool)) > 0
            self._varying = [block for block in reported.blocks if varies[block.span].any()]

    @property
    def takes_arrays(self) -> bool:
        return self._definitions is not None or not self._problem.definitions

    @property
    def done(self) -> int:
        return len(self._outcomes)

    @property
    def objective(self) -> float | None:
        return finite(sum(filter(None, self._objectives.values())))

    @_without_garbage_collection()
    def add_optima(
        self, groups: Indices, fits: Fits, sample: Sample, confidence: float, kind: ModelKind
    ) -> None:
        labels, blocks = self._labels[groups].tolist(), self._problem.variables.blocks
        found = statistics(sample, (~fits.is_held).sum(axis=1), confidence)
        covariance = _inverse(fits.gram, ~fits.is_held) * found.variance[:, None, None]
        errors = np.where(fits.is_held, np.nan, np.sqrt(np.einsum("ijj->ij", covariance)))
        reach = found.quantile[:, None] * errors
        self._put("variables", blocks, labels, fits.x)
        self._put("bound_multipliers", blocks, labels, fits.slopes * fits.is_held)
        self._put("standard_errors", blocks, labels, errors)
        self._put("intervals", blocks, labels, np.stack([fits.x - reach, fits.x + reach], axis=2))
        if (model := self._definitions) and self._problem.definitions:
            values = model.values(fits.x)
            slopes = model.jacobian(values, range(fits.x.shape[1]))
            spread = np.sqrt(np.einsum("gik,gij,gjk->gk", slopes, covariance, slopes).clip(0))
            spread[(spread == 0) & slopes.any(axis=1)] = np.nan  # of held variables alone
            own = np.broadcast_to(values[-1], spread.shape)
            self._put("definitions", self._problem.definitions.blocks, labels, own)
            self._put("definition_errors", self._varying, labels, spread)
        covariance[fits.is_held[:, None] | fits.is_held[:, :, None]] = np.nan
        figures: Any = covariance, found.freedom, found.deviation, found.r_squared, found.aic
        for field, numbers in zip(_FIGURES, figures, strict=True):
            self._figures[field].update(zip(labels, _listed(numbers), strict=True))
        self._outcomes |= dict.fromkeys(labels, "optimal")
        self._objectives.update(zip(labels, fits.objective.tolist(), strict=True))
        for warning, gets_it in doubts(sample, found, kind):
            self._warnings[warning] += self._labels[groups[gets_it]].tolist()

    def add(self, group: int, result: Result) -> None:
        label = self._labels[group]
        self._outcomes[label], self._objectives[label] = result.outcome, result.objective
        self._functions |= dict.fromkeys(result.functions_of_time)
        self._mesh_errors += [result.discretization_error] * (result.time is not None)
        self._constraints[label] = result.constraints
        for name, grid in (result.time or {}).items():
            self._named["time"][name][label] = grid
        for source, fields in (result, _BY_NAME), (result.fit, _FIT_BY_NAME):
            for field in fields if source else ():
                for name, value in getattr(source, field).items():
                    self._named[field][name][label] = value
        for field in _FIGURES if result.fit else ():
            self._figures[field][label] = getattr(result.fit, field)
        own = [warning for warning in result.warnings if warning not in self._problem.warnings]
        # The time limit in a group's message is only its share of the request's.
        for text in [*[result.message] * (result.outcome not in ("optimal", "time_limit")), *own]:
            self._warnings[text].append(label)

    def add_mistake(self, group: int, mistake: str) -> None:
        self._outcomes[label := self._labels[group]] = "undefined"
        self._warnings[f"{mistake}."].append(label)

    @_without_garbage_collection()
    def fields(self, unfinished: Outcome) -> dict[str, Any]:
        """Of the Result. The groups that are not done have this outcome."""
        outcomes = dict.fromkeys(self._empty, unfinished) | self._outcomes
        others = {label: outcome for label, outcome in outcomes.items() if outcome != "optimal"}
        outcome = Counter(others.values()).most_common(1)[0][0] if others else "optimal"
        blocks = self._problem.variables.blocks
        named: Any = {field: dict(own) for field, own in self._named.items()}
        for field in "variables", "bound_multipliers", "standard_errors", "intervals":
            named[field] = {block.name: self._named[field][block.name] for block in blocks}
        return {
            "outcome": unfinished if self.done < len(outcomes) else outcome,
            "message": _message(len(outcomes), others),
            "objective": self.objective,
            **{field: named[field] for field in _BY_NAME},
            "constraints": by_name(self._joined_constraints()),
            "fit": Fit.model_construct(None, **{f: named[f] for f in _FIT_BY_NAME} | self._figures),
            "groups": _GROUPS.validate_python(
                {
                    k: {"outcome": v, "objective": self._objectives.get(k)}
                    for k, v in outcomes.items()
                }
            ),
            "time": named["time"] or None,
            "functions_of_time": [*self._functions],
            "discretization_error": None
            if None in self._mesh_errors
            else max(self._mesh_errors, default=None),
            "warnings": [*self._problem.warnings, *self._named_warnings()],
        }

    def _put(self, field: str, blocks: Iterable[Block], labels: list[str], values: Matrix) -> None:
        for block in blocks:
            own = _listed(values[:, block.span if block.shape else block.first])
            own = map(block._replace(first=0).nested, own) if block.shape else own
            self._named[field][block.name].update(zip(labels, own, strict=True))

    def _joined_constraints(self) -> list[ConstraintResult]:
        """Each is a family over the groups, and over its own entries if it has several."""
        joined = []
        for number, rows in enumerate(self._problem.written_constraints):
            own = {label: each[number] for label, each in self._constraints.items()}
            places: Any = [*own]
            values: Any = [
                [each.value for each in own.values()],
                [e.multiplier for e in own.values()],
            ]
            if rows.is_family or list in map(type, values[0]):
                lengths = zip(own, map(len, values[0]), strict=True)
                places = [[label, str(k)] for label, length in lengths for k in range(length)]
                values = [[entry for part in lists for entry in part] for lists in values]
            joined.append(
                ConstraintResult(
                    name=rows.name, value=values[0], multiplier=values[1], labels=places
                )
            )
        return joined

    def _named_warnings(self) -> list[str]:
        texts = [
            f"In {_names(labels)}: {text}" for text, labels in self._warnings.items() if labels
        ]
        more = [f"There are {len(texts) - _MOST_WARNINGS:,} more warnings about groups."]
        return texts if len(texts) <= _MOST_WARNINGS else texts[:_MOST_WARNINGS] + more


def _message(count: int, others: Mapping[str, str]) -> str:
    if not others:
        which = f"each of {count:,} groups" if count > 1 else "the one group"
        return f"Found a local optimum for {which}."
    kinds = dict.fromkeys(others.values())
    parts = [
        f"{kind} in {_names([k for k, own in others.items() if own == kind])}" for kind in kinds
    ]
    return (
        f"Found a local optimum for {count - len(others):,} of {count:,} groups. The outcome is "
        f"{'; '.join(parts)}."
    )


def _names(labels: list[str]) -> str:
    names = in_words([*map(quote, labels[:MOST_NAMED])], len(labels))
    return f"groups {names}" if len(labels) > 1 else f"group {names}"


def _inverse(gram: Matrix, is_moving: Any) -> Matrix:
    """In the variables that move, with zeros for the others."""
    units: Vector = finite_part(np.einsum("ijj->ij", gram) ** -0.5) * is_moving
    products = units[:, None] * units[:, :, None]
    scaled = gram * products
    np.einsum("ijj->ij", scaled)[:] = 1.0
    return np.linalg.inv(scaled) * products


def _listed(numbers: Any) -> Any:
    if all_finite(numbers):
        return (numbers + 0).tolist()
    return np.where(np.isfinite(numbers), numbers + 0, np.array(None)).tolist()
