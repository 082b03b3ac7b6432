"""What a request amounts to, found without solving it."""

from collections.abc import Iterable
from typing import Any, Literal

from pydantic import BaseModel, Field

from trustsolve.modelling.request import formulas as language
from trustsolve.modelling.syntax import tree
from trustsolve.modelling.syntax.printer import print_expression, print_loops
from trustsolve.modelling.syntax.typeset import typeset_repeated
from trustsolve.modelling.tables.table import Table
from trustsolve.problem.problem import Problem
from trustsolve.solver.methods.registry import methods_for

_MOST_TYPESET_TOKENS = 150  # which also keeps the nesting within what JSON libraries take


class Sizes(BaseModel):
    variables: int = Field(description="A function of time counts once, as do its equations.")
    fixed_variables: int = Field(description="Those whose bounds are equal.")
    integer_variables: int
    constraints: int = Field(description="With every family expanded.")
    equalities: int
    inequalities: int


class Formula(BaseModel):
    field: str
    read_as: str
    typeset: list[Any] | None = Field(
        description="MathML as nested lists, [tag, children...]; null for a long formula."
    )


class Check(BaseModel):
    sizes: Sizes
    problem_class: str = Field(
        description="`unconstrained`, `linear-equality`, `equality`, or `general` for a problem "
        "with bounds or inequalities."
    )
    goal: Literal["minimize", "maximize", "feasible point"]
    methods: list[str] = Field(description="The methods that take this problem.")
    formulas: list[Formula]
    columns: list[str] = Field(description="The names by which formulas can use those of `data`.")
    warnings: list[str] = Field(description="What is accepted, but is probably a slip.")


def describe(
    problem: Problem, parsed: Iterable[language.Formula], table: Table | None = None
) -> Check:
    parsed = list(parsed)
    has_objective = any(
        isinstance(formula, language.Objective | language.Model) for formula in parsed
    )
    if not parsed:  # an .nl file
        has_objective = bool(problem.graph.degrees(problem.free)[0])
    constraints = sum(rows.size for rows in problem.written_constraints)
    equalities = int((problem.row_lower == problem.row_upper).sum())
    declared = problem.variables.blocks[-1].span.stop if problem.variables.blocks else 0
    return Check(
        sizes=Sizes(
            variables=declared if problem.timeline else len(problem.free),
            fixed_variables=int((~problem.free).sum()),
            integer_variables=len(problem.variables.integers),
            constraints=constraints,
            equalities=equalities,
            inequalities=constraints - equalities,
        ),
        problem_class=problem.kind.label,
        goal=("minimize" if problem.sign > 0 else "maximize")
        if has_objective
        else "feasible point",
        methods=[method.name for method in methods_for(problem)],
        formulas=[_as_read(formula) for formula in parsed],
        columns=table.names.shortest if table else [],
        warnings=list(problem.warnings),
    )


def _as_read(formula: language.Formula) -> Formula:
    is_short = len(formula.source.tokens()) <= _MOST_TYPESET_TOKENS
    body: tree.Expression
    if isinstance(formula, language.Constraint):
        body, loops = formula.parsed.comparison, formula.parsed.loops
    else:
        body, loops = (
            formula.parsed,
            formula.loops if isinstance(formula, language.Entries) else None,
        )
    return Formula(
        field=formula.source.field,
        read_as=print_expression(body) + print_loops(loops),
        typeset=typeset_repeated(body, loops) if is_short else None,
    )
