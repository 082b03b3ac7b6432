"""The formulas of a request, each with the field that holds it."""

from collections.abc import Iterator

from trustsolve.language.request import Request, Variable
from trustsolve.language.spellings import plain_name
from trustsolve.language.tokens import Kind, Source
from trustsolve.language.validation import field_name


class Formulas:
    def __init__(self, request: Request) -> None:
        self._request = request
        self._declared: dict[str, Kind] = dict.fromkeys(
            map(plain_name, request.definitions), "definition"
        )
        for name, value in (request.parameters | request.variables).items():
            self._declared[plain_name(name)] = "array" if _is_array(value) else "scalar"

    def definitions(self) -> Iterator[tuple[str, Source]]:
        for name, text in self._request.definitions.items():
            yield plain_name(name), Source(field_name(["definitions", name]), text, self._declared)

    def objective(self) -> Source | None:
        field = "minimize" if self._request.maximize is None else "maximize"
        text = getattr(self._request, field)
        return None if text is None else Source(field, text, self._declared)

    def constraints(self) -> Iterator[tuple[str | None, Source]]:
        """With their names, if they have any."""
        if isinstance(given := self._request.subject_to, dict):
            for name, text in given.items():
                yield name, Source(field_name(["subject_to", name]), text, self._declared)
        else:
            for number, text in enumerate(given):
                yield None, Source(f"subject_to[{number}]", text, self._declared)


def _is_array(value: object) -> bool:
    if isinstance(value, Variable):
        return value.size is not None or list in map(type, (value.start, value.lower, value.upper))
    return isinstance(value, list)
