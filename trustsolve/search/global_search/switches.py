"""Gives every choice and test of a problem a binary variable of its own, which we call a switch.

The search then knows only whole numbers. Once those are fixed, what is left has no jumps.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from trustsolve.arrays import Indices, Mask, Vector
from trustsolve.problem.choices import Catalogue, Choices, Disjunction, OrderedSet
from trustsolve.problem.graph import Graph, Group, Sums, Terms, layer_matrix
from trustsolve.problem.implications import Implications
from trustsolve.problem.problem import ConstraintRows, Problem
from trustsolve.problem.variables import Block, Variables
from trustsolve.problem.whole_numbers import moved_to_steps, steps
from trustsolve.report.shapes import listed
from trustsolve.result import Result, by_name

_NAME = "a choice"


class Switches:
    def __init__(self, written: Problem, has_all_tests: bool) -> None:
        """Unless it `has_all_tests`, only those of whole numbers get a switch."""
        self.written, self._count = written, written.graph.variables
        self._guesses: list[Callable[[Vector], Any]] = []
        """From the written problem's slots, each gives the values of the next switches."""
        self._rows: list[tuple[float, float]] = []
        self._entries: list[tuple[Any, ...]] = []
        """The rows, the weights and the written slots. A switch stands there as ~position."""
        self._listed: list[tuple[Catalogue, Indices]] = []
        """With a row of switches for each variable."""
        self._implied: list[Any] = [np.zeros((6, 0))]
        self._add_tests(has_all_tests)
        choices = written.choices or Choices()
        for disjunction in choices.disjunctions:
            self._add_disjunction(disjunction)
        for catalogue in choices.catalogues:
            self._add_catalogue(catalogue)
        for ordered_set in choices.ordered_sets:
            self._add_ordered_set(ordered_set)
        self.problem = self._with_switches() if self._guesses else replace(written, choices=None)
        self.implications = self._implications()

    @np.errstate(all="ignore")
    def extended(self, x: Vector) -> Vector:
        """The written variables of a point, and the switches that suit them best."""
        x = x[: self.written.graph.variables]
        slots = self.written.graph.evaluate(x) if self._guesses else x
        return np.concatenate([x, *(np.ravel(guess(slots)) for guess in self._guesses)])

    def with_chosen_values(self, problem: Problem) -> Problem:
        """A variable whose value is chosen is fixed at it. Its row would only come near."""
        lower, upper = problem.variables.lower.copy(), problem.variables.upper.copy()
        for (variables, values), switches in self._listed:
            entries, chosen = (lower[switches] == 1).nonzero()
            lower[variables[entries]] = upper[variables[entries]] = values[chosen]
        return problem.with_bounds(lower, upper) if self._listed else problem

    def untrue(self, x: Vector) -> Mask:
        """The implications of the tests whose switches are not what the written formulas give."""
        first = self.written.graph.variables
        tests = np.arange(first, first + len(self._tests))
        differs = tests[self.extended(x)[tests] != x[tests]] if tests.size else tests
        return np.isin(self.implications.switches, differs)

    @np.errstate(all="ignore")
    def as_written(self, result: Result, x: Vector) -> Result:
        """A constraint with `or` has the value of the first comparison of the part that holds."""
        if not self._guesses:
            return result
        written, constraints = self.written, result.constraints[:-1]
        slots = written.graph.evaluate(x[: written.graph.variables])
        values = slots[written.graph.outputs.span][1:] - written.report_offsets
        for each in written.choices.disjunctions if written.choices else ():
            rows = np.choose(self._nearest(each, slots), [own[0].rows for own in each.alternatives])
            found = listed(values[rows])
            value = found if written.constraints[each.constraint].is_family else found[0]
            constraints[each.constraint] = constraints[each.constraint].model_copy(
                update={"value": value}
            )
        changes: dict[str, Any] = {"constraints": by_name(constraints)}
        for field in "variables", "bound_multipliers":
            changes[field] = {k: v for k, v in getattr(result, field).items() if k != _NAME}
        for (variables, _), _ in self._listed:  # they cannot move a little
            block = written.variables.block_at(variables[0])
            changes["bound_multipliers"][block.name] = block.nested([0.0] * len(x))
        return result.model_copy(update=changes)

    def _new(self, count: int, guess: Callable[[Vector], Any]) -> Indices:
        self._guesses += [guess] * bool(count)
        self._count += count
        return np.arange(self._count - count, self._count)

    def _add_rows(self, weights: Any, sources: Indices, lower: float, upper: float) -> Indices:
        """One for each row of `sources`."""
        rows = len(self._rows) + np.arange(len(sources))
        self._entries.append(
            tuple(map(np.ravel, np.broadcast_arrays(rows[:, None], weights, sources)))
        )
        self._rows += [(lower, upper)] * len(sources)
        return len(self.written.row_lower) + rows

    def _imply(self, *fields: Any) -> None:
        """Those of Implications."""
        self._implied.append(np.array(np.broadcast_arrays(*fields), float))

    def _add_tests(self, has_all_tests: bool) -> None:
        graph, is_continuous = self.written.graph, self.written.is_continuous
        groups = [group for group in graph.groups if group.shape[-1] == "exceeds"]
        tests = np.hstack([np.zeros((3, 0), np.intp), *map(_slots_and_operands, groups)])
        if tests.size:
            is_chosen = graph.degrees(is_continuous, tests[0]) == 0
            tests = tests[
                :, (is_chosen | has_all_tests) & (graph.degrees(self.written.free, tests[0]) > 0)
            ]
        self._tests = tests[0]
        switches = self._new(len(self._tests), lambda slots: slots[self._tests])
        rows = self._add_rows([1.0, -1.0], tests[1:].T, -np.inf, np.inf)
        self._imply(switches, True, rows, 0.0, np.inf, True)
        self._imply(switches, False, rows, -np.inf, 0.0, False)

    def _add_disjunction(self, disjunction: Disjunction) -> None:
        count, size = len(disjunction.alternatives), len(disjunction.alternatives[0][0].rows)
        switches = self._new(
            size * count, lambda slots: np.eye(count)[self._nearest(disjunction, slots)]
        ).reshape(size, count)
        self._add_rows(1.0, ~switches, 1.0, 1.0)
        for own, alternative in zip(switches.T, disjunction.alternatives, strict=True):
            for condition in alternative:
                self._imply(own, True, *condition)

    def _nearest(self, disjunction: Disjunction, slots: Vector) -> Indices:
        rows = slots[self.written.graph.outputs.span][1:]
        excesses = [
            np.max(
                [np.maximum(c.lower - rows[c.rows], rows[c.rows] - c.upper) for c in own], axis=0
            )
            for own in disjunction.alternatives
        ]
        return np.asarray(np.fmin(excesses, np.inf).argmin(axis=0))

    def _add_catalogue(self, catalogue: Catalogue) -> None:
        variables, values = catalogue

        def nearest(slots: Vector) -> Mask:
            best = np.abs(slots[variables, None] - values).argmin(axis=1)
            return best[:, None] == np.arange(len(values))

        switches = self._new(len(variables) * len(values), nearest).reshape(len(variables), -1)
        self._add_rows(1.0, ~switches, 1.0, 1.0)
        self._listed.append((catalogue, switches))
        self._add_rows(np.append(1.0, -values), np.column_stack([variables, ~switches]), 0.0, 0.0)

    def _add_ordered_set(self, ordered_set: OrderedSet) -> None:
        """One window of neighbours is open, and a variable that none covers is 0."""
        variables, width = ordered_set
        if len(variables) <= width:
            return

        def windows_at(slots: Vector) -> Vector:
            totals = np.convolve(np.abs(slots[variables]), np.ones(width), "valid")
            return 1.0 * (np.arange(len(totals)) == totals.argmax())

        windows = self._new(len(variables) - width + 1, windows_at)
        covered = self._new(len(variables), lambda s: np.convolve(windows_at(s), np.ones(width)))
        self._add_rows(1.0, ~windows[None], 1.0, 1.0)
        places = np.arange(len(variables))[:, None] - np.arange(width)
        weights = np.column_stack([-(covered**0), (places >= 0) & (places < len(windows))])
        self._add_rows(
            weights, ~np.column_stack([covered, windows.take(places, mode="clip")]), 0, 0
        )
        rows = self._add_rows(1.0, variables[:, None], -np.inf, np.inf)
        self._imply(covered, False, rows, 0.0, 0.0, False)

    def _with_switches(self) -> Problem:
        written, first = self.written, self.written.graph.variables
        extra, old = self._count - first, written.variables
        read = written.graph.moved_slots(extra)
        unread, read[self._tests] = read[self._tests], first + np.arange(len(self._tests))
        graph = _without_tests(written.graph.with_more_variables(extra, read), unread)
        rows, weights, sources = map(np.concatenate, zip(*self._entries, strict=True))
        sources = np.where(sources < 0, ~sources, read[sources.clip(0)])
        added = sparse.csr_array((weights, (rows, sources)), (len(self._rows), graph.size))
        variables = Variables(
            [*old.blocks, Block(_NAME, first, (extra,), is_of_one_kind=False)],
            self.extended(old.start.clip(old.lower, old.upper)),
            np.append(old.lower, np.zeros(extra)),
            np.append(old.upper, np.ones(extra)),
            np.append(old.integers, np.arange(first, self._count)),
        )
        own = ConstraintRows(_NAME, None, len(written.row_lower), len(self._rows), True)
        lower, upper = np.transpose(self._rows)
        return replace(
            written,
            variables=variables,
            graph=_with_rows(graph, added),
            constraints=[*written.constraints, own],
            row_lower=np.append(written.row_lower, lower),
            row_upper=np.append(written.row_upper, upper),
            report_offsets=np.append(written.report_offsets, np.zeros(own.size)),
            start_multipliers=None,
            fitting=None,
            choices=None,
        )

    def _implications(self) -> Implications:
        """A strict one of whole numbers moves to the next step. A test or a list keeps a margin."""
        kinds = np.intp, bool, np.intp, float, float, bool
        found = Implications._make(map(np.astype, np.hstack(self._implied), kinds))
        if not found.is_strict.any():
            return found
        is_moved = found.is_strict & (steps(self.problem)[1 + found.rows] > 0)
        moved = Implications._make(field[is_moved] for field in found)
        flags = np.isin(np.arange(len(self.problem.row_lower)), moved.rows)
        lower, upper = moved_to_steps(moved.all_applied(self.problem), (flags, flags))
        found.lower[is_moved], found.upper[is_moved] = lower[moved.rows], upper[moved.rows]
        is_of_a_test = found.switches < self.written.graph.variables + len(self._tests)
        is_continuous = np.pad(
            self.written.is_continuous, (0, self._count - len(self.written.free))
        )
        jumps = self.problem.graph.degrees(is_continuous)[1 + found.rows] == 0
        return found._replace(is_strict=found.is_strict & (is_of_a_test | jumps) & ~is_moved)


