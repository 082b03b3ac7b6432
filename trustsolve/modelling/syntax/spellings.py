"""Other ways to write the same thing, as papers, NumPy code and spreadsheets have them."""

import re
import unicodedata

# Each character stands for exactly one, so that columns stay as the user sees them.
SYMBOLS = str.maketrans(
    dict.fromkeys("−–‐‑－", "-")
    | dict.fromkeys("×·⋅∗∙•＊", "*")
    | dict.fromkeys("÷∕⁄／", "/")
    | dict.fromkeys("∼˜～", "~")
    | dict.fromkeys("\u200b\u2060\ufeff", " ")
    | dict(zip("‘’′“”″", "'''\"\"\"", strict=True))
    | dict(zip("＋（）［］＾ˆ＝＜＞，", "+()[]^^=<>,", strict=True))
)
SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺"
AS_DIGITS = str.maketrans(SUPERSCRIPTS, "0123456789-+")
FRACTIONS = "½⅓⅔¼¾"
OPERATORS = {
    **dict.fromkeys(["≤", "⩽", "≦", "=<"], "<="),
    **dict.fromkeys(["≥", "⩾", "≧", "=>"], ">="),
    **{"≠": "!=", "=": "==", "**": "^", ".^": "^", ".*": "*", "./": "/", "∞": "inf"},
}
MODULES = ("np", "numpy", "math", "Math", "sp", "sympy", "scipy", "jnp", "torch")
PREFIXES = frozenset({*MODULES, "special", "stats", "linalg", "la", "norm"})
"""What may stand before the dot in a built-in name."""

# In `stats`, gamma and norm are distributions, and not our functions of those names.
_MODULE_PATH = re.compile(
    rf"^(?:(?:{'|'.join(MODULES).lower()})\.)?(?:special\.|linalg\.|la\.|stats\.(?=norm\.))?"
)
_ALIASES = {
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")},
    **{f"ar{name}": f"a{name}" for name in ("sinh", "cosh", "tanh")},
    **dict.fromkeys(["fabs", "absolute"], "abs"),
    **dict.fromkeys(["maximum", "fmax", "amax"], "max"),
    **dict.fromkeys(["minimum", "fmin", "amin"], "min"),
    **{"ln": "log", "pow": "power", "product": "prod", "fsum": "sum"},
    **{"gammaln": "lgamma", "loggamma": "lgamma", "expit": "sigmoid", "logistic": "sigmoid"},
    **dict.fromkeys(["norm.cdf", "ndtr", "normsdist", "pnorm"], "normcdf"),
    **dict.fromkeys(["norm.pdf", "dnorm"], "normpdf"),
    **dict.fromkeys(["norm.logcdf", "log_ndtr"], "log_normcdf"),
    **dict.fromkeys(["average", "avg"], "mean"),
    **dict.fromkeys(["flatten", "ravel"], "ravel"),
    **{"hstack": "concatenate", "matmul": "dot", "asarray": "array", "arange": "range"},
    **{"productlog": "lambertw", "newaxis": "none", "if": "where"},
    **{"conjugate": "conj", "around": "round", "log_det": "logdet", "minverse": "inv"},
    **{"π": "pi", "infinity": "inf"},
}


def plain_name(name: str) -> str:
    """One form for names that look alike, as in Python: `x₁` is `x1`, and micro is mu."""
    return name if name.isascii() else unicodedata.normalize("NFKC", name)


def builtin_name(name: str) -> str:
    """The built-in function or constant that an undeclared name would mean."""
    bare = name.lower()
    if "." in bare:
        bare = _MODULE_PATH.sub("", bare)
    return _ALIASES.get(bare, bare)


def heading_of(key: str) -> tuple[str, str]:
    """Of a definition's key: the name, and the bracket after it, if there is one."""
    if opening := re.search(r"[(\[]", key):
        return plain_name(key[: opening.start()].strip()), opening[0]
    return plain_name(key), ""
