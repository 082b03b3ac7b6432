"""`trustsolve check` and `trustsolve methods`, which solve nothing."""

from trustsolve.local import check_locally
from trustsolve.preparation import find_method
from trustsolve.solver.methods.registry import METHODS
from trustsolve_cli.display.view import View
from trustsolve_cli.exits import mistakes_reported
from trustsolve_cli.inputs.files import read_request_file


def check(file: str, as_json: bool) -> None:
    with mistakes_reported(as_json=as_json) as given:
        given |= read_request_file(file)
        report = check_locally(given)
    if as_json:
        print(report.model_dump_json())
    else:
        View().check(report)


def methods(name: str | None) -> None:
    if name is None:
        width = max(map(len, METHODS))
        print("\n".join(f"{method.name:<{width}}  {method.summary}" for method in METHODS.values()))
        print("\nFor the options of one: trustsolve methods NAME")
        return
    with mistakes_reported():
        method = find_method(name)
    print(
        "\n".join(filter(None, [f"{method.name}: {method.summary}", method.citation])), end="\n\n"
    )
    for option, field in method.options.model_json_schema()["properties"].items():
        print(f"{option}={field['default']}".ljust(24), field.get("description", ""))
