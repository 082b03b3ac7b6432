"""The running API against the stored OpenAPI file."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.services import ROOT

# A request can fit the schema and still be refused: its formulas are only text to the schema.
SKIPPED_CHECKS = "positive_data_acceptance"


@pytest.mark.parametrize(
    "phases", ["examples,fuzzing", pytest.param("coverage", marks=pytest.mark.slow)]
)
def test_schemathesis_finds_nothing(deployment, phases):
    service = deployment.serve(api_keys="key", max_time_limit=1)
    command = [Path(sys.executable).with_name("schemathesis"), "run", ROOT / "openapi/openapi.json"]
    options = ["--url", service.url, "--header", "Authorization: Bearer key", "--seed", "1"]
    options += ["--checks", "all", "--exclude-checks", SKIPPED_CHECKS, "--max-examples", "15"]
    options += ["--phases", phases, "--no-color"]
    done = subprocess.run(
        [*command, *options], cwd=deployment.folder, capture_output=True, text=True, timeout=480
    )
    assert done.returncode == 0, done.stdout
    assert "Traceback" not in service.log.read_text()
