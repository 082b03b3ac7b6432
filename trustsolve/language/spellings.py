"""Other ways to write the same thing, as papers, NumPy code and spreadsheets have them."""

import unicodedata

# Each character stands for exactly one, so that columns stay as the user sees them.
SYMBOLS = str.maketrans(
    dict.fromkeys("−–‐‑－", "-")
    | dict.fromkeys("×·⋅∗∙•＊", "*")
    | dict.fromkeys("÷∕⁄／", "/")
    | dict.fromkeys("\u200b\u2060\ufeff", " ")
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

_ALIASES = {
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")},
    **{f"ar{name}": f"a{name}" for name in ("sinh", "cosh", "tanh")},
    **dict.fromkeys(["fabs", "absolute"], "abs"),
    **dict.fromkeys(["maximum", "fmax", "amax"], "max"),
    **dict.fromkeys(["minimum", "fmin", "amin"], "min"),
    **{"ln": "log", "pow": "power", "product": "prod", "fsum": "sum"},
    **{"π": "pi", "infinity": "inf"},
}


def plain_name(name: str) -> str:
    """One form for names that look alike, as in Python: `x₁` is `x1`, and micro is mu."""
    return name if name.isascii() else unicodedata.normalize("NFKC", name)


def builtin_name(name: str) -> str:
    """The built-in function or constant that an undeclared name would mean."""
    bare = name.rpartition(".")[2].lower()
    return _ALIASES.get(bare, bare)
