"""Runs the examples in the README and the docs."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import trustsolve
from service.cli.files import read_request_file
from service.settings import Settings
from tests.support.services import ROOT, needs_curl

PAGES = [
    *(ROOT / folder / "README.md" for folder in ("", "benchmarks", "client")),
    *sorted((ROOT / "docs").glob("*.md")),
]


def blocks(language, wanted):
    return [
        pytest.param(text, id=f"{page.name}-{number}")
        for page in PAGES
        for number, text in enumerate(
            re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.S)
        )
        if re.search(wanted, text)
    ]


def run(command, text, service):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    text = text.replace(".venv/bin/", "")
    done = subprocess.run(
        [*command, text.replace("http://localhost:8000", service.url)],
        cwd=ROOT,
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


@pytest.mark.parametrize("text", blocks("sh", "curl|trustsolve (solve|compare)"))
@needs_curl
def test_shell_examples_end_in_a_result(text, service):
    assert "optimal" in run(["bash", "-euo", "pipefail", "-c"], text, service)


@pytest.mark.parametrize("text", blocks("yaml", "variables:"))
def test_yaml_requests_are_solved(text, tmp_path):
    (tmp_path / "request.yaml").write_text(text)
    assert trustsolve.solve(read_request_file(str(tmp_path / "request.yaml"))).outcome == "optimal"


@pytest.mark.parametrize("text", blocks("python", "print"))
def test_python_examples_print_what_their_comments_say(text, service):
    promised = re.findall(r"print\(.*\)  # (.*)", text)
    assert run([sys.executable, "-c"], text, service).splitlines() == promised


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_table_of_settings_is_complete():
    text = (ROOT / "docs/operations.md").read_text("utf-8")
    listed = set(re.findall(r"^\| `([A-Z_]+)` \|", text, re.M))
    assert listed == {name.upper() for name in Settings.model_fields}
