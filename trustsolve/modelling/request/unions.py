"""Which member of a union a value is meant to be, so that only that one is complained of."""

from collections.abc import Callable, Mapping
from typing import Any

from pydantic import BaseModel, Discriminator


def form_of(value: Any) -> str:
    if isinstance(value, Mapping | BaseModel):
        return "<object>"
    if not isinstance(value, list | tuple):
        return "<text>" if isinstance(value, str) else "<single>"
    if value and isinstance(value[0], list | tuple | Mapping):
        return "<table>"
    return "<texts>" if value and isinstance(value[0], str) else "<list>"


def flat_form(value: Any) -> str:
    return "<list>" if isinstance(value, list | tuple) else form_of(value)


def column_form(value: Any) -> str:
    """A column of one kind is checked without a call into Python for each cell."""
    kinds = set(map(type, value)) - {type(None)} if isinstance(value, list) else {object}
    return "<list>" if kinds <= {float, int} else "<texts>" if kinds == {str} else "<table>"


def either(expected: str, form: Callable[[Any], str] = form_of) -> Discriminator:
    return Discriminator(form, custom_error_type="form", custom_error_message=expected)
