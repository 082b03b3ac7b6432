"""All that the page shows of a draft: how it is read, or what is wrong with it."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

from pydantic_core import to_json

from service.intake.admission import AdmissionRules, described, prepared
from service.intake.overlay import BuildsOnJob
from service.page.drafts import Draft, Reading
from service.page.previews import previews
from trustsolve.errors import InvalidRequest

_MOST_NUMBERS = 300


def check_draft(body: bytes, rules: AdmissionRules) -> bytes:
    """A mistake is part of the answer, since the tables are shown beside it."""
    draft = Draft.from_body(body)
    report: dict[str, Any] = {
        "errors": [],
        "tables": [],
        "warnings": [],
        "numbers": [],
        "check": None,
    }
    reading, first = None, None
    try:
        reading = Reading(draft)
        first, *others = reading.requests(rules)
        try:
            report["check"] = described(first, rules)
        except InvalidRequest:
            with suppress(InvalidRequest):  # the fault may be the method's alone
                plain = first.model_copy(update={"method": "auto", "options": {}})
                report["check"] = described(plain, rules)
            raise
        for request in others:
            if request.options or request.method not in report["check"].methods:
                prepared(request, rules)
        report["numbers"] = [*islice(_numbers(first.parameters, []), _MOST_NUMBERS)]
    except BuildsOnJob:
        raise
    except InvalidRequest as error:
        report["errors"] = error.errors
    if reading:
        report |= {"tables": [*previews(reading, first)], "warnings": reading.warnings}
    return to_json(report)


def _numbers(values: Any, path: list[str | int]) -> Iterator[dict[str, Any]]:
    """Those that "What if" can change. Single numbers come first."""
    entries = (
        [*values.items()]
        if isinstance(values, dict)
        else [*islice(enumerate(values), _MOST_NUMBERS)]
    )
    yield from (
        {"path": [*path, key], "value": own} for key, own in entries if isinstance(own, int | float)
    )
    for key, own in entries:
        if isinstance(own, dict | list):
            yield from _numbers(own, [*path, key])
