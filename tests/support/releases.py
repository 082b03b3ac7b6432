"""The source of earlier releases, from this repository's history."""

import subprocess

import pytest

from tests.support.services import ROOT

RELEASES = {"895edcc": "service.cli", "04b8f0c": "service.cli.main"}
"""The commit of each, and the module with the `main` of its command."""


def released(commit, folder):
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip(f"this copy's history lacks {commit}: git fetch --unshallow")
    folder.mkdir()
    subprocess.run(["tar", "-x"], cwd=folder, input=archive.stdout, check=True)
    return folder
