"""The two distributions, built for real."""

import subprocess
import sys
import sysconfig
import zipfile

import pytest
from hatchling.builders.wheel import WheelBuilder

from tests.support.services import ROOT


@pytest.fixture(scope="module")
def wheels(tmp_path_factory):
    folder = str(tmp_path_factory.mktemp("wheels"))
    built = (
        WheelBuilder(str(root)).build(directory=folder, versions=["standard"])
        for root in (ROOT, ROOT / "client")
    )
    return [zipfile.ZipFile(next(each)) for each in built]


def test_no_file_has_two_owners(wheels):
    main, client = (set(wheel.namelist()) for wheel in wheels)
    assert main & client == set()


@pytest.mark.parametrize("count", [1, 2], ids=["alone", "beside the client's"])
def test_the_main_wheel_has_a_working_client(wheels, count, tmp_path):
    for wheel in wheels[:count]:
        wheel.extractall(tmp_path)
    code = f"""
import sys
sys.path.append({sysconfig.get_path("purelib")!r})
import trustsolve, trustsolve_client
assert trustsolve.InvalidProblem is trustsolve_client.InvalidProblem
assert trustsolve.minimize(lambda x: x[0]**2, [1]).success and trustsolve_client.Client
print(trustsolve_client.__file__)
"""
    found = subprocess.check_output([sys.executable, "-S", "-c", code], cwd=tmp_path, text=True)
    assert found.startswith(str(tmp_path / ["trustsolve/_client", "trustsolve_client"][count - 1]))
