"""Run methods on a folder of request files; write a table and performance profiles."""

import argparse
import json
import math
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import numpy as np

import trustsolve
from benchmarks import profiles
from benchmarks.tables import markdown
from service.cli.csv_output import write_csv
from trustsolve import InvalidProblem, Result
from trustsolve.language.body import decode_json
from trustsolve.language.validation import validate
from trustsolve.methods.registry import find_method

PROBLEMS = Path(__file__).with_name("problems")

MEASURES: dict[str, Callable[[Result], float]] = {
    "iterations": lambda result: max(1, result.iterations),
    "evaluations": lambda result: sum(result.evaluations.model_dump().values()),
    "seconds": lambda result: result.seconds.solve,
}

Results = Mapping[str, Sequence[Result | None]]
"""By problem, one for each entrant; None where its method does not take the problem."""


@dataclass(frozen=True)
class Entrant:
    label: str
    method: str
    options: dict[str, Any]

    @classmethod
    def parse(cls, label: str, common: Mapping[str, Any]) -> "Entrant":
        """From `name` or `name:option=value,option=value`."""
        name, _, assignments = label.partition(":")
        options = dict(common)
        for assignment in filter(None, assignments.split(",")):
            option, _, text = assignment.partition("=")
            try:
                options[option] = json.loads(text)
            except ValueError:
                options[option] = text
        schema = find_method(name).options
        validate(schema, options, [*schema.model_fields], [label])
        return cls(label, name, options)

    def solve(self, request: Mapping[str, Any]) -> Result | None:
        own = {"method": self.method, "options": self.options}
        try:
            return trustsolve.solve({**request, **own})
        except InvalidProblem as error:
            if error.errors[0].field == "method":
                return None
            raise


def run(folder: Path, entrants: Sequence[Entrant]) -> Results:
    results = {}
    for path in sorted(folder.glob("*.json")):
        try:
            request = decode_json(path.read_bytes())
            if not isinstance(request, dict):
                sys.exit(f"{path}: expected a JSON object")
            results[path.stem] = [entrant.solve(request) for entrant in entrants]
        except InvalidProblem as error:
            sys.exit(f"{path}: {error}")
    return results


def costs(results: Results, measure: str) -> np.ndarray[Any, Any]:
    """A row for each problem that every entrant takes. Not reaching `optimal` costs infinity."""
    cost = MEASURES[measure]
    rows = [[r for r in row if r] for row in results.values() if all(row)]
    return np.array(
        [[cost(r) if r.outcome == "optimal" else math.inf for r in row] for row in rows]
    )


def summary(results: Results, labels: Sequence[str]) -> str:
    iterations, rows = costs(results, "iterations"), []
    for number, label in enumerate(labels):
        taken = [result for row in results.values() if (result := row[number])]
        solved = sum(result.outcome == "optimal" for result in taken)
        both = [(r[number], r[0]) for r in iterations if max(r[number], r[0]) < math.inf]
        tally = [sum(np.sign(own - first) == side for own, first in both) for side in (-1, 0, 1)]
        mean = f"{geometric_mean(own / first for own, first in both):.2f}" if both else ""
        rows.append([label, f"{solved} of {len(taken)}", " / ".join(map(str, tally)), mean])
    against = f"fewer / as many / more iterations than {labels[0]}"
    return markdown(["method", "solved", against, "geometric mean of the ratio"], rows)


def _cell(result: Result | None) -> str:
    if result is None or result.outcome != "optimal":
        return result.outcome if result else ""
    return f"{result.iterations} ({result.objective:.6g})"


def write(results: Results, labels: Sequence[str], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    details = markdown(
        ["iterations (objective)", *labels], ([p, *map(_cell, r)] for p, r in results.items())
    )
    (folder / "table.md").write_text(f"{summary(results, labels)}\n{details}", "utf-8")
    rows: list[list[object]] = [["problem", "method", "outcome", "objective", *MEASURES]]
    for problem, row in results.items():
        for label, result in zip(labels, row, strict=True):
            if result:
                measured = [measure(result) for measure in MEASURES.values()]
                rows.append([problem, label, result.outcome, result.objective, *measured])
    with (folder / "results.csv").open("w", newline="", encoding="utf-8") as file:
        write_csv(file, rows)
    if any(all(row) for row in results.values()):
        profiles.draw(
            {name: costs(results, name) for name in MEASURES}, labels, folder / "profiles.svg"
        )


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="+", help="each as name, or as name:option=value,...")
    parser.add_argument(
        "--problems", type=Path, default=PROBLEMS, help="a folder of *.json requests"
    )
    parser.add_argument("--out", type=Path, default=Path("build/comparison"))
    parser.add_argument("--tolerance", type=float, default=1e-6, help="the same for every method")
    parser.add_argument("--time-limit", type=float, default=10)
    given = parser.parse_args(arguments)
    common = {"tolerance": given.tolerance, "time_limit": given.time_limit}
    try:
        entrants = [Entrant.parse(label, common) for label in given.methods]
    except InvalidProblem as error:
        parser.error(str(error))
    results = run(given.problems, entrants)
    if not results:
        parser.error(f"there is no *.json file in {given.problems}")
    write(results, given.methods, given.out)
    print(summary(results, given.methods), f"Details and profiles are in {given.out}.", sep="\n")


if __name__ == "__main__":
    main()
