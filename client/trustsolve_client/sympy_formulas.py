"""A SymPy expression as a formula's text."""

from functools import cache
from typing import Any

_AND = "list the parts of an And one by one, as constraints of their own"
_OR = "a constraint must be one comparison, and Or, Not and != are none"


def formula(expression: Any, sympy: Any) -> str | float:
    """Raises ValueError for what no formula can say."""
    if expression in (sympy.true, sympy.false):  # as x >= 0 is for a positive x
        return "0 <= 1" if expression else "1 <= 0"
    if isinstance(expression, sympy.And):
        return _range(expression, sympy)
    if isinstance(expression, sympy.Or | sympy.Not | sympy.Ne):
        raise ValueError(_OR)
    if expression.is_Relational:
        left, right = (formula(side, sympy) for side in expression.args)
        return f"{left} {expression.rel_op} {right}"
    if expression.is_number and expression.is_extended_real:
        return float(expression)
    return str(_printer(sympy).doprint(expression.doit()))


def _range(both: Any, sympy: Any) -> str:
    """And(x >= 1, x <= 2) is 1 <= x <= 2."""
    if len(both.args) == 2 and all(hasattr(part, "gts") for part in both.args):
        for low, high in (both.args, both.args[::-1]):
            if low.gts == high.lts:
                return " <= ".join(str(formula(e, sympy)) for e in (low.lts, low.gts, high.gts))
    raise ValueError(_AND)


@cache
def _printer(sympy: Any) -> Any:
    class Printer(sympy.StrPrinter):  # type: ignore[misc]
        # With a prefix, a constant cannot be taken for a variable of the same name.
        def _print_Exp1(self, _: Any) -> str:
            return "math.e"

        def _print_Pi(self, _: Any) -> str:
            return "math.pi"

        def _print_Float(self, number: Any) -> str:
            return f"({float(number)!r})"  # SymPy itself would print only 15 digits

        def _print_Sum(self, total: Any, name: str = "sum") -> str:
            loops = "".join(
                f" for {index} in range({self._print(first)}, {self._print(last + 1)})"
                for index, first, last in reversed(total.limits)
            )
            return f"{name}({self._print(total.function)}{loops})"

        def _print_Product(self, product: Any) -> str:
            return self._print_Sum(product, "prod")

        def _print_Piecewise(self, pieces: Any) -> str:
            *tested, (otherwise, last_test) = pieces.args
            if last_test != sympy.true:
                raise ValueError("a Piecewise needs a last piece whose condition is True")
            cases = (f"{self._print(value)} if {self._print(test)} else " for value, test in tested)
            return f"({''.join(cases)}{self._print(otherwise)})"

        def _print_Not(self, test: Any) -> str:
            return f"(not ({self._print(test.args[0])}))"

        def _print_Relational(self, test: Any) -> str:
            return f"({self._print(test.lhs)} {test.rel_op} {self._print(test.rhs)})"

    return Printer()