def _slots_and_operands(group: Group) -> Indices:
    return np.vstack([np.arange(group.span.start, group.span.stop), group.operands])


def _without_tests(graph: Graph, unread: Indices) -> Graph:
    """Those become constants. A gate of linear values becomes a product, which has a relaxation."""
    degrees = graph.degrees(np.ones(graph.variables, bool), np.arange(graph.size))

    def changed(group: Group) -> Group:
        if group.shape[-1] == "exceeds":
            is_unread = np.isin(_slots_and_operands(group)[0], unread)
            return replace(group, operands=np.where(is_unread, graph.variables, group.operands))
        if group.shape[-1] == "gate" and degrees[group.operands].max() < 2:
            return replace(group, shape=(*group.shape[:-1], "times"))
        return group

    inner = [
        layer if isinstance(layer, Sums) else Terms([*map(changed, layer.groups)])
        for layer in graph.inner
    ]
    return replace(graph, inner=inner)


def _with_rows(graph: Graph, added: Any) -> Graph:
    """Their inner sums are multiplied out, so that presolve sees which of them are bounds."""
    for layer in reversed(graph.inner):
        if isinstance(layer, Sums) and (own := added[:, layer.span]).nnz:
            inner = own @ layer_matrix(layer, layer.weights)
            inner.resize(added.shape)
            added.data[(layer.span.start <= added.indices) & (added.indices < layer.span.stop)] = 0
            added = added + inner
    added.eliminate_zeros()
    old = graph.outputs
    outputs = Sums(
        old.first,
        np.append(old.pointers, old.pointers[-1] + added.indptr[1:]),
        np.append(old.sources, added.indices),
        np.append(old.weights, added.data),
    )
    return replace(graph, outputs=outputs)
