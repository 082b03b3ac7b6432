"""The assumptions of SymPy symbols, as bounds and as whole numbers.

SymPy simplifies by them before we see a formula: for a positive x, Abs(x) is already x.
"""

import sys
from collections.abc import Iterator, Mapping
from typing import Any

_FORMULAS = ("minimize", "maximize", "subject_to", "definitions")


def with_assumed_bounds(given: Mapping[str, Any], encoded: dict[str, Any]) -> dict[str, Any]:
    """`encoded` is the request as JSON data. It is changed in place."""
    sympy, variables = sys.modules.get("sympy"), encoded.get("variables")
    if sympy is None or not isinstance(variables, dict):
        return encoded
    for symbol in _symbols([[*given["variables"]], *map(given.get, _FORMULAS)], sympy):
        if (name := str(symbol)) not in variables:
            continue
        if symbol.is_integer:
            variables[name] = _fields(variables[name]) | {"integer": True}
        if symbol.is_nonnegative:
            variables[name] = _bounded(variables[name], "lower", max)
        if symbol.is_nonpositive:
            variables[name] = _bounded(variables[name], "upper", min)
    return encoded


def _symbols(value: Any, sympy: Any) -> Iterator[Any]:
    if isinstance(value, sympy.Basic):
        yield from value.atoms(sympy.Symbol, sympy.IndexedBase)
    elif isinstance(value, Mapping | list | tuple):
        for entry in value.values() if isinstance(value, Mapping) else value:
            yield from _symbols(entry, sympy)


def _fields(declaration: Any) -> dict[str, Any]:
    return declaration if isinstance(declaration, dict) else {"start": declaration}


def _bounded(declaration: Any, side: str, tighter: Any) -> dict[str, Any]:
    def at_zero(bound: Any) -> Any:
        if isinstance(bound, list):
            return [*map(at_zero, bound)]
        if isinstance(bound, dict):
            return {label: at_zero(each) for label, each in bound.items()}
        if isinstance(bound, str):
            return f"{tighter.__name__}({bound}, 0)"
        return 0 if bound is None else tighter(bound, 0)

    fields = _fields(declaration)
    return fields | {side: at_zero(fields.get(side))}
