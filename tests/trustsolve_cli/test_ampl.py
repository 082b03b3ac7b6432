"""AMPL's protocol, through real Pyomo and by hand."""

import json
import os
import socket
import subprocess
import time
from pathlib import Path

import pyomo.environ as pyo
import pytest
from pyomo.common import Executable
from pyomo.contrib import appsi

from tests.support.nl_files import SMALL, text
from tests.support.services import TRUSTSOLVE
from tests.support.terminal import trustsolve
from trustsolve_cli.commands.ampl.options import gather, translate
from trustsolve_cli.commands.ampl.protocol import answer

FRONT_ENDS = {
    "trustsolve": lambda: pyo.SolverFactory("trustsolve"),
    "ipopt": lambda: pyo.SolverFactory("ipopt", executable=TRUSTSOLVE),
    "ipopt_v2": lambda: pyo.SolverFactory("ipopt_v2", executable=TRUSTSOLVE),
}


@pytest.fixture(autouse=True)
def _on_the_path(monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(TRUSTSOLVE).parent}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.delenv("TRUSTSOLVE_URL", raising=False)


@pytest.fixture
def stub(tmp_path):
    (tmp_path / "a.b.nl").write_text(SMALL)
    return tmp_path / "a.b"


def tank(sense=pyo.minimize):
    """The least sheet metal for a volume of 36, with a height of at most 1."""
    model = pyo.ConcreteModel()
    model.side, model.height = (
        pyo.Var(bounds=(0, None), initialize=3),
        pyo.Var(bounds=(0, 1), initialize=1),
    )
    model.floor = pyo.Expression(expr=model.side**2)
    metal = model.floor + 4 * model.side * model.height
    model.cost = pyo.Objective(expr=metal if sense == pyo.minimize else -metal, sense=sense)
    model.volume = pyo.Constraint(expr=model.floor * model.height >= 36)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


def sol(stub, *arguments):
    assert answer("trustsolve", [str(stub), *arguments]) == 0
    return Path(f"{stub}.sol").read_text()


@pytest.mark.parametrize("front_end", FRONT_ENDS)
def test_pyomo_gets_values_and_duals(front_end):
    model, options = tank(), {"tol": 1e-9, "linear_solver": "ma57", "max_iter": 200}
    results = FRONT_ENDS[front_end]().solve(model, options=options)
    assert pyo.check_optimal_termination(results)
    assert (model.side.value, model.height.value) == pytest.approx((6, 1))
    assert model.dual[model.volume] == pytest.approx(4 / 3)


@pytest.mark.parametrize(("sense", "sign"), [(pyo.minimize, 1), (pyo.maximize, -1)])
def test_the_signs_follow_the_sense_also_on_a_server(sense, sign, service, monkeypatch):
    monkeypatch.setenv("TRUSTSOLVE_URL", service.url)
    model, earlier = tank(sense), service.http.get("/jobs").json()["jobs"][:1]
    model.ipopt_zL_out, model.ipopt_zU_out = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in "LU")
    pyo.SolverFactory("trustsolve").solve(model, symbolic_solver_labels=True)
    prices = (
        model.dual[model.volume],
        model.ipopt_zL_out[model.height],
        model.ipopt_zU_out[model.height],
    )
    assert prices == pytest.approx((sign * 4 / 3, 0, sign * -24))
    _, *others = service.http.get("/jobs").json()["jobs"]
    assert [job["id"] for job in others[:1]] == [job["id"] for job in earlier]


def test_pyomo_hears_which_constraints_conflict():
    model = tank()
    model.plot = pyo.Constraint(expr=model.floor <= 25)
    solver = pyo.SolverFactory("trustsolve")
    results = solver.solve(model, symbolic_solver_labels=True, load_solutions=False)
    assert results.solver.termination_condition == "infeasible"
    assert "volume and plot" in results.solver.message


def test_the_layout_of_a_sol_file(stub):
    message, in_ipopts_words, *lines = sol(stub).split("\n")
    assert in_ipopts_words == "(Optimal Solution Found.)"
    assert message.startswith("trustsolve 0.1.0: optimal; objective 0.13")
    assert lines[:10] == ["", "Options", "3", "1", "1", "0", "2", "2", "2", "2"]
    assert [*map(float, lines[10:14])] == pytest.approx([0, -0.4, 2.8, 0.7])
    assert lines[14:17] == ["objno 0 0", "suffix 4 2 13 0 0", "ipopt_zU_out"]


def test_a_tolerance_in_the_header_is_repeated(stub):
    Path(f"{stub}.nl").write_text(SMALL.replace("g3 1 1 0", "g3 1 3 0 1e-07"))
    assert sol(stub).split("\n")[4:13] == ["5", "1", "3", "0", "2", "2", "2", "2", "1e-07"]


def test_no_printed_line_begins_with_a_digit(stub, capsys):
    sol(stub, "mu_init=0.1")
    lines = capsys.readouterr().out.splitlines()
    assert "These options have no effect here: mu_init." in lines
    assert not [line for line in lines if line.lstrip()[0].isdigit()]
    sol(stub, "print_level=0")
    assert len(capsys.readouterr().out.splitlines()) == 1


def test_options_from_a_file_the_environment_and_the_arguments(tmp_path):
    (tmp_path / "my.opt").write_text("tol 1d-4 # loose\nmaxit 7\nmax_wall_time 9\n")
    environment = [f'max_iter 3e0 option_file_name="{tmp_path}/my.opt" method = conic']
    settings = translate(gather(environment, ['max_cpu_time="20"', "horizon_cap=0", "bare"]))
    assert (settings.method, settings.ignored) == ("conic", ["bare"])
    assert settings.options == {
        "tolerance": 1e-4,
        "max_iterations": 3,
        "time_limit": 9,
        "horizon_cap": "0",
    }


