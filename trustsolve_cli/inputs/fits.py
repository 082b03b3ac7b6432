"""The request that `trustsolve fit` is short for."""

import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from trustsolve.errors import invalid, quote, suggestion
from trustsolve.modelling.request.body import decode_text
from trustsolve.modelling.request.schema import read_request
from trustsolve_cli.inputs.data_files import with_data_read
from trustsolve_cli.inputs.overrides import overridden


def fit_request(
    file: str,
    models: list[str],
    form: Mapping[str, str | list[str] | None],
    starts: Sequence[str],
    settings: Sequence[str],
) -> dict[str, Any]:
    if "~" in file and not any("~" in model for model in models):
        raise invalid("", "give the file first, and then the model")
    model, given = models[0] if len(models) == 1 else models, {k: v for k, v in form.items() if v}
    request: dict[str, Any] = {"fit": {"model": model, **given} if given else model}
    if file == "-":
        request["data"] = decode_text(sys.stdin.buffer.read())
    else:
        request = with_data_read(request | {"data": file}, Path())
    fixed = [each for each in settings if not each.startswith("options.")]
    fitted = [*read_request(request).all_variables] if starts or fixed else []
    for field, flag, pairs in ("variables", "--start", starts), ("parameters", "--set", fixed):
        request |= {field: dict(_pair(each, flag, fitted) for each in pairs)} if pairs else {}
    return overridden(request, None, [each for each in settings if each not in fixed])


def _pair(text: str, flag: str, fitted: list[str]) -> tuple[str, str]:
    name, _, value = map(str.strip, text.partition("="))
    if not value:
        raise invalid(flag, f"expected NAME=VALUE, but found {quote(text)}")
    if name not in fitted:
        raise invalid(flag, f"the model fits no {quote(name)}{suggestion(name, fitted)}")
    return name, value
