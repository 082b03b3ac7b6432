"""A twin of the problem in which some parameters are variables, and so have exact derivatives."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from trustsolve.errors import InvalidRequest, LimitExceeded, Mistake, invalid, quote, suggestion
from trustsolve.modelling.compiler.compilation import Compilation
from trustsolve.modelling.compiler.core.values import Array, flat_of, layout_of
from trustsolve.modelling.limits import Limits
from trustsolve.modelling.request.formulas import parse_formulas
from trustsolve.modelling.request.schema import Request, Variable
from trustsolve.modelling.syntax.spellings import plain_name
from trustsolve.problem.algebra import VARYING
from trustsolve.problem.problem import Problem
from trustsolve.problem.variables import Variables

_FIELD = "options.sensitivities"
_MOST_ENTRIES, _MOST_NUMBERS = 2000, 2_000_000


@np.errstate(all="ignore")
def with_varied_parameters(request: Request, limits: Limits, names: Sequence[str]) -> Problem:
    """They follow the request's own variables. A bound that depends on one becomes a row."""
    compilation = Compilation(request, limits)
    own, names = compilation.variables, [*dict.fromkeys(names)]
    values = [_numbers(compilation.scope.names, name) for name in names]
    blocks, layouts = [*own.blocks], [*map(layout_of, values)]
    for name, layout in zip(names, layouts, strict=True):
        blocks.append(layout.block(name, max(len(own.start), blocks[-1].span.stop)))
    start: Any = np.concatenate([np.ravel(flat_of(value)) for value in values])  # type: ignore[arg-type]
    if len(start) > min(_MOST_ENTRIES, _MOST_NUMBERS / len(own.start)):
        most = f"{_MOST_ENTRIES:,} entries, and {_MOST_NUMBERS:,} entries times variables"
        raise LimitExceeded(Mistake(_FIELD, f"the limits are {most}"))
    # Each keeps its sign, by which presolve tells whether a kink can be removed.
    lower, upper = np.where(start > 0, 0.0, -math.inf), np.where(start < 0, 0.0, math.inf)
    ends = np.append(own.lower, lower), np.append(own.upper, upper)
    compilation.declare(
        Variables(blocks, np.append(own.start, start), *ends, own.integers), layouts
    )
    try:
        compilation.expand(parse_formulas(request))
        _add_bounds(compilation, request)
    except InvalidRequest as error:
        cause = f"one of these must be a constant, and so has no derivative: {error}"
        raise invalid(_FIELD, cause) from None
    return compilation.finish()


def _numbers(known: dict[str, Any], name: str) -> Any:
    if (value := known.get(plain_name(name))) is None:
        raise invalid(_FIELD, f"there is no parameter {quote(name)}{suggestion(name, known)}")
    if not isinstance(value.flat if isinstance(value, Array) else value, float | np.ndarray):
        raise invalid(_FIELD, f"{quote(name)} holds labels or indices, which have no derivative")
    return value


def _add_bounds(compilation: Compilation, request: Request) -> None:
    variables, reader = compilation.variables, compilation.reader
    declarations = zip(
        request.all_variables.items(), variables.blocks, reader.layouts, strict=False
    )
    for (name, declared), block, layout in declarations:
        if not isinstance(declared, Variable):
            continue
        variable: Any = flat_of(compilation.scope.names[plain_name(name)])
        for key, relation, none in ("lower", ">=", -math.inf), ("upper", "<=", math.inf):
            text = getattr(declared, key)
            is_formula = isinstance(text, str) and (name, key, text) not in reader.of_time
            bound = reader.bound(name, key, text, layout) if is_formula else None
            if isinstance(bound, VARYING):
                getattr(variables, key)[block.span] = none
                relation = "==" if declared.lower == declared.upper else relation
                count = layout.size if layout.shape else None
                compilation.constraints.add_relation(variable, relation, bound, count)
