"""NumPy arrays and SymPy expressions as JSON data, without importing either library."""

import sys
from collections.abc import Mapping
from typing import Any


def plain(value: Any) -> Any:
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Mapping):
        return {str(key): plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(entry) for entry in value]
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    sympy = sys.modules.get("sympy")  # whoever has an expression has imported it
    if sympy and isinstance(value, sympy.Basic):
        return _formula(value, sympy)
    raise TypeError(f"a request cannot hold a {type(value).__name__}")


def _formula(expression: Any, sympy: Any) -> str | float:
    if expression.is_Relational:
        left, right = (_formula(side, sympy) for side in expression.args)
        return f"{left} {expression.rel_op} {right}"
    if expression.is_number and expression.is_extended_real:
        return float(expression)
    # With a prefix, a constant cannot be taken for a variable of the same name. SymPy itself
    # would print a float to only 15 digits.
    texts = {sympy.E: "math.e", sympy.pi: "math.pi"}
    texts |= {number: f"({float(number)!r})" for number in expression.atoms(sympy.Float)}
    return str(expression.doit().xreplace({old: sympy.Symbol(text) for old, text in texts.items()}))
