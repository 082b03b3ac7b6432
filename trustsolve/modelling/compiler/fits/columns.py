"""Which columns the formulas of a fit use, and whether they use them row by row."""

from collections.abc import Iterable, Sequence, Set

from trustsolve.modelling.request.formulas import Definition, Entries, Formula, Model
from trustsolve.modelling.request.name_usage import data_usage, definitions_behind
from trustsolve.modelling.request.schema import Request
from trustsolve.modelling.syntax import tree
from trustsolve.modelling.syntax.spellings import heading_of
from trustsolve.problem.functions import FUNCTIONS

_ENTRY_BY_ENTRY = {*FUNCTIONS, "hypot", "clip", "complex", "real", "imag", "conj", "angle"}
_ENTRY_BY_ENTRY |= {"floor", "ceil", "round"}


def columns_behind(texts: Sequence[str], request: Request) -> list[int]:
    """The places in `data` of those that the formulas use, directly or through definitions."""
    if not request.table:
        return []
    needed = definitions_behind(texts, request.definitions)
    return request.table.places_of(data_usage([*texts, *needed.values()], [*needed]))


def definitions_without_columns(request: Request) -> list[str]:
    names = dict.fromkeys(heading_of(key)[0] for key in request.definitions)
    return [name for name in names if not columns_behind([name], request)]


def works_row_by_row(request: Request, formulas: Iterable[Formula]) -> bool:
    """Whether each residual depends on its own row alone."""
    if not request.table:
        return False
    defined = {heading_of(key)[0] for key in request.definitions}
    by_row = {*request.table.used_names, *defined - {*definitions_without_columns(request)}}
    for formula in formulas:
        if isinstance(formula, Model):
            parts = [formula.parsed, *([formula.sigma.parsed] if formula.sigma else [])]
            is_fine = all(_is_row_by_row(part, by_row | {"data"}) for part in parts)
        elif isinstance(formula, Definition):
            own = by_row | {"data", *(formula.parameters or ())}
            is_fine = _is_row_by_row(formula.parsed, own)
        else:
            is_fine = not (isinstance(formula, Entries) and formula.name in by_row)
        if not is_fine:
            return False
    return True


def _is_row_by_row(node: tree.Expression, by_row: Set[str]) -> bool:
    """`by_row` are the names that have an entry for each row."""
    parts: Sequence[tree.Expression]
    match node:
        case tree.Name():
            return node.name != "data"
        case tree.Element(base=tree.Name(name="data"), indices=[tree.Text() | tree.Number()]):
            return True
        case tree.Sum():
            parts = [part for _, part in node.terms]
        case tree.Product() if all(operator != "@" for operator, _ in node.factors):
            parts = [part for _, part in node.factors]
        case tree.Power():
            parts = [node.base, node.exponent]
        case tree.Conditional():
            parts = [node.test, node.chosen, node.other]
        case tree.Comparison(sides=parts) if "in" not in node.relations:
            pass
        case tree.Logic(conditions=parts):
            pass
        case tree.Call(arguments=parts) if node.is_declared or _is_entry_by_entry(node):
            parts = [*parts, *node.keywords.values()]
        case _:
            return tree.names_in(node).isdisjoint(by_row)
    return all(_is_row_by_row(part, by_row) for part in parts)


def _is_entry_by_entry(call: tree.Call) -> bool:
    is_reduction = call.function in ("min", "max") and (len(call.arguments) < 2 or call.is_numpy)
    return call.function in _ENTRY_BY_ENTRY and not (is_reduction or call.keywords)
