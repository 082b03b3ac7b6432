"""The bounds that the equations keep by themselves, as those of a reaction keep amounts positive.

On a mesh such a bound does harm: a state that decays towards it dips a little beyond it.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from trustsolve.arrays import Matrix, Vector
from trustsolve.dynamics.collocation import Collocation
from trustsolve.dynamics.integration import Equations, Integrator
from trustsolve.dynamics.mesh import Basis

_TRIALS, _MOST_CALLS = 24, 200
_ROOMS = 10.0 ** np.arange(-6, 0)  # of the state's size
_LOPSIDED = 1.5


def harmless_rooms(
    equations: Equations | None, collocation: Collocation, x: Vector, sizes: Vector
) -> Matrix:
    """How far the lower and the upper bound of each variable may be moved out, over its size.

    A state is put on its bound, and all else at random. Its rate must never point outward. This
    proves nothing, so the answer has to be checked against the true bounds.
    """
    roles, random = collocation.roles, np.random.default_rng(0)
    variables = roles.problem.variables
    bounds, rooms = np.array([variables.lower, variables.upper]), np.zeros((2, len(sizes)))
    sides, places = np.isfinite(bounds[:, roles.states]).nonzero()
    if not (equations and sides.size):
        return rooms
    rooms[sides, roles.states[places]] = _ROOMS[-1]
    integrator, nodes = Integrator(equations, collocation), collocation.mesh.nodes(Basis.POINTS)
    near = collocation.layout.sample(x, equations.tops, nodes).mean(axis=1)

    def rates(time: float, at: Vector, constants: list[float]) -> Vector:
        states, controls = at[roles.states].tolist(), at[roles.controls].tolist()
        equations.expect(near)
        tops = equations.function([time], states, controls, constants)
        return np.array(states + tops + controls)[equations.rates]

    times = random.uniform(*roles.timeline.span, min(_TRIALS, _MOST_CALLS // len(sides) + 2))
    for number, time in enumerate(times.tolist()):
        drawn, trial = random.uniform(*np.array([-2 * sizes, 2 * sizes]).clip(*bounds)), x.copy()
        trial[: roles.timeline.first] *= 2 * random.random(roles.timeline.first) if number else 1.0
        own = partial(rates, time, constants=integrator.constants(trial))
        for side, place in zip(sides.tolist(), places.tolist(), strict=True):
            if not rooms[side, variable := roles.states[place]]:
                continue
            at, outward = drawn.copy(), np.zeros(len(drawn))
            at[variable], outward[variable] = (
                bounds[side, variable],
                (2 * side - 1) * sizes[variable],
            )
            if not outward[variable] * own(at)[place] <= 0:
                rooms[side, variable] = 0.0
            elif not number:
                rooms[side, variable] = _room(own, at, outward)
    return rooms


def _room(rates: Callable[[Vector], Vector], at: Vector, outward: Vector) -> float:
    """Out there the rates must change as they do inside. Near a pole they do not."""
    here, room = rates(at), 0.0
    for further in _ROOMS.tolist():
        outside, inside = (np.abs(rates(at + s * further * outward) - here) for s in (1, -1))
        larger, smaller = np.maximum(outside, inside), np.minimum(outside, inside)
        if not (larger <= _LOPSIDED * smaller + 1e-12 * np.abs(here)).all():
            break
        room = further
    return room
