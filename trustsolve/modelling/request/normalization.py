"""Values as people and their tools write them, put into the form of the schema."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from trustsolve.errors import invalid, quote
from trustsolve.modelling.request.validation import field_name
from trustsolve.modelling.syntax.spellings import SYMBOLS
from trustsolve.modelling.tables.cells import are_codes

_NUMBER = re.compile(r"[-+]?(?:(?:[0-9]++\.?[0-9]*+|\.[0-9]+)(?:e[-+]?[0-9]+)?|inf|infinity)")
_WITH_SEPARATORS = re.compile(r"[-+]?[0-9][0-9.,' ]*[0-9](?:e[-+]?[0-9]+)?")
_NULL_WORDS = {"", "null", "none", "~"}
_DEEPEST = 40

Path = list[str | int]


def normalize(request: Mapping[str, Any]) -> dict[str, Any]:
    """Whatever this does not recognize is left for the schema to refuse."""
    normalized = {field: value for field, value in request.items() if value is not None}
    if isinstance(declared := normalized.get("variables"), Mapping):
        normalized["variables"] = {n: {} if own is None else own for n, own in declared.items()}
    for field in ("variables", "parameters"):
        if field in normalized:
            normalized[field] = _numbers(normalized[field], [field])
    if isinstance(constraint := normalized.get("subject_to"), str):
        normalized["subject_to"] = [constraint] if constraint.strip() else []
    for field in ("minimize", "maximize"):
        if field in normalized:
            normalized[field] = _formula(normalized[field])
    if isinstance(definitions := normalized.get("definitions"), Mapping):
        normalized["definitions"] = {name: _formula(text) for name, text in definitions.items()}
    if isinstance(models := normalized.get("fit"), list) and Mapping in map(_kind, models):
        normalized["fit"] = _as_one_fit(
            [m if _kind(m) is Mapping else {"model": m} for m in models]
        )
    return normalized


def _kind(value: Any) -> type:
    return Mapping if isinstance(value, Mapping) else type(value)


def _as_one_fit(parts: list[Any]) -> dict[str, Any]:
    """Each has its own model and sigma."""
    lists = {field: [part.get(field) for part in parts] for field in ("model", "sigma")}
    others = [{key: value for key, value in part.items() if key not in lists} for part in parts]
    if any(each != others[0] for each in others):
        raise invalid("fit", "the models of a list share their loss and their by")
    return others[0] | lists


def _formula(value: Any) -> Any:
    return repr(value) if type(value) in (int, float) else value


def is_numeral(text: str) -> bool:
    return _NUMBER.fullmatch(text.lower()) is not None and "inf" not in text.lower()


def are_numbers(texts: Sequence[str]) -> bool:
    """A list of codes, such as 01 and 1, is one of labels. They still serve as numbers."""
    return all(map(_looks_like_a_number, texts)) and not (len(texts) > 1 and are_codes(texts))


def _looks_like_a_number(text: str) -> bool:
    """Or like the lack of one."""
    plain = _plain(text)
    return bool(
        plain in _NULL_WORDS or _NUMBER.fullmatch(plain) or _WITH_SEPARATORS.fullmatch(plain)
    )


def _are_labels(entries: Sequence[Any], path: Path) -> bool:
    is_text = path[0] == "parameters" and all(isinstance(entry, str) for entry in entries)
    return is_text and not are_numbers(entries)


def _numbers(value: Any, path: Path) -> Any:
    if len(path) > _DEEPEST:
        return value
    if isinstance(value, Mapping):
        texts = [*value.values()]
        if len(path) > 1 and _are_labels(texts, path) and not all(map(_looks_like_a_number, texts)):
            return {str(key): entry for key, entry in value.items()}
        entries = {str(key): _numbers(entry, [*path, str(key)]) for key, entry in value.items()}
        is_variable = len(path) == 2 and path[0] == "variables"
        return {key: entry for key, entry in entries.items() if not (is_variable and entry is None)}
    if isinstance(value, list | tuple | range):
        if set(map(type, value)) <= {float, int} and path[2:3] != ["size"]:
            return list(value)
        if _are_labels(value, path):
            return value
        return [_numbers(entry, [*path, number]) for number, entry in enumerate(value)]
    if isinstance(value, str):
        value = _read_number(value, path)
    is_size = path[2:3] == ["size"] and isinstance(value, float) and value.is_integer()
    return int(value) if is_size else value


def _plain(text: str) -> str:
    plain = " ".join(text.translate(SYMBOLS).lower().split())
    return plain.replace("∞", "inf").replace(".inf", "inf")


def _read_number(text: str, path: Path) -> float | str | None:
    plain = _plain(text)
    if _NUMBER.fullmatch(plain):
        return float(plain)
    if _WITH_SEPARATORS.fullmatch(plain):
        raise invalid(
            field_name(path),
            f"{quote(text)} is ambiguous: write decimals with a point, and thousands without a "
            "comma or any other separator",
        )
    return None if plain in _NULL_WORDS else text
