"""The methods that are compared, and which options each of them gets."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from trustsolve.errors import InvalidRequest, invalid, quote
from trustsolve.modelling.request.validation import validate
from trustsolve.options import Options
from trustsolve.preparation import find_method
from trustsolve.solver.methods.method import Method
from trustsolve.solver.methods.registry import METHODS

Settings = Mapping[str, Any]

_FAIR = {"tolerance": 1e-6}  # the methods' own defaults differ
_ALL_OPTIONS = [*{name: None for m in METHODS.values() for name in m.options.model_fields}]


@dataclass(frozen=True)
class Entrant:
    label: str
    method: Method
    own_options: Settings

    @classmethod
    def parse(cls, text: str) -> "Entrant":
        """From `name`, or `name:option=value,option=value`."""
        name, _, rest = text.partition(":")
        method = find_method(name)
        options = assignments(rest.replace(":", ",").split(","), method.name)
        validate(method.options, options, [*method.options.model_fields], [method.name])
        return cls(text if options else method.name, method, options)

    def options(self, shared: Settings) -> dict[str, Any]:
        """Those of the shared options that its method has, under its own. They are checked."""
        schema = self.method.options
        known = {name: value for name, value in shared.items() if name in schema.model_fields}
        options = _FAIR | known | dict(self.own_options)
        validate(schema, options, [*schema.model_fields], ["options"])
        return options


def entrants(texts: Sequence[str]) -> list[Entrant]:
    """Every method, if none is named."""
    parsed = map(Entrant.parse, texts or METHODS)
    return list({entrant.label: entrant for entrant in parsed}.values())


def assignments(texts: Iterable[str], field: str) -> dict[str, str]:
    """The values stay text, which an option reads as it does a YAML file's."""
    found: dict[str, str] = {}
    for text in filter(str.strip, texts):
        name, _, value = (part.strip() for part in text.partition("="))
        if not (name and value):
            raise invalid(field, f"expected option=value, but found {quote(text)}")
        if name in found:
            raise invalid(field, f"{quote(name)} is given twice")
        found[name] = value
    return found


def check_shared(shared: Settings) -> None:
    """Each option must be of use to some method, whether or not that one is compared."""
    unknown = {name: value for name, value in shared.items() if name not in _ALL_OPTIONS}
    validate(Options, unknown, _ALL_OPTIONS, ["options"])
    accepted: set[str] = set()
    errors: dict[str, InvalidRequest] = {}
    for entrant in entrants([]):
        try:
            accepted |= entrant.options(shared).keys()
        except InvalidRequest as error:
            errors = dict.fromkeys(entrant.method.options.model_fields, error) | errors
    if refused := [name for name in shared if name not in accepted]:
        raise errors[refused[0]]
