"""SymPy lambdifies each shape once, and later processes find its source on disk."""

import os
import subprocess
import sys

import pytest
import sympy

from trustsolve import solve
from trustsolve.problem.derivatives import source_cache
from trustsolve.problem.derivatives.kernels import kernel

REQUEST = {"variables": {"x": 1}, "minimize": "cosh(asinh(sinh(x - 2)))"}


@pytest.fixture
def lambdified(tmp_path, monkeypatch):
    """The calls of the real `lambdify`, from an empty cache on."""
    calls, lambdify = [], sympy.lambdify
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(sympy, "lambdify", lambda *a, **k: calls.append(a) or lambdify(*a, **k))
    kernel.cache_clear()
    return calls


def solve_afresh():
    kernel.cache_clear()
    assert solve(REQUEST).variables["x"] == pytest.approx(2)


def test_a_new_shape_is_lambdified_once(lambdified):
    solve_afresh()
    ((blanks, derivatives),) = lambdified
    assert [each.free_symbols for each in derivatives] == [set(blanks)] * 2
    solve_afresh()
    assert len(lambdified) == 1


def test_another_process_does_not_load_sympy_for_a_known_shape(lambdified):
    solve_afresh()
    code = f"import sys, trustsolve; trustsolve.solve({REQUEST}); sys.exit('sympy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_a_damaged_file_is_replaced(lambdified, tmp_path):
    solve_afresh()
    (file,) = tmp_path.rglob("*.json")
    file.write_text(file.read_text()[:20])
    solve_afresh()
    solve_afresh()
    assert len(lambdified) == 2


def test_a_folder_that_others_can_write_to_is_not_used(lambdified, tmp_path):
    (tmp_path / "trustsolve").mkdir()
    (tmp_path / "trustsolve").chmod(0o777)
    solve_afresh()
    assert list((tmp_path / "trustsolve").iterdir()) == []


def test_a_solve_needs_no_cache(lambdified, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", os.devnull)
    solve_afresh()
    solve_afresh()
    assert len(lambdified) == 2


def test_the_cache_does_not_grow_without_limit(lambdified, tmp_path, monkeypatch):
    monkeypatch.setattr(source_cache, "_MOST_FILES_IN_A_BUCKET", 2)
    for number in range(1000):
        source_cache.store((str(number),), source_cache.KernelSource("", []))
    assert 256 < len(list(tmp_path.rglob("*.json"))) <= 2 * 256
