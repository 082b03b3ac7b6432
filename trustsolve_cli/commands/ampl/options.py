"""A front end's options, most of which were written for IPOPT."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from trustsolve.errors import invalid, quote

LISTING = """\
max_cpu_time      the time limit in seconds; also max_wall_time
max_iter          the most iterations; also maxit
mipgap            with integers, the relative gap that ends the search
global            with 1, search for the global optimum
method            as in a request; any of its options may be set by name too
option_file_name  a file with more options, one 'name value' on each line
print_level       0 prints the outcome alone; also outlev
tol               the tolerance
IPOPT's other options are accepted, and have no effect."""

_VALUE = r"""("[^"]*"|'[^']*'|\S+)"""
_IN_A_LINE = re.compile(rf"(?<![^\s=])([^\s=]++)(?:\s*=\s*|\s+(?![^\s=]+\s*=)){_VALUE}")
_WITHOUT_A_VALUE = re.compile(r"(?<!\S)version(?!\S)(?!\s*=)", re.IGNORECASE)
IPOPTS_FILE = "ipopt.opt"
# Our option, and the range that a value is brought into.
_MEANT = {
    **dict.fromkeys(["mipgap", "mip:gap", "bonmin.allowable_fraction_gap"], ("gap", 0, 1)),
    "tol": ("tolerance", 1e-15, 1e-2),
    **dict.fromkeys(["max_iter", "maxit"], ("max_iterations", 0, 1_000_000)),
    **dict.fromkeys(["max_cpu_time", "max_wall_time"], ("time_limit", 1e-9, 1e9)),
}
_PRINT_LEVELS = ("print_level", "outlev")
_UNDERSTOOD = ("option_file_name", "wantsol", "solver")


@dataclass
class Settings:
    method: str = "auto"
    options: dict[str, Any] = field(default_factory=dict)
    is_quiet: bool = False
    ignored: list[str] = field(default_factory=list)


def gather(
    environment: Iterable[str], arguments: Sequence[str], default_file: str = ""
) -> dict[str, str]:
    """By name. The file's come first, then the environment's, then the arguments."""
    given = dict(pair for line in environment for pair in _pairs(line))
    for argument in arguments:
        name, _, value = argument.partition("=")
        given[name.strip().lower()] = _unquoted(value.strip())
    if not (path := given.get("option_file_name", default_file)):
        return given
    try:
        lines = Path(path).read_text("utf-8", errors="replace").splitlines()
    except OSError as error:
        raise invalid("option_file_name", f"{quote(path)}: {error.strerror}") from None
    return dict(pair for line in lines for pair in _pairs(line.partition("#")[0])) | given


def translate(given: dict[str, str]) -> Settings:
    from trustsolve.preparation import find_method  # loads NumPy, which -= does without

    method = find_method(given.get("method", "auto"))
    settings = Settings(method.name)
    for name, value in given.items():
        if name in _MEANT:
            own, least, most = _MEANT[name]
            number = min(max(_number(name, value), least), most)
            settings.options[own] = min(number, settings.options.get(own, math.inf))
        elif name == "obj_scaling_factor" and value.startswith("-"):
            raise invalid(
                name, "a negative one would maximize; change the objective's sense instead"
            )
        elif name in _PRINT_LEVELS:
            settings.is_quiet = _number(name, value) == 0
        elif name not in (*method.options.model_fields, *_UNDERSTOOD, "method"):
            settings.ignored.append(name)
    settings.options |= {n: v for n, v in given.items() if n in method.options.model_fields}
    return settings


def _pairs(line: str) -> Iterator[tuple[str, str]]:
    return (
        (name.lower(), _unquoted(value))
        for name, value in _IN_A_LINE.findall(_WITHOUT_A_VALUE.sub("", line))
    )


def _unquoted(value: str) -> str:
    return value[1:-1] if len(value) > 1 and value[0] == value[-1] and value[0] in "\"'" else value


def _number(name: str, text: str) -> float:
    try:
        number = float(text.lower().replace("d", "e"))  # IPOPT also reads Fortran's 1d-8
    except ValueError:
        number = math.nan
    if not number >= 0:
        raise invalid(name, f"expected a number that is not negative, but found {quote(text)}")
    return number
