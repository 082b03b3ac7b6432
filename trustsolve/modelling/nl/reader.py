"""From a request with an `.nl` file to a Problem. The file may be a stranger's."""

from dataclasses import replace

import numpy as np

from trustsolve.arrays import Matrix
from trustsolve.errors import LimitExceeded, Mistake, invalid, shorten
from trustsolve.modelling.compiler.core.faults import Budget, Misuse
from trustsolve.modelling.compiler.declarations import drop_huge_bounds
from trustsolve.modelling.compiler.unused import unused_variables
from trustsolve.modelling.limits import Limits
from trustsolve.modelling.nl.contents import from_field
from trustsolve.modelling.nl.header import Header
from trustsolve.modelling.nl.names import read_names
from trustsolve.modelling.nl.segments import OBJECTIVE, Segments
from trustsolve.modelling.nl.streams import open_stream
from trustsolve.modelling.request.schema import Request
from trustsolve.problem.algebra import Algebra, slot_term
from trustsolve.problem.builder import GraphBuilder
from trustsolve.problem.choices import Choices
from trustsolve.problem.problem import ConstraintRows, Problem
from trustsolve.problem.variables import Block, Variables


@np.errstate(all="ignore")  # a constant that overflows is reported as a mistake
def read_nl(request: Request, limits: Limits) -> Problem:
    assert request.nl is not None
    data = from_field(request.nl)
    header = Header.read(data)
    _check(header, len(data), limits)
    blocks, constraints = _variable_blocks(request, header), _constraints(request, header)
    builder = GraphBuilder()
    builder.declare_variables(header.variables)
    algebra, stream = Algebra(builder), open_stream(data, header)
    segments = Segments(header, stream, algebra, Budget(limits.terms))
    try:
        segments.read()
    except Misuse as misuse:
        raise misuse.kind(Mistake("nl", f"{stream.place}: {misuse.message}")) from None
    if segments.bounds is None:
        raise invalid("nl", "the segment b is missing, which has the bounds of the variables")

    sign = -1.0 if segments.maximizes else 1.0
    builder.add_outputs(algebra.add([(sign, segments.body(OBJECTIVE))]), count=None)
    for row in range(header.constraints):
        builder.add_outputs(segments.body(row), count=None)
    drop_huge_bounds(*segments.bounds)
    drop_huge_bounds(*segments.row_bounds)
    integers = np.unique(np.concatenate([np.array(each, np.intp) for each in header.integers]))
    variables = Variables(blocks, segments.start, segments.bounds[0], segments.bounds[1], integers)

    row_bounds = _with_crossed_bounds_as_rows(segments, variables, constraints, builder)
    graph, offsets = builder.finish(), np.zeros(len(constraints))
    problem = Problem(variables, graph, sign, constraints, row_bounds[0], row_bounds[1], offsets)
    problem = replace(problem, warnings=tuple(unused_variables(problem)))
    if sets := segments.ordered_sets():
        return replace(problem, choices=Choices(ordered_sets=sets))
    if segments.is_warm_start and len(constraints) == header.constraints:
        return problem.starting_at(variables.start, -sign * segments.duals)
    return problem


def _check(header: Header, length: int, limits: Limits) -> None:
    """Before any memory is taken."""
    if header.logical_constraints:
        raise invalid("nl", "logical constraints are not supported")
    if header.complementarities:
        raise invalid("nl", "complementarity constraints are not supported")
    if not header.variables:
        raise invalid("nl", "the model has no variables")
    if any(
        each and not 0 <= each.start < each.stop <= header.variables for each in header.integers
    ):
        raise invalid("nl", "line 7: the integer variables do not fit into the groups of line 5")
    counts = [
        ("variables", header.variables, limits.variables),
        ("constraints", header.constraints, limits.constraints),
        ("objectives", header.objectives, limits.constraints),
    ]
    for noun, count, limit in counts:
        if count > limit:
            raise LimitExceeded(Mistake("nl", f"there are more {noun} than the limit of {limit:,}"))
        if count > length - header.length:
            raise invalid("nl", f"the file is too short for the {count:,} {noun} of its header")


def _variable_blocks(request: Request, header: Header) -> list[Block]:
    if request.col is None:
        return [Block("x", 0, (header.variables,), is_of_one_kind=False)]
    names = read_names("col", request.col, header.variables)
    return [Block(name, position, ()) for position, name in enumerate(names)]


def _constraints(request: Request, header: Header) -> list[ConstraintRows]:
    rows = range(header.constraints)
    if request.row is None:
        return [ConstraintRows(f"constraint {row}", None, row, 1, False) for row in rows]
    names = read_names("row", request.row, header.constraints, header.objectives)
    return [ConstraintRows(shorten(names[row]), names[row], row, 1, False) for row in rows]


def _with_crossed_bounds_as_rows(
    segments: Segments,
    variables: Variables,
    constraints: list[ConstraintRows],
    builder: GraphBuilder,
) -> Matrix:
    """Such a model is infeasible, and no mistake. Each upper bound moves to a row of its own."""
    algebra, (lower, upper) = Algebra(builder), segments.row_bounds
    crossed_rows, crossed = (
        (lower > upper).nonzero()[0],
        (variables.lower > variables.upper).nonzero()[0],
    )
    moved = [(constraints[k].field, segments.body(k)) for k in crossed_rows.tolist()]
    for k in crossed.tolist():
        block = variables.blocks[min(k, len(variables.blocks) - 1)]
        moved.append((shorten(block.entry_name(k)), algebra.affine(slot_term(k))))
    for name, body in moved:
        builder.add_outputs(body, count=None)
        constraints.append(
            ConstraintRows(f"the upper bound of {name}", None, len(constraints), 1, False)
        )
    uppers = np.append(upper[crossed_rows], variables.upper[crossed])
    upper[crossed_rows] = variables.upper[crossed] = np.inf
    return np.hstack([segments.row_bounds, [np.full(len(moved), -np.inf), uppers]])
