"""What a request amounts to, found without solving it."""

from typing import Any, Literal

from pydantic import BaseModel, Field

from trustsolve.language.formulas import Formulas
from trustsolve.language.parser import parse_constraint, parse_expression
from trustsolve.language.printer import print_constraint, print_expression
from trustsolve.language.request import Request
from trustsolve.language.tokens import Source
from trustsolve.language.typeset import typeset_constraint, typeset_expression
from trustsolve.methods.registry import methods_for
from trustsolve.problem.problem import Problem

_MOST_TYPESET_TOKENS = 150  # which also keeps the nesting within what JSON libraries take


class Sizes(BaseModel):
    variables: int
    fixed_variables: int = Field(description="Those whose bounds are equal.")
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


def describe(request: Request, problem: Problem) -> Check:
    sources = Formulas(request)
    objective = sources.objective()
    expressions = [source for _, source in sources.definitions()]
    expressions += [objective] if objective else []
    formulas = [_formula(source, is_constraint=False) for source in expressions]
    formulas += [_formula(source, is_constraint=True) for _, source in sources.constraints()]
    constraints = sum(rows.size for rows in problem.constraints)
    equalities = int((problem.row_lower == problem.row_upper).sum())
    return Check(
        sizes=Sizes(
            variables=len(problem.free),
            fixed_variables=int((~problem.free).sum()),
            constraints=constraints,
            equalities=equalities,
            inequalities=constraints - equalities,
        ),
        problem_class=problem.kind.label,
        goal=("minimize" if problem.sign > 0 else "maximize") if objective else "feasible point",
        methods=[method.name for method in methods_for(problem)],
        formulas=formulas,
    )


def _formula(source: Source, is_constraint: bool) -> Formula:
    is_short = len(source.tokens()) <= _MOST_TYPESET_TOKENS
    if is_constraint:
        constraint = parse_constraint(source)
        text, box = print_constraint(constraint), is_short and typeset_constraint(constraint)
    else:
        expression = parse_expression(source)
        text, box = print_expression(expression), is_short and typeset_expression(expression)
    return Formula(field=source.field, read_as=text, typeset=box or None)
