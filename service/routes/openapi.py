"""What FastAPI cannot work out for the OpenAPI file, since the routes read their own bodies."""

import json
from typing import Any

from fastapi import FastAPI
from pydantic.json_schema import models_json_schema

from service.schemas import ErrorBody
from trustsolve.modelling.request.batches import BatchRequest
from trustsolve.solver.methods.registry import METHODS

_REFERENCE = "#/components/schemas/{model}"

_EXAMPLES = {
    "constrained": {
        "summary": "Problem 71 of Hock and Schittkowski",
        "value": {
            "parameters": {"demand": 25},
            "variables": {"x": {"start": [1, 5, 5, 1], "lower": 1, "upper": 5}},
            "minimize": "x[0]*x[3]*(x[0] + x[1] + x[2]) + x[2]",
            "subject_to": ["prod(x) >= demand", "sum(x^2) == 40"],
        },
    },
    "equations": {
        "summary": "Two equations, with no objective",
        "value": {"variables": {"x": 1, "y": 2}, "subject_to": ["x^2 + y^2 == 25", "x*y == 12"]},
    },
}
_BATCH_EXAMPLES = {
    "sweep": {
        "value": {
            "problem": _EXAMPLES["constrained"]["value"],
            "parameters": [{"demand": 24}, {"demand": 26}],
        }
    }
}
_ERROR_EXAMPLE = {
    "title": "Invalid problem",
    "status": 422,
    "detail": "minimize, column 7: unknown name 'yy'; did you mean 'y'?",
    "errors": [
        {"field": "minimize", "column": 7, "message": "unknown name 'yy'; did you mean 'y'?"}
    ],
}


def request_body(model: str) -> dict[str, Any]:
    """The `openapi_extra` of a route whose body is this model."""
    content = {
        "schema": {"$ref": _REFERENCE.format(model=model)},
        "examples": _EXAMPLES if model == "Request" else _BATCH_EXAMPLES,
    }
    return {"requestBody": {"required": True, "content": {"application/json": content}}}


def complete(app: FastAPI) -> None:
    """Have the app's document describe the errors and each method's options too."""
    generate = app.openapi

    def completed() -> dict[str, Any]:
        if app.openapi_schema is None:
            _add_schemas(generate()["components"]["schemas"])
            _describe_events(generate()["paths"]["/jobs/{id}/events"]["get"]["responses"]["200"])
        return generate()

    app.openapi = completed  # type: ignore[method-assign]


def _describe_events(response: dict[str, Any]) -> None:
    def event(name: str, *forms: dict[str, str]) -> dict[str, Any]:
        data = {"type": "string", "contentMediaType": "application/json"}
        fields = {"event": {"const": name}, "data": data | {"contentSchema": {"anyOf": [*forms]}}}
        return {"type": "object", "properties": fields, "required": list(fields)}

    job, row, result = (
        {"$ref": _REFERENCE.format(model=name)} for name in ("JobSummary", "Iteration", "Result")
    )
    response["content"]["text/event-stream"]["itemSchema"] = {
        "oneOf": [
            event("status", job),
            event("iteration", row),
            event("result", result, {"type": "null"}),
        ],
    }


def _add_schemas(schemas: dict[str, Any]) -> None:
    options = list(dict.fromkeys(method.options for method in METHODS.values()))
    models = [(model, "validation") for model in (ErrorBody, BatchRequest, *options)]
    schemas |= models_json_schema(models, ref_template=_REFERENCE)[1]["$defs"]  # type: ignore[arg-type]
    schemas["BatchRequest"]["properties"]["problem"] = {"$ref": _REFERENCE.format(model="Request")}
    schemas["ErrorBody"]["examples"] = [_ERROR_EXAMPLE]
    fields = schemas["Request"]["properties"]
    schemas["BatchRequest"]["properties"]["parameters"]["items"] = {
        "type": "object",
        "additionalProperties": fields["parameters"]["additionalProperties"],
    }
    del fields["options"]["additionalProperties"]  # it would let a typed client misspell one
    fields["options"]["anyOf"] = [{"$ref": _REFERENCE.format(model=o.__name__)} for o in options]
    fields["method"]["enum"] = list(METHODS)
    fields["method"]["description"] = "\n".join(
        f"- `{method.name}`: {method.summary} Options: {method.options.__name__}."
        + (f" An augmented Lagrangian takes {method.outer_part}." if method.outer_part else "")
        + (f" From {method.citation}" if method.citation else "")
        for method in METHODS.values()
    )
    _describe_leniency(schemas, [model.__name__ for model in options])
    for name in ("Request", "Variable", *(model.__name__ for model in options)):
        _state_defaults_in_words(schemas[name])
    for name, schema in schemas.items():
        schemas[name] = _without_reference(schema, {"$ref": _REFERENCE.format(model=name)})


def _without_reference(schema: Any, reference: dict[str, str]) -> Any:
    """TypeScript cannot compile a generated type that names itself, so deeper entries are open."""
    if isinstance(schema, list):
        return [_without_reference(part, reference) for part in schema]
    if not isinstance(schema, dict):
        return schema
    if schema == reference:
        return {"description": "The same again, for the next axis."}
    return {key: _without_reference(part, reference) for key, part in schema.items()}


def _state_defaults_in_words(schema: dict[str, Any]) -> None:
    """Generators of TypeScript make every property that has a `default` required."""
    for field in schema["properties"].values():
        if (default := field.pop("default", None)) is not None:
            words = f"The default is `{json.dumps(default)}`.", field.get("description")
            field["description"] = "\n\n".join(filter(None, words))


def _describe_leniency(schemas: dict[str, Any], options: list[str]) -> None:
    """Numbers may come as text, a formula as a number, and an optional field as null."""
    for name in ("Request", "Variable", *options):
        _allow_text_for_numbers(schemas[name])
    fields = schemas["Request"]["properties"]
    fields["subject_to"]["anyOf"].append({"type": "string"})
    fields["definitions"]["additionalProperties"] = {"type": ["string", "number"]}
    for goal in ("minimize", "maximize"):
        fields[goal]["anyOf"].append({"type": "number"})
    for name in fields:
        _allow_null(fields[name])
    _allow_null(schemas["Variable"]["properties"]["start"])


def _allow_null(field: dict[str, Any]) -> None:
    form = {
        key: field.pop(key) for key in [*field] if key not in ("title", "description", "default")
    }
    field["anyOf"] = [*(form["anyOf"] if [*form] == ["anyOf"] else [form])]
    if {"type": "null"} not in field["anyOf"]:
        field["anyOf"].append({"type": "null"})


def _allow_text_for_numbers(schema: Any) -> None:
    if isinstance(schema, dict) and "oneOf" in schema:  # an empty list fits two of the forms
        schema["anyOf"] = schema.pop("oneOf")
    if isinstance(schema, dict) and schema.get("type") in ("number", "integer"):
        schema["type"] = [schema["type"], "string"]
    for part in schema.values() if isinstance(schema, dict) else schema:
        if isinstance(part, dict | list):
            _allow_text_for_numbers(part)
