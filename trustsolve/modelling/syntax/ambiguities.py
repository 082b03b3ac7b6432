"""Forms with two readings. The parser refuses them, or warns if they have always been accepted."""

from itertools import pairwise

from trustsolve.errors import quote, shorten
from trustsolve.modelling.syntax import tree
from trustsolve.modelling.syntax.cursor import Cursor, percent_hint
from trustsolve.modelling.syntax.printer import print_expression
from trustsolve.modelling.syntax.spellings import builtin_name
from trustsolve.modelling.syntax.tokens import is_name, is_number
from trustsolve.modelling.syntax.vocabulary import CALLABLE, FAMILIAR

IN_A_SPREADSHEET = "this is ambiguous after '=', since spreadsheets read {} their own way: write {}"


def check_unwritten_product(
    cursor: Cursor, operator: str, factor: tree.Expression, follows_exponent: bool
) -> None:
    """Before a factor that has no `*`. The `operator` and the `factor` are the last ones."""
    base = factor.base if isinstance(factor, tree.Power) else factor
    if (
        isinstance(base, tree.Name)
        and not cursor.is_own(base.name)
        and (name := builtin_name(base.name)) in CALLABLE
    ):
        advice = f"{name}(...)"
        if isinstance(factor, tree.Power):
            exponent = shorten(print_expression(factor).partition("^")[2])
            has_inverse = exponent == "(-1)" and f"a{name}" in CALLABLE
            advice = f"a{advice} for its inverse" if has_inverse else f"{advice}^{exponent}"
        raise cursor.source.error(base.at, f"'{name}' is a function; write {advice}")
    if (
        follows_exponent
        and isinstance(base, tree.Name)
        and base.name == "d"
        and not cursor.is_own("d")
    ):
        raise cursor.source.error(base.at, "for a derivative, write primes, as in y'' == -k*y")
    words = f"{cursor.token} {cursor.peek()}".lower()
    if words in ("subject to", "such that", "s .") and not cursor.is_own(cursor.token):
        raise cursor.error("constraints belong in the field subject_to")
    if operator != "*":
        raise cursor.error("this is ambiguous: for a/bc, write a/(b*c) or a/b*c")
    if follows_exponent:
        raise cursor.error("this is ambiguous: for a^bc, write a^(b*c) or a^b*c")
    if cursor.token == "(" and any(map(cursor.is_timed, tree.names_in(factor))):
        _check_bracket_after_time(cursor)


def _check_bracket_after_time(cursor: Cursor) -> None:
    """`(x + y)(1 - x)` is a product. `(x + y)(0)` is more likely meant as a value at a time."""
    depth = 0
    for token in cursor.tokens[cursor.at :]:
        depth += (token == "(") - (token == ")")
        if cursor.is_timed(token):
            return
        if not depth:
            break
    raise cursor.error(
        "this is ambiguous: for the value at a time, write x(0) + y(0), or give the formula a name "
        "in definitions; to multiply, write '*'"
    )


def check_bracket_after_value(cursor: Cursor, name: str, at: int) -> None:
    """`t(1 + t)` is a product. `x(1)`, `y(t)` and `f(x + 1)` may well be meant otherwise."""
    kind, shown, builtin = (
        cursor.source.declared.get(name, "scalar"),
        shorten(name),
        builtin_name(name),
    )
    if kind in ("scalar", "axis") and builtin not in FAMILIAR and cursor.bracket_holds({"+", "-"}):
        if builtin in CALLABLE:
            warning = f"{shown}(...) is read as a product, since {quote(name)} is declared"
            cursor.source.slips.append(
                (at, f"{warning}; for the function, write np.{builtin}(...)")
            )
        return
    if kind == "array":
        message = f"{quote(name)} is an array; write {shown}[...] for an entry, counting from 0"
    else:
        message = (
            f"{shown}(...) is ambiguous, since {quote(name)} is a value and no function: write "
            f"{shown}*(...) to multiply, or declare an array and write {shown}[...]"
        )
    if kind != "axis" and "axis" in cursor.source.declared.values():
        message += "; for a function of time, declare it with over, as in {over: t}"
    if builtin in CALLABLE:
        message += f"; for the function, write np.{builtin}(...)"
    raise cursor.source.error(at, message)


def warn_of_percent(cursor: Cursor) -> None:
    """At a `%`: `p*7% + 3` is the remainder of 7p divided by 3."""
    if is_number(number := cursor.tokens[cursor.at - 1]) and cursor.peek() in ("+", "-"):
        cursor.source.slips.append((cursor.at, percent_hint(number)))


def warn_of_thousands(cursor: Cursor, arguments: list[tree.Expression]) -> None:
    """Of `min` or `max`, in which `2,500` is two arguments."""
    for left, right in pairwise(arguments):
        if isinstance(left, tree.Number) and isinstance(right, tree.Number):
            digits = cursor.tokens[right.at]
            written = f"{cursor.tokens[left.at]},{digits}"
            if len(digits) == 3 and digits.isdigit() and written in cursor.source.text:
                warning = (
                    f"{quote(written)} is read as two numbers; write thousands without a comma"
                )
                cursor.source.slips.append((left.at, warning))


def warn_of_two_constraints(cursor: Cursor, range_: tree.Comparison) -> None:
    """`x <= 1  y <= 2`, from two lines, is the range x <= 1*y <= 2."""
    for at in range(range_.at + 1, range_.sides[2].at - 1):
        left, right = cursor.tokens[at], cursor.tokens[at + 1]
        has_no_sign = (is_number(left) or is_name(left) or left == "]") and is_name(right)
        if has_no_sign and "else" not in (left, right) and left + right not in cursor.source.text:
            warning = (
                "this is read as a product in one range; give each constraint as its own entry"
            )
            cursor.source.slips.append((at + 1, warning))
            return
