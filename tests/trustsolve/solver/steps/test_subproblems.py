"""The ball, dogleg and CDT subproblems, and the updates, against their optimality conditions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.linalg import norm
from scipy.optimize import nnls

from tests.support.algebra import definite, radii, seeds, symmetric
from trustsolve.solver.linalg.row_space import RowSpace
from trustsolve.solver.steps.ball import ball_step, least_squares_step
from trustsolve.solver.steps.cdt import cdt_step
from trustsolve.solver.steps.dogleg import dogleg
from trustsolve.solver.steps.updates import broyden_update, damp, psb_update


@given(seeds, radii, st.sampled_from(["any", "hard case", "zero"]))
def test_the_ball_step_is_the_global_minimizer(seed, radius, kind):
    rng = np.random.default_rng(seed)
    matrix, gradient = symmetric(rng, 5), rng.normal(size=5) * (kind != "zero")
    curvatures, axes = np.linalg.eigh(matrix)
    if kind == "hard case":
        gradient -= (gradient @ axes[:, 0]) * axes[:, 0]
    step = ball_step(matrix, gradient, radius)
    alpha = -(matrix @ step + gradient) @ step / max(step @ step, 1e-300)
    assert matrix @ step + alpha * step == pytest.approx(-gradient, abs=1e-8)
    assert alpha >= max(0, -curvatures[0]) - 1e-8
    assert norm(step) <= radius * (1 + 1e-12)
    assert alpha * (radius - norm(step)) == pytest.approx(0, abs=1e-8)


@given(seeds, radii)
def test_the_dogleg_beats_the_cauchy_point(seed, radius):
    rng = np.random.default_rng(seed)
    matrix, g = definite(rng, 4), rng.normal(size=4)
    newton = -np.linalg.solve(matrix, g)
    step = dogleg(g, g @ matrix @ g, newton, radius)
    cauchy = -g * min(g @ g / (g @ matrix @ g), radius / norm(g))
    assert norm(step) == pytest.approx(min(radius, norm(newton)))
    assert (g + matrix @ step / 2) @ step <= (g + matrix @ cauchy / 2) @ cauchy + 1e-12


def random_cdt(seed, radius, make_matrix):
    rng = np.random.default_rng(seed)
    matrix, gradient, jacobian = make_matrix(rng, 5), rng.normal(size=5), rng.normal(size=(3, 5))
    jacobian[2] = jacobian[0] if seed % 2 else 1e-3 * jacobian[2]
    residual, rows = rng.normal(size=3), RowSpace(jacobian)
    normal, multiplier = least_squares_step(rows, residual, 0.9 * radius)
    normal = rows.basis @ normal
    step = cdt_step(matrix, gradient, rows, residual, radius, 0.9)
    assert norm(step) <= radius * (1 + 1e-9)
    assert norm(residual + jacobian @ step) <= norm(residual + jacobian @ normal) + 1e-9
    return matrix, gradient, jacobian, residual, normal, multiplier, step


@given(seeds, radii)
def test_the_cdt_step_satisfies_the_kkt_conditions(seed, radius):
    matrix, gradient, jacobian, residual, normal, multiplier, step = random_cdt(
        seed, radius, definite
    )
    left = residual + jacobian @ step
    pulls = [step * (norm(step) > radius * (1 - 1e-6))]
    if multiplier == 0:  # the first constraint is then Jd = Jv, with free multipliers
        pulls += [*jacobian, *-jacobian]
    elif norm(left) > norm(residual + jacobian @ normal) - 1e-7:
        pulls.append(left @ jacobian)
    slope = gradient + matrix @ step
    assert nnls(np.array(pulls).T, -slope)[1] <= 1e-5 * max(1, norm(slope))


@given(seeds, radii)
def test_with_an_indefinite_matrix_the_cdt_step_is_feasible(seed, radius):
    *_, step = random_cdt(seed, radius, symmetric)
    assert np.isfinite(step).all()


@given(seeds, st.sampled_from([0, 0.5, 1]))
def test_updates_satisfy_the_secant_equation(seed, phi):
    rng = np.random.default_rng(seed)
    matrix, (step, change) = definite(rng, 4), rng.normal(size=(2, 4))
    secant = damp(matrix, step, change)
    updated = broyden_update(matrix, secant, phi)
    assert updated @ step == pytest.approx(secant.change)
    assert np.linalg.eigvalsh(updated)[0] > 0
    powell = psb_update(matrix, step, change)
    assert (powell @ step, powell) == (pytest.approx(change), pytest.approx(powell.T))
