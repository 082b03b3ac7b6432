"""The conic and fractional models: their updates and steps."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.linalg import norm
from pytest import approx  # noqa: PT013

from tests.support.algebra import definite, radii, seeds
from trustsolve.solver.linalg.cholesky import cholesky
from trustsolve.solver.linalg.row_space import RowSpace
from trustsolve.solver.methods.conic import alternating_step, conic_step, interpolating_update
from trustsolve.solver.methods.fractional import FractionalOptions, cyclic_step
from trustsolve.solver.methods.shared.penalty import raise_penalty
from trustsolve.solver.methods.shared.zhu_ni import conic_update, fractional_update
from trustsolve.solver.steps.fractional_dogleg import fractional_dogleg
from trustsolve.solver.steps.fractional_model import (
    FractionalModel,
    Horizons,
    Observation,
    conic_scale,
)
from trustsolve.solver.steps.updates import damp

SEEN = Observation(np.array([1.0, 0]), np.array([-4.0, 2]), np.array([-1.25, 1]), 3.0, 10.0)


def near(expected):
    return approx(np.array(expected), abs=2e-6)


def slope_of(model, step):
    """The model's gradient by central differences."""
    return (
        np.array(
            [model.change(step + h) - model.change(step - h) for h in 1e-6 * np.eye(len(step))]
        )
        / 2e-6
    )


def dogleg_of(model, radius):
    return fractional_dogleg(model, -np.linalg.solve(model.matrix, model.gradient), radius)


def random_observation(seed):
    """A downhill step on a smooth convex function that is not quadratic."""
    rng = np.random.default_rng(seed)
    a, x = rng.normal(size=(8, 4)) / 2, rng.normal(size=4)
    gradient = np.exp(a @ x) @ a
    step = -0.2 * gradient / norm(gradient) + 0.02 * rng.normal(size=4)
    after = np.exp(a @ (x + step))
    observation = Observation(step, gradient, after @ a, np.exp(a @ x).sum() - after.sum(), 1.0)
    assume(observation.decrease > 1e-3 and abs(observation.new_gradient @ step) > 1e-3)
    return observation


def random_model(seed, radius, cap, conic=False):
    rng = np.random.default_rng(seed)
    horizons = Horizons.conic(rng.normal(size=4)) if conic else Horizons(*rng.normal(size=(3, 4)))
    return FractionalModel(rng.normal(size=4), definite(rng, 4), horizons).capped(cap / radius)


def test_the_conic_example():
    model = interpolating_update(np.eye(2), SEEN)
    assert (conic_scale(SEEN), model.horizons.a) == (1.25, near([0.25, -0.125]))
    assert model.matrix == near([[6.25, -2.65625], [-2.65625, 2.128906]])
    solve = cholesky(model.matrix)
    assert conic_step(model, solve, 1.0) == near([0.000738, -0.442723])
    assert dogleg_of(model, 0.3) == near([0.080586, -0.288974])
    step = conic_step(model, solve, 0.3)
    assert (step, model.change(step)) == (near([0.073663, -0.290816]), near(-0.221653))


@given(seeds)
def test_the_conic_model_interpolates(seed):
    observation = random_observation(seed)
    model, scale = interpolating_update(1e-3 * np.eye(4), observation), conic_scale(observation)
    assume(scale != 1)
    assert 1 + model.horizons.a @ observation.step == approx(scale)
    assert 1 + conic_update(np.eye(4), observation).horizons.a @ observation.step == approx(scale)
    root = np.sqrt(
        observation.decrease**2
        - (observation.old_gradient @ observation.step)
        * (observation.new_gradient @ observation.step)
    )
    assert observation.step @ model.matrix @ observation.step == approx(2 * scale**2 * root)
    assert model.change(-observation.step) == approx(observation.decrease)
    assert slope_of(model, -observation.step) == approx(
        observation.old_gradient, rel=1e-5, abs=1e-5
    )


@given(seeds)
def test_on_a_quadratic_the_conic_model_is_quadratic(seed):
    rng = np.random.default_rng(seed)
    matrix, x = definite(rng, 4), rng.normal(size=4)
    y = 0.7 * x
    observation = Observation(
        y - x, matrix @ x, matrix @ y, (x @ matrix @ x - y @ matrix @ y) / 2, 1.0
    )
    assert conic_scale(observation) == approx(1)


