"""Runs the examples in the README and the docs."""

import json
import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import trustsolve
from service.settings import Settings
from tests.support.services import ROOT, needs_curl
from trustsolve.modelling.syntax.vocabulary import ARRAY_FUNCTIONS, REDUCTIONS
from trustsolve.problem.functions import FUNCTIONS
from trustsolve.solver.methods.registry import METHODS
from trustsolve_cli.inputs.files import read_request_file

PAGES = [
    *(ROOT / folder / "README.md" for folder in ("", "benchmarks", "client")),
    *sorted((ROOT / "docs").glob("*.md")),
]
GUIDES = sorted((ROOT / "docs/guides").glob("*.md"))


def blocks(language, wanted):
    return [
        pytest.param(text, id=f"{page.name}-{number}")
        for page in PAGES
        for number, text in enumerate(
            re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.S)
        )
        if re.search(wanted, text)
    ]


def run(command, text, service, folder=ROOT):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    text = text.replace(".venv/bin/", "")
    done = subprocess.run(
        [*command, text.replace("http://localhost:8000", service.url)],
        cwd=folder,
        env=os.environ | {"PATH": path, "NO_PROXY": "127.0.0.1"},
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("text", blocks("json", '"(minimize|maximize|subject_to)":'))
def test_requests_are_solved(text):
    assert trustsolve.solve(json.loads(text)).outcome == "optimal"


@pytest.mark.parametrize("text", blocks("sh", "curl|trustsolve (solve|compare|fit)"))
@needs_curl
@pytest.mark.slow
def test_shell_examples_end_in_a_result(text, service, tmp_path):
    for name in "examples", "benchmarks":
        (tmp_path / name).symlink_to(ROOT / name)
    assert "optimal" in run(["bash", "-euo", "pipefail", "-c"], text, service, tmp_path)


@pytest.mark.parametrize("text", blocks("yaml", "variables:|fit:"))
def test_yaml_requests_are_solved(text, tmp_path):
    (tmp_path / "request.yaml").write_text(text)
    assert trustsolve.solve(read_request_file(str(tmp_path / "request.yaml"))).outcome == "optimal"


@pytest.mark.parametrize("text", blocks("python", "print"))
def test_python_examples_print_what_their_comments_say(text, service):
    promised = re.findall(r"print\(.*\)  # (.*)", text)
    assert run([sys.executable, "-c"], text, service).splitlines() == promised


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("guide", GUIDES, ids=lambda page: page.name)
@needs_curl
@pytest.mark.slow
def test_a_guide_gives_the_answer_and_the_picture_that_it_shows(guide, service, tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    examples = "".join(path.read_text("utf-8") for path in (ROOT / "examples").glob("*.yaml"))
    text, printed = guide.read_text("utf-8"), ""
    for language, block in re.findall(r"```(\w+)\n(.*?)```", text, re.S):
        if language == "sh":
            printed = run(["bash", "-euo", "pipefail", "-c"], block, service, tmp_path)
        elif language == "python":
            printed = run([sys.executable, "-c"], block, service, tmp_path)
            assert printed.splitlines() == re.findall(r"print\(.*\)  # (.*)", block)
        elif language == "yaml":
            assert block in examples
        else:
            # The width of a column depends on rounding errors in its other rows.
            lines, words = (re.sub(" +", " ", each) for each in (block, printed))
            assert [line for line in lines.splitlines() if line not in words] == []
    (picture,) = re.findall(r"!\[.*\]\((.*)\)", text)
    assert (tmp_path / picture).read_bytes().startswith(b"\x89PNG")
    if folder := os.environ.get("SCREENSHOTS"):
        shutil.copy(tmp_path / picture, folder)


@pytest.mark.parametrize("page", PAGES + GUIDES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "code", page.read_text("utf-8"), flags=re.DOTALL)
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), anchor


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_source_files_that_a_page_names_exist(page):
    sources = [
        f"/{path.relative_to(ROOT)}{'/' * path.is_dir()}"
        for folder in ("trustsolve", "worker", "service", "trustsolve_cli", "tests")
        for path in (ROOT / folder).rglob("*")
    ]
    named = re.findall(r"`([\w/]+\.py|\w+/[\w/]+/)`", page.read_text("utf-8"))
    assert [name for name in named if not any(s.endswith(f"/{name}") for s in sources)] == []


def test_every_function_is_listed():
    text = (ROOT / "docs/language.md").read_text("utf-8")
    listed = re.findall(r"^\| (?:special )?functions \| `(.*)` \|", text, re.M)
    assert sorted(" ".join(listed).split()) == sorted(FUNCTIONS)
    assert {*REDUCTIONS, *ARRAY_FUNCTIONS} - set(re.findall(r"`(\w+)", text)) == {"transpose"}


def first_cells(*pages):
    text = "".join((ROOT / "docs" / page).read_text("utf-8") for page in pages)
    return set(re.findall(r"`(\w+)`", " ".join(re.findall(r"^\| ([^|]*) \|", text, re.M))))


def test_every_option_and_every_field_of_a_result_is_described():
    options = {name for method in METHODS.values() for name in method.options.model_fields}
    assert options <= first_cells("methods.md", "papers.md", "outer-method.md")
    assert set(trustsolve.Result.model_fields) <= first_cells("api.md")


def test_the_example_of_a_new_method_solves_a_problem(monkeypatch, tmp_path):
    (example,) = blocks("python", "STEEPEST = PaperMethod")
    (tmp_path / "steepest.py").write_text(example.values[0])
    monkeypatch.setitem(METHODS, "steepest", runpy.run_path(tmp_path / "steepest.py")["STEEPEST"])
    request = {"variables": {"x": 0, "y": 0}, "minimize": "(x - 1)^2 + 2*(y - 3)^2"}
    result = trustsolve.solve(request | {"method": "steepest", "subject_to": ["y <= 2"]})
    assert (result.outcome, result.variables) == ("optimal", pytest.approx({"x": 1, "y": 2}))


def test_the_table_of_settings_is_complete():
    text = (ROOT / "docs/operations.md").read_text("utf-8")
    listed = set(re.findall(r"^\| `([A-Z_]+)` \|", text, re.M))
    assert listed == {name.upper() for name in Settings.model_fields}
