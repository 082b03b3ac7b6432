"""Numbers as text, with the digits that their errors warrant."""

import math

_MOST_DIGITS = 16  # an error beyond these is only rounding


def number(value: float | None, form: str = ".8g") -> str:
    return "-" if value is None else format(value, form)


def rounded(value: float | None, error: float | None, form: str = ".8g") -> str:
    """To the second digit of its error. Without an error it has this form."""
    if value is None or not error:
        return number(value, form)
    decimals = 1 - math.floor(math.log10(float(f"{error:.1e}")))
    digits = decimals + 1 + math.floor(math.log10(abs(value) or error))
    if digits > _MOST_DIGITS:
        return f"{value:.12g}"
    if -4 < decimals < 8:
        return f"{round(value, decimals) + 0.0:.{max(decimals, 0)}f}"
    return f"{value:.{digits - 1}e}" if digits > 0 else "0"


def with_error(value: float | None, error: float | None, form: str = ".8g") -> str:
    return rounded(value, error, form) + ("" if error is None else f" ± {rounded(error, error)}")