@pytest.mark.parametrize(
    ("nl", "arguments", "ending", "words"),
    [
        (SMALL, ["max_iter=0"], "objno 0 470", "iteration limit"),
        (text("O0 0; o44; v0; b; 3", 1), ["max_iter=1"], "objno 0 400", "iteration limit"),
        (SMALL, ["obj_scaling_factor=-1"], "objno 0 560", "would maximize"),
        (text("O0 0; v0; b; 3", 1), [], "objno 0 300", "unbounded"),
        (SMALL, ["tol=low"], "0\n2\n0\nobjno 0 560", "tol: expected a number"),
        (text("S0 1 sos; 0 1; b; 3", 1), [], "0\n1\n0\nobjno 0 560", "SOS"),
        ("nonsense", [], "objno 0 560", "line 1"),
    ],
)
def test_every_ending_is_told_in_the_sol_file(stub, nl, arguments, ending, words):
    Path(f"{stub}.nl").write_text(nl)
    written = sol(stub, *arguments)
    assert (f"\n{ending}\n" in written, words in written.split("\n")[0]) == (True, True)


def test_a_server_that_is_away_is_named_and_not_replaced(stub, monkeypatch):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        monkeypatch.setenv("TRUSTSOLVE_URL", f"http://127.0.0.1:{deaf.getsockname()[1]}")
        written = sol(stub)
    assert ("objno 0 560" in written, "TRUSTSOLVE_URL" in written) == (True, True)


def test_as_ampl_calls_it(stub):
    environment = os.environ | {"trustsolve_options": "version max_iter=0"}
    subprocess.run([TRUSTSOLVE, stub, "-AMPL"], env=environment, check=True, capture_output=True)
    assert "objno 0 470" in Path(f"{stub}.sol").read_text()


def test_a_time_limit_counts_from_the_start_of_the_process(stub):
    assert answer("trustsolve", [str(stub), "max_wall_time=5"], time.monotonic() - 6) == 0
    assert "Stopped after 5 s" in Path(f"{stub}.sol").read_text()


def test_ampls_own_sos_is_only_a_hint_beside_its_binaries(stub):
    items = "S0 2 sos; 0 1; 1 1; O0 1; o0; v0; v1; b; 0 0 1; 0 0 1"
    Path(f"{stub}.nl").write_text(text(items, 2, integers="1 0 0 0 0"))
    assert "optimal; objective 2;" in sol(stub)


def test_pyomos_appsi_interface():
    solver, model = appsi.solvers.Ipopt(), tank()
    solver.config.executable = Executable("trustsolve")
    assert solver.solve(model).termination_condition.name == "optimal"
    assert (model.side.value, solver.get_duals()[model.volume]) == pytest.approx((6, 4 / 3))


def test_under_the_name_ipopt_it_stands_in_whole(stub, tmp_path, monkeypatch, capsys):
    (link := tmp_path / "ipopt").symlink_to(TRUSTSOLVE)
    (tmp_path / "ipopt.opt").write_text("max_iter 0\n")
    monkeypatch.chdir(tmp_path)
    assert pyo.SolverFactory("ipopt_v2", executable=str(link)).available()
    subprocess.run([link, stub, "-AMPL"], check=True, capture_output=True)
    assert "iteration limit" in Path(f"{stub}.sol").read_text()
    assert "objno 0 0" in sol(stub)
    assert "ipopt.opt is not read" in capsys.readouterr().out


def test_solve_takes_a_file_with_the_names_that_fit(stub, where):
    Path(f"{stub}.col").write_text("long\nwide\n")
    Path(f"{stub}.row").write_text("left from another model\n")
    result = json.loads(trustsolve("solve", f"{stub}.nl", "--json", *where).stdout)
    assert result["variables"] == pytest.approx({"long": 2.8, "wide": 0.7})
    assert result["constraints"][0]["name"] is None


def test_a_posted_file_is_checked_and_solved_again_warm(service):
    report = service.http.post("/check", json={"nl": SMALL}).json()
    assert (report["goal"], report["sizes"]["equalities"]) == ("minimize", 1)
    first = service.solve({"nl": SMALL})
    again = service.solve({"warm_start": first["id"], "options": {"tolerance": 1e-6}})
    assert again["result"]["variables"]["x"] == pytest.approx([2.8, 0.7])
    assert again["result"]["iterations"] < first["result"]["iterations"]


@pytest.mark.parametrize("front_end", ["trustsolve", "ipopt_v2"])
def test_pyomo_with_integers(front_end):
    model = tank()
    model.side.domain, model.volume = pyo.Integers, model.floor * model.height >= 40
    FRONT_ENDS[front_end]().solve(model)
    assert (model.side.value, model.height.value) == (7, pytest.approx(40 / 49))
    assert model.dual[model.volume] == pytest.approx(4 / 7)


def test_pyomos_piecewise_is_solved():
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0, 10)), pyo.Var()
    points, costs = [0, 1, 3, 6, 10], [0, 9, 12, 13, 40]
    model.curve = pyo.Piecewise(model.y, model.x, pw_pts=points, f_rule=costs, pw_constr_type="EQ")
    model.need, model.cost = pyo.Constraint(expr=model.x >= 2), pyo.Objective(expr=model.y)
    assert pyo.check_optimal_termination(pyo.SolverFactory("trustsolve").solve(model))
    assert (model.x.value, model.y.value) == pytest.approx((2, 10.5))
