"""A draft is a request as it was typed, with the files that it names."""

import json
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Self

from pydantic import Base64Bytes, BaseModel, ConfigDict, Field
from pydantic_core import to_json

from service.intake.admission import AdmissionRules, read_body
from service.intake.decoding import decoded
from trustsolve.errors import InvalidRequest, Mistake, invalid, quote, shorten
from trustsolve.modelling.files.table_files import (
    TableFile,
    field_of,
    is_a_file_name,
    read_table_file,
    tables_in,
    with_table,
)
from trustsolve.modelling.files.yaml_text import decode_yaml
from trustsolve.modelling.nl.contents import as_field
from trustsolve.modelling.request.body import NotJSON, decode_json
from trustsolve.modelling.request.schema import Request
from trustsolve.modelling.request.validation import field_name, validate


class Draft(BaseModel):
    model_config = ConfigDict(extra="forbid")

    text: str
    files: dict[str, Base64Bytes] = {}
    methods: list[str] = Field(default=[], max_length=20)
    """If there are any, each stands in turn for the request's own."""

    @classmethod
    def from_body(cls, body: bytes) -> Self:
        return validate(cls, decoded(body), [*cls.model_fields])

    def file(self, field: str, path: str) -> bytes:
        """A browser knows a file by its name alone."""
        name = path.replace("\\", "/").rpartition("/")[2]
        if name not in self.files:
            raise invalid(
                field, f"the file {quote(name)} is not here; open it, or drop it on the page"
            )
        return self.files[name]


class Reading:
    """A draft's fields with the files in their places, as far as these can be read."""

    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        self.warnings: list[str] = []
        self.mistakes: list[Mistake] = []
        self.typed = self._decoded(draft.text)
        self.fields = self.typed
        self.files: dict[str | None, TableFile | None] = {}
        """Of each table that names a file. None if that cannot be read."""
        for name, table in tables_in(self.typed).items():
            if is_a_file_name(table):
                self._read_file(name, table.strip())
        if is_a_file_name(model := self.typed.get("nl")) and str(model).endswith(".nl"):
            self.fields = self.fields | {"nl": as_field(draft.file("nl", str(model)))}
        self.mistakes += _broken_collections(self.typed)
        if len(draft.methods) > 1 and "method" in self.typed:
            self.warnings.append("The methods that are ticked run in place of the field method.")

    def requests(self, rules: AdmissionRules) -> list[Request]:
        """One for each method."""
        if self.mistakes:
            raise InvalidRequest(*self.mistakes)
        request = read_body(json.dumps(self.fields).encode(), rules)
        name = {} if request.name else {"name": self._name(request)}
        methods = [{"method": method} for method in self.draft.methods] or [{}]
        return [request.model_copy(update=name | method) for method in methods]

    def _decoded(self, text: str) -> dict[str, Any]:
        try:
            fields = decode_json(text.encode())
        except NotJSON:
            fields = decode_yaml(text, self.warnings.append) or {}
        if not isinstance(fields, dict):
            raise invalid("", "expected a request, with fields such as variables and minimize")
        return fields

    def _read_file(self, name: str | None, file: str) -> None:
        self.files[name] = None
        try:
            found = self.files[name] = read_table_file(self.fields, name, self.draft.file)
            is_by_column = file.endswith(".json")
            table = decode_json(found.text.encode()) if is_by_column else found.text
        except InvalidRequest as error:
            self.mistakes += [replace(each, field=field_of(name)) for each in error.errors]
            self.files[name] = None
        else:
            self.fields = with_table(self.fields, name, table)
            self.warnings += filter(None, [found.note])

    def _name(self, request: Request) -> str:
        files = [shorten(tables_in(self.typed)[name].strip()) for name in self.files]
        return ", ".join([default_name(request), *files[:2]])[:255]


def default_name(request: Request) -> str:
    if request.fit_form:
        return shorten(request.fit_form.models[0].text)
    for goal in ("minimize", "maximize"):
        if formula := getattr(request, goal):
            return f"{goal} {shorten(' '.join(formula.split()))}"
    return (
        "an .nl model" if request.nl else f"solve for {shorten(', '.join(request.all_variables))}"
    )


def _broken_collections(fields: dict[str, Any]) -> Iterator[Mistake]:
    """The form can keep `{oak: 4` only as a text. Where no formula may stand, this says why."""
    places: list[tuple[list[str], Any]] = []
    for section in ("parameters", "time", "options", "variables"):
        for name, value in (
            entries.items() if isinstance(entries := fields.get(section), dict) else ()
        ):
            if section != "variables":
                places.append(([section, name], value))
            elif isinstance(value, dict):
                places += [([section, name, key], value.get(key)) for key in ("over", "values")]
    for path, value in places:
        if isinstance(value, str) and value.lstrip().startswith(("[", "{")):
            try:
                decode_yaml(value)
            except InvalidRequest as error:
                yield Mistake(field_name(path), error.errors[0].message)
        elif isinstance(value, str) and path[0] == "parameters" and "\n" in value.strip():
            yield Mistake(
                field_name(path), "write a list as [1, 2, 3], or give a table as the data"
            )


def as_json(request: Request) -> str:
    """With a line for each field, since the page also shows it as code."""
    fields = request.model_dump(exclude_unset=True).items()
    lines = (f'  "{name}": {json.dumps(value, ensure_ascii=False)}' for name, value in fields)
    return "{\n" + ",\n".join(lines) + "\n}"


def draft_requests(body: bytes, rules: AdmissionRules) -> bytes:
    """A list of texts, so that the page can post each without reading it."""
    return to_json([*map(as_json, Reading(Draft.from_body(body)).requests(rules))])
