import numpy as np
import pytest

from trustsolve.dynamics.mesh import Basis, Mesh, lobatto

MESH = Mesh(np.array([1.0, 1.5, 3.0, 3.2]), 3)


@pytest.mark.parametrize(
    ("basis", "degree"), [(Basis.CONTINUOUS, 3), (Basis.POINTS, 2), (Basis.LINEAR, 1)]
)
def test_a_basis_holds_the_polynomials_of_its_degree(basis, degree):
    values, times = MESH.times(MESH.nodes(basis)) ** degree, np.linspace(1, 3.2, 23)
    at = MESH.locate(times)
    assert MESH.sample(basis, values, at) == pytest.approx(times**degree)
    assert MESH.sample(basis, values, at, slopes=True) == pytest.approx(
        degree * times ** (degree - 1)
    )


def test_the_rules_are_exact_to_their_orders():
    times = MESH.times(MESH.nodes(Basis.POINTS))
    assert MESH.quadrature(Basis.POINTS) @ times**4 == pytest.approx((3.2**5 - 1) / 5)
    places, weights = lobatto(4)
    assert weights @ places**5 == pytest.approx(1 / 6)


def test_an_edge_belongs_to_the_interval_that_it_ends():
    intervals, places = MESH.locate(np.array([1.0, 1.5, 1.5 + 1e-15, 3.2]))
    assert (intervals.tolist(), places.tolist()) == ([0, 0, 0, 2], [0, 1, 1, 1])


def test_a_jump_is_carried_to_a_finer_mesh():
    steps, finer = np.repeat([5.0, 7.0, 9.0], 2), MESH.split(2)
    carried = MESH.sample(Basis.LINEAR, steps, MESH.locate_nodes(finer, Basis.LINEAR))
    assert carried == pytest.approx(np.repeat([5, 7, 9], 4))


def test_edges_that_differ_by_rounding_are_one():
    assert MESH.with_edges(np.array([0.1 * 15, 2.0, 2.0 + 1e-15, 7.0])).edges.tolist() == [
        1,
        1.5,
        2,
        3,
        3.2,
    ]
