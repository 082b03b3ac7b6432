"""The built-in names of the language."""

import math

from trustsolve.modelling.syntax import tree
from trustsolve.problem.functions import FUNCTIONS, SPECIAL_FUNCTIONS

CONSTANTS = {"pi": math.pi, "e": math.e}
REDUCTIONS = ("sum", "prod", "min", "max", "mean", "logsumexp", "norm")
ARRAY_FUNCTIONS = (
    *("len", "size", "shape", "dot", "sumproduct", "outer", "diff", "cumsum", "interp", "clip"),
    *("hypot", "transpose", "diag", "trace", "ravel", "concatenate", "values"),
    *("range", "linspace", "zeros", "ones", "eye"),
)
EVERYDAY_WORDS = (
    *("var", "std", "cov", "median", "argmax", "argmin", "floor", "ceil", "round"),
    *("inv", "solve", "det", "logdet", "complex", "real", "imag", "conj", "angle", "count"),
    "integral",
)
"""Functions whose names also reach a column in another case, unless they are called."""
LOOP_FUNCTIONS = ("zip", "enumerate", "items", "keys", "values")
_OTHER_WRITINGS = ("power", "square", "where", "array", "norm.sf", "norm.logsf", "norm.logpdf")
CALLABLE = dict.fromkeys(
    [*FUNCTIONS, *REDUCTIONS, *ARRAY_FUNCTIONS, *EVERYDAY_WORDS, *_OTHER_WRITINGS]
)
FAMILIAR = {*(FUNCTIONS.keys() - SPECIAL_FUNCTIONS), "sum", "prod", "len", "power", "square"}
"""If one of these is declared as a value, `name(a + b)` is refused and not read as a product."""
KEYWORD_ARGUMENTS = frozenset({"axis", "ord", "keepdims", "loc", "scale"})

_NORMAL = ("normcdf", "normpdf", "log_normcdf", "norm.sf", "norm.logsf", "norm.logpdf")


def plain_call(call: tree.Call) -> tree.Expression:
    """The call, or what it is another way to write."""
    function, arguments, at = call.function, call.arguments, call.at
    if function in _NORMAL and (standard := _standard_normal(call)):
        return standard
    match function, arguments:
        case "concatenate", [tree.Listing(items=[_, *_] as parts)]:
            return tree.Call(function, parts, at, call.keywords)
        case "cov", [_] if call.is_numpy and "rowvar" not in call.keywords:
            return tree.Call(
                function, arguments, at, call.keywords | {"rowvar": tree.Number(1.0, at)}
            )
        case _ if call.keywords:
            pass
        case "power", [base, exponent]:
            return tree.Power(base, exponent, at)
        case "square", [base]:
            return _square(base, at)
        case "array", [values]:
            return values
        case "where", [test, chosen, other]:
            return tree.Conditional(test, chosen, other, at, is_where=True)
        case "log", [value, base]:
            return _over(tree.Call("log", [value], at), tree.Call("log", [base], at), at)
    return call


def _standard_normal(call: tree.Call) -> tree.Expression | None:
    """In terms of the standard distribution. None if the arguments are not x, loc and scale."""
    given = dict(zip(("x", "loc", "scale"), call.arguments, strict=False)) | call.keywords
    is_fit = len(given) == len(call.arguments) + len(call.keywords)
    if not (is_fit and "x" in given and given.keys() <= {"x", "loc", "scale"}):
        return None
    z, scale, at = given["x"], given.get("scale"), call.at
    if "loc" in given:
        z = tree.Sum([(1.0, z), (-1.0, given["loc"])], at)
    z = _over(z, scale, at)
    match call.function:
        case "normpdf":
            return _over(tree.Call("normpdf", [z], at), scale, at)
        case "norm.logpdf":
            terms = [_over(_square(z, at), tree.Number(2.0, at), at)]
            terms.append(tree.Number(math.log(2 * math.pi) / 2, at))
            terms += [tree.Call("log", [scale], at)] if scale else []
            return tree.Sum([(-1.0, term) for term in terms], at)
        case "norm.sf" | "norm.logsf":
            function = "normcdf" if call.function == "norm.sf" else "log_normcdf"
            return tree.Call(function, [tree.Sum([(-1.0, z)], at)], at)
    return tree.Call(call.function, [z], at)


def _square(base: tree.Expression, at: int) -> tree.Expression:
    return tree.Power(base, tree.Number(2.0, at), at)


def _over(above: tree.Expression, below: tree.Expression | None, at: int) -> tree.Expression:
    return tree.Product([("*", above), ("/", below)], at) if below else above