@given(seeds, radii)
def test_the_conic_step(seed, radius):
    model = random_model(seed, radius, 0.6, conic=True)
    solve, g, axis = (
        cholesky(model.matrix),
        model.gradient,
        model.horizons.a / norm(model.horizons.a),
    )
    alternating, step = alternating_step(model, solve, radius), conic_step(model, solve, radius)
    first_stage = model.change((alternating @ axis) * axis)
    assert (
        first_stage <= min(model.change(t * axis) for t in np.linspace(-radius, radius, 41)) + 1e-12
    )
    assert model.change(alternating) <= first_stage + 1e-12
    assert max(norm(alternating), norm(step)) <= radius * (1 + 1e-12)
    assert -model.change(step) >= norm(g) * min(radius / 1.6, norm(g) / norm(model.matrix, 2)) / 2


@pytest.mark.parametrize(
    ("curvature", "horizons", "step", "change"),
    [
        (
            1,
            [[0.196162, -0.098081], [0, 0], [-0.304904, 0.243923]],
            [0.390434, -0.312348],
            -0.398030,
        ),
        (
            20,
            [[-0.117599, 0.0588], [0.375026, 0], [-0.154459, 0.123567]],
            [0.29524, -0.034454],
            -0.20792,
        ),
    ],
)
def test_the_fractional_examples(curvature, horizons, step, change):
    model = fractional_update(curvature * np.eye(2), SEEN)
    assert np.array(model.horizons) == near(horizons)
    found = dogleg_of(model, 0.5)
    assert (found, model.change(found)) == (near(step), near(change))


@given(seeds, st.sampled_from([0.01, 100]))
def test_the_fractional_model_interpolates_up_to_a_multiple_of_the_gradient(seed, curvature):
    observation, matrix = random_observation(seed), curvature * np.eye(4)
    model = fractional_update(matrix, observation)
    assert model.change(-observation.step) == approx(observation.decrease)
    miss, unit = (
        slope_of(model, -observation.step) - observation.old_gradient,
        observation.new_gradient / norm(observation.new_gradient),
    )
    assert miss == approx((miss @ unit) * unit, abs=1e-4 * max(1, norm(miss)))
    is_damped = (
        damp(matrix, observation.step, observation.new_gradient - observation.old_gradient).damping
        < 1
    )
    assert model.horizons.b.any() == is_damped


@given(seeds, radii)
def test_the_fractional_dogleg(seed, radius):
    model = random_model(seed, radius, 0.33)
    g, step = model.gradient, dogleg_of(model, radius)
    on_the_ray = min(model.change(-t * g / norm(g)) for t in np.linspace(0, radius, 41))
    assert norm(step) <= radius * (1 + 1e-12)
    assert model.change(step) <= on_the_ray + 1e-12
    assert -model.change(step) >= norm(g) * min(0.37 * radius, norm(g) / norm(model.matrix, 2)) / 2


@given(seeds)
def test_the_newton_point_is_stationary(seed):
    model = random_model(seed, 1e3, 0.33)
    step = dogleg_of(model, 1e3)
    assert slope_of(model, step) == approx(0, abs=1e-6)
    assert model.change(step) == approx(
        -model.gradient @ np.linalg.solve(model.matrix, model.gradient) / 2
    )


def cycle(model, jacobian, normal, radius):
    rows = RowSpace(jacobian)
    return cyclic_step(
        model, normal, rows, cholesky(rows.restrict(model.matrix)), radius, FractionalOptions()
    )


def test_the_cycle_example():
    model = fractional_update(np.eye(2), SEEN)
    step, change = cycle(model, np.array([[4.0, 5]]), np.array([-4, -5]) / 41, 1.0)
    assert (step, change) == (near([0.3689, -0.49512]), near(-0.42559))


@given(seeds, radii)
def test_the_cycle_keeps_the_normal_part_and_the_radius(seed, radius):
    model, row = random_model(seed, radius, 0.6), np.random.default_rng(seed + 1).normal(size=4)
    normal = 0.5 * radius * row / norm(row)
    step, change = cycle(model, row[None], normal, radius)
    assert row @ step == approx(row @ normal)
    assert norm(step) <= radius * (1 + 1e-12)
    used = model if change == model.change(step) else model.capped(0)
    assert change == used.change(step) <= used.change(normal)


@given(st.floats(1e-3, 1e3), st.floats(-1e3, 1e3), st.floats(1e-3, 1e3))
def test_the_penalty_makes_the_predicted_decrease_positive(penalty, rise, gain):
    raised = raise_penalty(penalty, rise, gain)
    assert raised >= penalty
    assert raised * gain - rise >= raised * gain / 2 * (1 - 1e-12)
