"""Time a freshly started service beside IPOPT and trust-constr, on small and large problems."""

import json
import math
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean
from typing import Any

from benchmarks import peers
from benchmarks.compare import PROBLEMS
from benchmarks.large import LARGE, Request
from benchmarks.tables import markdown
from benchmarks.translation import translate
from tests.support.services import Deployment

_PEER_SECONDS = 10


@dataclass(frozen=True)
class Race:
    request_to_answer: float
    compile_and_solve: float
    ipopt: peers.Timing
    trust_constr: peers.Timing


def race(service: Any, request: Request) -> Race | None:
    """None if we do not solve it."""
    began = time.perf_counter()
    result = service.http.post("/solve?wait=60", json=request).json()["result"]
    elapsed = time.perf_counter() - began
    if result["outcome"] != "optimal":
        return None
    problem = translate(request)
    theirs = peers.ipopt(problem, _PEER_SECONDS), peers.trust_constr(problem, _PEER_SECONDS)
    return Race(elapsed, sum(result["seconds"].values()), *theirs)


def _ratios(ours: float, race: Race) -> list[float]:
    """Over CasADi + IPOPT, IPOPT's solve alone, and CasADi + trust-constr; NaN if that failed."""
    ipopt, scipy = race.ipopt, race.trust_constr
    theirs = [
        (ipopt, ipopt.set_up + ipopt.solve),
        (ipopt, ipopt.solve),
        (scipy, scipy.set_up + scipy.solve),
    ]
    return [ours / seconds if peer.succeeded else math.nan for peer, seconds in theirs]


def _row(label: str, entered: list[Race | None], measure: str) -> list[str]:
    races = [race for race in entered if race]
    if not races:
        return [label, "not solved", "", "", ""]
    label += f" ({len(races)} solved)" if len(races) < len(entered) else ""
    ours = [getattr(race, measure) for race in races]
    cells = [label, f"{1000 * geometric_mean(ours):.0f}"]
    for column in zip(*map(_ratios, ours, races), strict=True):
        finished = [ratio for ratio in column if not math.isnan(ratio)]
        note = f" ({len(finished)} solved)" if len(finished) < len(column) else ""
        cells.append(f"{geometric_mean(finished):.2f}{note}" if finished else "not solved")
    return cells


def main() -> None:
    small = [json.loads(path.read_text("utf-8")) for path in sorted(PROBLEMS.glob("*.json"))]
    peers.ipopt(translate(small[0]), _PEER_SECONDS)  # loads its library
    with tempfile.TemporaryDirectory() as folder, Deployment(Path(folder)) as deployment:
        service = deployment.serve(workers=1)
        races = [race(service, request) for request in small]
        rows = [
            _row(f"{len(small)} small: compile + solve", races, "compile_and_solve"),
            _row(f"{len(small)} small: request to answer", races, "request_to_answer"),
        ]
        rows += [_row(f"`{f.__name__}`", [race(service, f())], "request_to_answer") for f in LARGE]
    print(
        markdown(
            ["", "ms", "over CasADi + IPOPT", "over IPOPT's solve alone", "over trust-constr"], rows
        )
    )


if __name__ == "__main__":
    main()
