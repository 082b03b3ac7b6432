"""What the contracts for import-linter in pyproject.toml cannot say."""

import ast
import json
import subprocess
import sys

from service.app import openapi_text
from tests.support.services import ROOT


def imported_by(package):
    for path in (ROOT / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_the_solvers_are_our_own():
    assert not [
        name for name in imported_by("trustsolve") if name.startswith(("scipy.optimize", "casadi"))
    ]


def test_no_process_loads_a_library_that_it_does_not_need():
    for module, library in [
        ("service.__main__", "sympy"),
        ("trustsolve.local", "sympy"),
        ("trustsolve.local", "scipy.special"),
        ("trustsolve_cli.commands.launch", "numpy"),
        ("trustsolve_cli.app, trustsolve_cli.commands.solving", "redis"),
        ("trustsolve_cli.main", "pydantic"),
    ]:
        code = f"import sys, {module}; sys.exit({library!r} in sys.modules)"
        assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_the_openapi_file_is_current():
    stored = (ROOT / "openapi/openapi.json").read_text("utf-8")
    assert stored == openapi_text(), "run `make openapi`"


def test_a_generated_client_may_leave_out_what_has_a_default():
    schemas = json.loads(openapi_text())["components"]["schemas"]
    fields = [
        f
        for name in ("Request", "Variable", "Options")
        for f in schemas[name]["properties"].values()
    ]
    assert [field for field in fields if "default" in field] == []
    assert "`3000`" in schemas["Options"]["properties"]["max_iterations"]["description"]


def test_no_schema_names_itself():
    schemas = json.loads(openapi_text())["components"]["schemas"]
    assert [name for name in schemas if f'/schemas/{name}"' in json.dumps(schemas[name])] == []


def test_each_event_names_the_schema_of_its_data():
    answer = json.loads(openapi_text())["paths"]["/jobs/{id}/events"]["get"]["responses"]["200"]
    events = [
        each["properties"] for each in answer["content"]["text/event-stream"]["itemSchema"]["oneOf"]
    ]
    assert {
        e["event"]["const"]: e["data"]["contentSchema"]["anyOf"][0]["$ref"].split("/")[-1]
        for e in events
    } == {
        "status": "JobSummary",
        "iteration": "Iteration",
        "result": "Result",
    }
