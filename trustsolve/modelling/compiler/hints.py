"""What to say about a name that means nothing here. A hint must lead to what was meant."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy

from trustsolve.errors import quote, shorten, suggestion
from trustsolve.modelling.compiler.core.frames import Frame
from trustsolve.modelling.compiler.core.scope import Scope
from trustsolve.modelling.compiler.core.values import Rows
from trustsolve.modelling.syntax.spellings import builtin_name
from trustsolve.modelling.syntax.tokens import Source
from trustsolve.modelling.syntax.vocabulary import CALLABLE, EVERYDAY_WORDS, LOOP_FUNCTIONS

_JUMP = "; a jump is searched only near the start, so for a decision declare a binary variable"
_NOT_IN_NUMPY = ("corr", "expm", "sorted", "voigt", "besselj", "trapz", "eigs")
_THE_FORM = "give the field time, as in {t: [0, 10]}, and write an equation as y' == -k*y"
_A_PRIME = "write a prime, as in y' == -k*y"
_MISSING = {
    **dict.fromkeys(["odeint", "solve_ivp", "ode45", "dsolve", "der", "derivative"], _THE_FORM),
    **dict.fromkeys(
        ["quad", "integrate"], "give the field time, as in {t: [0, 1]}, and write integral(...)"
    ),
    **{
        name: f"write 1/{other}(x)"
        for name, other in [("cot", "tan"), ("sec", "cos"), ("csc", "sin")]
    },
    **{
        name: f"write 1/{other}(x)"
        for name, other in [("coth", "tanh"), ("sech", "cosh"), ("csch", "sinh")]
    },
    **dict.fromkeys(["sign", "sgn"], f"write where(x > 0, 1, where(x < 0, -1, 0)){_JUMP}"),
    **dict.fromkeys(["heaviside", "step"], f"write where(x > 0, 1, 0){_JUMP}"),
    "int": "of data, write floor(x); of a variable, declare it with integer: true",
    "stdev": "write std(x, ddof=1)",
    "inverse": "write inv(A)",
    "slogdet": "write logdet(A)",
    "sinc": "write where(x == 0, 1, sin(x)/x), with pi*x for x if you mean NumPy's",
    "acot": "write atan(1/x)",
    "lg": "write log10(x) or log2(x)",
    "exp2": "write 2^x",
    "logit": "write log(x/(1 - x))",
    "relu": "write max(x, 0)",
    "mod": "write a % b",
    "factorial": "write gamma(x + 1)",
    "sumsq": "write sum(x^2)",
    "softmax": "write exp(x - logsumexp(x))",
    "cumprod": "define it entry by entry, as p[t + 1]: p[t]*x[t + 1] for t in ...",
    "erfinv": "declare a variable z with the constraint erf(z) == x",
    "erfcx": "write 2*exp(x^2 + log_normcdf(-sqrt(2)*x))",
    "norm.ppf": "declare a variable z with the constraint normcdf(z) == p",
    "quad_form": "write x @ P @ x",
    "polyval": "write sum(c*x^range(len(c) - 1, -1, -1))",
    "radians": "write x*pi/180",
    "degrees": "write x*180/pi",
}


def unknown_function(name: str, scope: Scope) -> str:
    builtin = builtin_name(name)
    if builtin in LOOP_FUNCTIONS:
        return f"{builtin}(...) can stand only after the 'in' of a loop"
    if builtin in _MISSING:
        return f"there is no function {quote(name)}; {_MISSING[builtin]}"
    if _is_known_elsewhere(builtin):
        return f"there is no function {quote(name)}; it is not built in"
    if scope.axis and name.isidentifier() and not suggestion(name, CALLABLE):
        advice = f"for a function of time, declare it with over: {shorten(scope.axis.name)}"
        return f"unknown function {quote(name)}; {advice}"
    declared = (key for key, meaning in scope.names.items() if hasattr(meaning, "parameters"))
    return f"unknown function {quote(name)}{suggestion(name, [*CALLABLE, *declared])}"


def _is_known_elsewhere(name: str) -> bool:
    """Then it is no slip of the finger, and a function of a similar name would mislead."""
    modules = np, np.linalg, np.fft, math, scipy.special
    return name in _NOT_IN_NUMPY or any(name in dir(module) for module in modules)


def unknown_name(name: str, scope: Scope, frame: Frame, source: Source) -> str:
    if name in scope.upcoming:
        return f"{quote(name)} {scope.upcoming[name]}"
    if name in CALLABLE and name not in EVERYDAY_WORDS:
        return f"'{name}' is a function; write {name}(...)"
    known = {**frame.indices, **scope.names, **source.declared}
    hint = _differential(name, known, source) or _missing_loop(name, scope, source)
    hint = hint or _missing_operator(name, known)
    hint = hint or _missing_table(name, scope) or _imaginary_unit(name, source)
    hint = hint or suggestion(name, known) or _undeclared_array(name, scope, source)
    return f"unknown name {quote(name)}{hint or scope.columns}"


def unequal_rows(rows: Rows) -> str:
    lengths = rows.array.layout.sizes()
    odd = int((lengths != lengths[0]).argmax())
    return (
        f"{quote(rows.name)} is no table, since its row {odd} has {lengths[odd]} entries and the "
        f"first has {lengths[0]}; take one row at a time, as {shorten(rows.name)}[i]"
    )


def _differential(name: str, known: Mapping[str, Any], source: Source) -> str:
    """For dy/dt, d/dt(y), dydt and y_dot."""
    is_quotient = re.search(rf"\b{re.escape(name)}(\^?.\w*)?\s*/\s*d\w", source.text)
    named = re.fullmatch(r"d(\w+?)_?d[a-z]|(\w+?)_?dot", name)
    is_named = named and (named[1] or named[2]) in known
    is_short = name == "d" or name[1:] in known or "/dt" in source.text.replace(" ", "")
    if not (is_named or (name.startswith("d") and is_quotient and is_short)):
        return ""
    has_time = "axis" in source.declared.values()
    return f"; for a derivative, {_A_PRIME if has_time else _THE_FORM}"


def _missing_table(name: str, scope: Scope) -> str:
    tables = (key for key, each in scope.names.items() if hasattr(each, "has_column"))
    found = next(
        (key for key in tables if key != "data" and scope.names[key].has_column(name)), None
    )
    return f"; for the column, write {shorten(found)}.{shorten(name)}" if found else ""


def _imaginary_unit(name: str, source: Source) -> str:
    is_unit = name in ("i", "j") and re.search(rf"[0-9.]{name}\b", source.text)
    return f"; for the imaginary unit, add the definition {name}: complex(0, 1)" if is_unit else ""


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


def _undeclared_array(name: str, scope: Scope, source: Source) -> str:
    is_one = source.field.startswith("fit") and f"{name}[" in source.text
    return f"; to fit an array, declare it in variables, with size or over{scope.columns}" * is_one
