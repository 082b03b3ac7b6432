import math
import sys

import httpx
import pytest

import trustsolve
from tests.support.problems import EXAMPLES, HS71_MINIMUM
from tests.support.services import eventually, free_port
from trustsolve_cli.inputs.files import read_request_file


def objective(value, tolerance=1e-6):
    return lambda result: result.objective == pytest.approx(value, rel=tolerance, abs=1e-9)


def has_only_the_two_rows_binding(result):
    prices = [constraint.multiplier for constraint in result.constraints]
    return result.objective == pytest.approx(prices[0] / 2 + prices[1] * 0.07 / 2, rel=1e-4)


EXPECTED = {
    "can": objective(6 * math.pi * (330 / (2 * math.pi)) ** (2 / 3)),
    "chemical_equilibrium": objective(-47.76109),
    "curve_fit": lambda r: list(r.variables.values()) == pytest.approx([10, 1.2, 0.2], rel=5e-3),
    "decay": lambda r: list(r.variables.values()) == pytest.approx([400, 6.5, 30], rel=0.1),
    "hanging_chain": objective(-0.3026, 1e-3),  # the centroid of the catenary
    "hs71": objective(HS71_MINIMUM),
    "control_in_steps": objective(2),
    "kinetics": lambda r: (
        [r.variables[k] for k in ("k1", "k2", "A0")] == pytest.approx([0.15, 0.04, 12], rel=0.05)
    ),
    "optimal_control": objective(6.53732998, 1e-6),
    "plant_location": lambda r: r.is_global and sum(r.variables["open"].values()) == 2,
    "portfolio": has_only_the_two_rows_binding,  # Euler's theorem for a quadratic form
    "rosenbrock": objective(0),
    "spring_design": objective(0.0126652, 1e-5),
}
FILES = sorted([*EXAMPLES.glob("*.json"), *EXAMPLES.glob("*.yaml")])


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_request_file(path):
    result = trustsolve.solve(read_request_file(str(path)))
    assert result.outcome == "optimal"
    # Every thrust is at a bound, so the prices of the cart's motion are indeed not unique.
    expected = ["The prices of subject_to.force"] * (path.stem == "control_in_steps")
    assert [warning.partition(" (")[0] for warning in result.warnings] == expected
    assert EXPECTED[path.stem](result), result


def test_the_service_that_calls_trustsolve(service, deployment):
    port = free_port()
    command = [sys.executable, "-m", "uvicorn", "--app-dir", str(EXAMPLES), "--port", str(port)]
    deployment.start([*command, "can_service:app"], url=service.url)
    with httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False, timeout=60) as http:
        can = eventually(lambda: http.get("/can?millilitres=330")).json()
        assert can["height"] == pytest.approx(2 * can["radius"], rel=1e-6)
        assert "radius <= 4.5" in http.get("/can?millilitres=5000").json()["detail"]
