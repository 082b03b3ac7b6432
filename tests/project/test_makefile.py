"""How `make` chooses its Python."""

import shutil
import subprocess
import sys

import pytest

from tests.support.services import ROOT


def python_of_version(path, minor):
    """Today's Python, which says that it is another. It makes no venv, but notes the call."""
    path.write_text(f"""#!/bin/sh
case $1 in
  --version) echo Python 3.{minor}.0;;
  -c) exec {sys.executable} -c "import sys; sys.version_info = (3, {minor}, 0); $2";;
  *) echo made with 3.{minor};;
esac
""")
    path.chmod(0o755)


def make_venv(folder):
    command = [shutil.which("make"), "-f", ROOT / "Makefile", ".venv/bin/python"]
    return subprocess.run(command, cwd=folder, env={"PATH": folder}, capture_output=True, text=True)


@pytest.mark.parametrize("minor", [10, 15])
def test_make_names_an_unsupported_python_and_prefers_a_supported_one(minor, tmp_path):
    python_of_version(tmp_path / "python3", minor)
    refused = make_venv(tmp_path)
    assert refused.returncode
    assert f"needs Python 3.11 to 3.14, but python3 is Python 3.{minor}.0" in refused.stderr
    python_of_version(tmp_path / "python3.12", 12)
    assert "made with 3.12" in make_venv(tmp_path).stdout
