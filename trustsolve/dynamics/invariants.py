"""The bounds that the equations keep by themselves, as those of a reaction keep amounts positive.

On a mesh such a bound does harm: a state that decays towards it dips a little beyond it.
"""

import numpy as np

from trustsolve.arrays import Mask, Vector
from trustsolve.dynamics.collocation import Collocation
from trustsolve.dynamics.integration import Equations, Integrator
from trustsolve.dynamics.mesh import Basis

_TRIALS, _MOST_CALLS = 24, 2000
_BEYOND = 1e-3  # of the state's size


def kept_bounds(
    equations: Equations | None, collocation: Collocation, x: Vector, sizes: Vector
) -> Mask:
    """Whether the lower and the upper bound of each variable seem to be such.

    A state is put on its bound, and all else at random. Its rate must never point outward, and
    must have a value a little further out. This proves nothing, so the answer has to be checked.
    """
    roles, random = collocation.roles, np.random.default_rng(0)
    variables = roles.problem.variables
    bounds, is_kept = np.array([variables.lower, variables.upper]), np.zeros((2, len(sizes)), bool)
    sides, places = np.isfinite(bounds[:, roles.states]).nonzero()
    if not (equations and sides.size):
        return is_kept
    is_kept[sides, roles.states[places]] = True
    integrator, nodes = Integrator(equations, collocation), collocation.mesh.nodes(Basis.POINTS)
    near = collocation.layout.sample(x, equations.tops, nodes).mean(axis=1)
    for time in random.uniform(*roles.timeline.span, min(_TRIALS, _MOST_CALLS // len(sides) + 2)):
        drawn = random.uniform(*(np.array([-2 * sizes, 2 * sizes]).clip(*bounds)))
        trial = x.copy()
        trial[: roles.timeline.first] *= 2 * random.random(roles.timeline.first)
        constants, controls = integrator.constants(trial), drawn[roles.controls].tolist()
        for side, place in zip(sides.tolist(), places.tolist(), strict=True):
            states, variable, outward = drawn[roles.states], roles.states[place], 2 * side - 1
            rates = []
            for beyond in (0, _BEYOND) if is_kept[side, variable] else ():
                states[place] = bounds[side, variable] + outward * beyond * sizes[variable]
                equations.expect(near)
                tops = equations.function([time], states.tolist(), controls, constants)
                rates.append([*states, *tops, *controls][equations.rates[place]])
            is_kept[side, variable] = bool(
                rates and outward * rates[0] <= 0 and np.isfinite(rates[1])
            )
    return is_kept
