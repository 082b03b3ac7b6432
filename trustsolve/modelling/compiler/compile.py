"""From a request to a Problem. Every mistake in a formula is found here."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from trustsolve.arrays import Indices
from trustsolve.errors import InvalidRequest, LimitExceeded, invalid, quote, suggestion
from trustsolve.modelling.compiler.arrays.grouping import groups_of
from trustsolve.modelling.compiler.compilation import Compilation
from trustsolve.modelling.compiler.core.labels import AS_DAYS, Label
from trustsolve.modelling.compiler.fits.columns import (
    columns_behind,
    definitions_without_columns,
    works_row_by_row,
)
from trustsolve.modelling.compiler.fits.readings import doubtful_names
from trustsolve.modelling.compiler.pool import pool_of
from trustsolve.modelling.compiler.reported import defined_names, reported_definitions
from trustsolve.modelling.compiler.tables import BoundTable
from trustsolve.modelling.compiler.unused import (
    unused_parameters,
    unused_variables,
)
from trustsolve.modelling.limits import Limits
from trustsolve.modelling.request.formulas import (
    Definition,
    Entries,
    Formula,
    Model,
    parse_formulas,
)
from trustsolve.modelling.request.schema import Request
from trustsolve.problem.fitting import Fitting, Groups, Pool
from trustsolve.problem.problem import Problem

_OWN_ORIGINS = (
    "Each column of times counts from its own earliest entry. Only a plain difference, such as "
    "end - start, is the time between two columns; take it before you scale, compare or add up."
)
_GROUPS_TRIED = 20  # if so many have a mistake, it is the request's


@np.errstate(all="ignore")  # a constant that overflows is reported as a mistake
def compile_problem(
    request: Request,
    limits: Limits,
    formulas: Iterable[Formula] | None = None,
    asked: Sequence[str] = (),
) -> Problem:
    """Check the request, declare its names, expand each formula, and finish the graph.

    A caller that needs the parsed `formulas` too may pass them in, as `parse_formulas` orders them.
    The result will have the definitions that are `asked` for, however large they are.
    """
    formulas = formulas or parse_formulas(request)
    if request.fit_form:
        return FitCompiler(request, limits, [*formulas], asked).whole()
    return _compiled(Compilation(request, limits), formulas, defined_names(request), asked)


def _compiled(
    compilation: Compilation, formulas: Iterable[Formula], reported: list[str], asked: Sequence[str]
) -> Problem:
    compilation.declare(compilation.variables)
    compilation.expand(formulas)
    problem, scope, request = compilation.finish(), compilation.scope, compilation.request
    warnings = (
        *scope.warnings,
        *[_OWN_ORIGINS] * (sum(each.startswith(AS_DAYS) for each in scope.warnings) > 1),
        *unused_parameters(request, scope, compilation.tables),
        *unused_variables(problem),
        *doubtful_names(request),
    )
    values = reported_definitions(reported, asked, scope, compilation.builder, problem.graph.size)
    return replace(problem, warnings=warnings, definitions=values)


class FitCompiler:
    """Compiles a fit again for one group or another scale, without reading its tables again."""

    def __init__(
        self, request: Request, limits: Limits, formulas: list[Formula], asked: Sequence[str] = ()
    ) -> None:
        assert request.fit_form
        self._request, self._limits, self._formulas, self._asked = request, limits, formulas, asked
        self._form, self._reader = request.fit_form, Compilation(request, limits, only_reads=True)
        self.models = [formula for formula in formulas if isinstance(formula, Model)]
        self.groups = self._groups(self._form.by) if self._form.by is not None else None
        # With groups, a definition that has an entry for each row has no one shape.
        self._reported = (
            definitions_without_columns(request) if self.groups else defined_names(request)
        )

    def whole(self) -> Problem:
        if not self.groups:
            return self.problem_of(None)
        group, one = self._some_group()
        assert one.fitting
        groups = Groups(self.groups.labels.names, self._pool(group), self.problem_of)
        return replace(one, fitting=replace(one.fitting, groups=groups))

    @np.errstate(all="ignore")
    def problem_of(self, group: int | None, scale: float | None = None) -> Problem:
        compilation = self.compilation(group, scale)
        problem = _compiled(compilation, self._formulas, self._reported, self._asked)
        parts = compilation.fitted_rows
        fitting = Fitting(
            differences=compilation.differences,
            observed=np.concatenate([part.observed for part in parts]),
            weights=np.concatenate([part.weights for part in parts]),
            lengths=tuple(len(part.observed) for part in parts),
            has_sigma=self._form.models[0].sigma is not None,
            loss=self._form.loss,
            scale=scale,
            groups=None,
            with_scale=partial(self.problem_of, group),
        )
        warnings = tuple(dict.fromkeys([*self._reader.scope.warnings, *problem.warnings]))
        return replace(problem, fitting=fitting, warnings=warnings)

    def compilation(self, group: int | None, scale: float | None = None) -> Compilation:
        rows = None if group is None else self._members(group)
        return Compilation(self._request, self._limits, self._reader, rows, scale)

    def with_definitions(self, group: int | None) -> Compilation:
        """It has expanded those alone, and has no outputs yet."""
        compilation = self.compilation(group)
        compilation.declare(compilation.variables)
        compilation.expand(f for f in self._formulas if isinstance(f, Definition | Entries))
        return compilation

    def _some_group(self) -> tuple[int, Problem]:
        assert self.groups
        mistakes = []
        for group in range(min(_GROUPS_TRIED, len(self.groups.labels.names))):
            try:
                return group, self.problem_of(group)
            except LimitExceeded:
                raise
            except InvalidRequest as mistake:
                mistakes.append(mistake)
        raise mistakes[0]

    def _pool(self, sound_group: int) -> Pool | None:
        request = self._request
        if (
            request.time
            or request.subject_to
            or columns_behind(request.formulas_of_variables(), request)
        ):
            return None
        if not (self.groups and works_row_by_row(request, self._formulas)):
            return None
        compilation, data = self.with_definitions(sound_group), self._reader.tables["data"]
        try:
            return pool_of(compilation, data, self.models, np.ravel(self.groups.codes))
        except LimitExceeded:
            raise
        except InvalidRequest:
            return None  # each group then has its own mistake, or none

    def _groups(self, by: str) -> Label:
        table: BoundTable | None = self._reader.tables.get("data")
        if not (table and self._request.table):
            raise invalid("fit.by", "it names a column of data, but the request has no data")
        if not table.has_column(by):
            hint = suggestion(by, self._request.table.names.shortest) or table.hint
            raise invalid("fit.by", f"there is no column {quote(by)}{hint}")
        return groups_of(table.member(by))

    def _members(self, group: int) -> Indices:
        assert self.groups
        return np.flatnonzero(self.groups.codes == group)
