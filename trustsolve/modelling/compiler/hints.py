"""What to say about a name that means nothing here. A hint must lead to what was meant."""

import re
from collections.abc import Mapping
from typing import Any

from trustsolve.errors import quote, shorten, suggestion
from trustsolve.modelling.compiler.core.frames import Frame
from trustsolve.modelling.compiler.core.scope import Scope
from trustsolve.modelling.compiler.core.values import Rows
from trustsolve.modelling.syntax.spellings import builtin_name
from trustsolve.modelling.syntax.tokens import Source
from trustsolve.modelling.syntax.vocabulary import CALLABLE, LOOP_FUNCTIONS

_NO_SLOPE = "it has no useful slope, so there is no such function"
_MISSING = {
    **{
        name: f"write 1/{other}(x)"
        for name, other in [("cot", "tan"), ("sec", "cos"), ("csc", "sin")]
    },
    **{
        name: f"write 1/{other}(x)"
        for name, other in [("coth", "tanh"), ("sech", "cosh"), ("csch", "sinh")]
    },
    **dict.fromkeys(["sign", "sgn"], "write where(x > 0, 1, where(x < 0, -1, 0))"),
    **dict.fromkeys(["heaviside", "step"], "write where(x > 0, 1, 0)"),
    **dict.fromkeys(["floor", "int"], f"of a parameter, write x // 1; of a variable, {_NO_SLOPE}"),
    **dict.fromkeys(["std", "stdev"], "write sqrt(mean((x - mean(x))^2))"),
    **dict.fromkeys(["solve", "inv"], "declare a variable z with the constraint A @ z == b"),
    "ceil": f"of a parameter, write -(-x // 1); of a variable, {_NO_SLOPE}",
    "round": f"of a parameter, write (x + 0.5) // 1; of a variable, {_NO_SLOPE}",
    "sinc": "write where(x == 0, 1, sin(x)/x), with pi*x for x if you mean NumPy's",
    "acot": "write atan(1/x)",
    "lg": "write log10(x) or log2(x)",
    "exp2": "write 2^x",
    "logit": "write log(x/(1 - x))",
    "relu": "write max(x, 0)",
    "mod": "write a % b",
    "factorial": "write gamma(x + 1)",
    "var": "write mean((x - mean(x))^2)",
    "sumsq": "write sum(x^2)",
    "softmax": "write exp(x - logsumexp(x))",
    "cumprod": "write exp(cumsum(log(x))), or define it entry by entry",
    "erfinv": "declare a variable z with the constraint erf(z) == x",
    "erfcx": "write exp(x^2)*erfc(x)",
    "norm.ppf": "declare a variable z with the constraint normcdf(z) == p",
    "quad_form": "write x @ P @ x",
    "polyval": "write sum(c*x^range(len(c) - 1, -1, -1))",
    **dict.fromkeys(
        ["sort", "sorted", "median", "det", "eig", "roll", "reshape"], "it is not built in"
    ),
    "radians": "write x*pi/180",
    "degrees": "write x*180/pi",
}


def unknown_function(name: str, scope: Scope) -> str:
    builtin = builtin_name(name)
    if builtin in LOOP_FUNCTIONS:
        return f"{builtin}(...) can stand only after the 'in' of a loop"
    if builtin in _MISSING:
        return f"there is no function {quote(name)}; {_MISSING[builtin]}"
    declared = (key for key, meaning in scope.names.items() if hasattr(meaning, "parameters"))
    return f"unknown function {quote(name)}{suggestion(name, [*CALLABLE, *declared])}"


def unknown_name(name: str, scope: Scope, frame: Frame, source: Source) -> str:
    if name in scope.upcoming:
        return f"{quote(name)} {scope.upcoming[name]}"
    if name in CALLABLE:
        return f"'{name}' is a function; write {name}(...)"
    known = {**frame.indices, **scope.names, **source.declared}
    hint = _missing_loop(name, scope, source) or _missing_operator(name, known)
    return f"unknown name {quote(name)}{hint or suggestion(name, known) or scope.columns}"


def unequal_rows(rows: Rows) -> str:
    lengths = rows.array.layout.sizes()
    odd = int((lengths != lengths[0]).argmax())
    return (
        f"{quote(rows.name)} is no table, since its row {odd} has {lengths[odd]} entries and the "
        f"first has {lengths[0]}; take one row at a time, as {shorten(rows.name)}[i]"
    )


def _missing_loop(name: str, scope: Scope, source: Source) -> str:
    """For the i of `x[i] >= 1`."""
    tokens = source.tokens()
    for array, bracket, index in zip(tokens, tokens[1:], tokens[2:], strict=False):
        layout = getattr(scope.names.get(array), "layout", None)
        if (bracket, index) == ("[", name) and layout:
            labels, index = layout.labels[0], shorten(name)
            if labels and name in labels.positions:
                return f"; write a label in quotes, as in {shorten(array)}[{quote(name)}]"
            loop = f"for {index} in {shorten(array) if labels else f'range({layout.shape[0]})'}"
            if source.field.startswith("subject_to"):
                return f"; for one constraint for each entry, end the formula with: {loop}"
            return f"; to add up over the entries, write sum(... {loop})"
    return ""


def _missing_operator(name: str, known: Mapping[str, Any]) -> str:
    if (found := re.fullmatch(r"(\D+)([0-9]{1,6})", name)) and (
        stem := found[1].rstrip("_")
    ) in known:
        if known[stem] == "array":
            return f"; for an entry, write {shorten(stem)}[{found[2]}], counting from 0"
        if stem == found[1]:
            return f"; for a power, write {shorten(stem)}^{found[2]}"
    for cut in range(1, min(len(name), 30)):
        left, right = name[:cut], name[cut:]
        if left != right and left in known and right in known:
            return f"; to multiply, write {shorten(f'{left}*{right}')}"
    return ""
