"""The start of a fit, by least squares on simulations. Rates move in their logarithms."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from trustsolve.arrays import BREAKDOWNS, Mask, Matrix, Vector, all_finite, largest
from trustsolve.dynamics.mesh import Basis
from trustsolve.report.residuals import Residuals
from trustsolve.search.over_time.descent import descend
from trustsolve.search.over_time.simulation import InitialConditions, Simulator

_WIDEST, _VANISHED = 40.0, 1e-3  # a move in the logarithm; of the start
_FIRST_CALLS, _MORE_CALLS = 50_000, 20
_MOST_UNKNOWNS = 60
_DRAWS, _DESCENTS, _ROUNDS = 12, 3, 4  # the draws are for each unknown
_SAME = 1e-3
_POOR, _EXACT = 0.2, 1e-4  # of what level functions leave


class Shot(NamedTuple):
    squares: float
    x: Vector


class _OutOfTime(Exception):
    pass


class Shooting:
    def __init__(
        self, simulator: Simulator, conditions: InitialConditions, data: Residuals
    ) -> None:
        self._model = model = simulator.model
        self._simulator, self._conditions = simulator, conditions
        self._data, self._weights = data, np.sqrt(data.weights)
        self._problem = problem = simulator.collocation.problem
        constants = problem.free[: model.timeline.first].nonzero()[0]
        self._unknowns = np.append(constants, conditions.left_open)
        self._lower = problem.variables.lower[self._unknowns]
        self._upper = problem.variables.upper[self._unknowns]
        assert model.equations
        is_rate = model.problem.graph.variables_below(model.equations.constants)[constants]
        self._is_rate = np.append(is_rate, np.zeros(len(conditions.left_open), bool))
        self._lacks_start = np.isin(self._unknowns, model.problem.variables.unstarted)
        self._lacks_start[len(constants) :] = False
        self.best = Shot(np.inf, problem.variables.start * np.nan)
        self._is_confirmed = False
        """Whether the best fit was reached from two starts, or in another way."""
        self._calls = _FIRST_CALLS
        """That a simulation may take. Wild rates would take far more than the best ones do."""

    @property
    def is_affordable(self) -> bool:
        return 0 < len(self._unknowns) <= _MOST_UNKNOWNS

    @property
    def lacks_starts(self) -> bool:
        return bool(self._lacks_start.any())

    @property
    def is_trusted(self) -> bool:
        """Whether the best fit is good, and a search would hardly find a better one."""
        unexplained, has_pattern = self._doubts(self.best.x)
        is_plain = not (self.lacks_starts or has_pattern)
        return unexplained <= _POOR and (self._is_confirmed or is_plain)

    def note(self, x: Vector) -> float:
        """An optimum that was found on the mesh. Returns its squares."""
        residuals = self._residuals(x)
        if (squares := float(residuals @ residuals)) < (1 + _SAME) * self.best.squares:
            self.best, self._is_confirmed = Shot(squares, x), True
        return squares

    def descend(self, x: Vector) -> None:
        with suppress(_OutOfTime):
            self._descend(self._with_defaults(x))

    def search(self, centre: Vector, random: np.random.Generator, rounds: int) -> None:
        """From the best of random draws: for so many rounds, and more until a fit is trusted."""
        count = _DRAWS * min(len(self._unknowns), 8)
        with suppress(_OutOfTime):
            for number in range(max(rounds, _ROUNDS)):
                if number >= rounds and self.is_trusted:
                    return
                shots = map(self._shot, self._draws(self._with_defaults(centre), random, count))
                for shot in sorted(shots, key=lambda shot: shot.squares)[:_DESCENTS]:
                    self._descend(shot.x)
                    if number >= rounds and self.is_trusted:
                        return

    def _with_defaults(self, x: Vector) -> Vector:
        start, x = x[self._unknowns], x.copy()
        start[self._lacks_start & (start == 0)] = 1.0
        x[self._unknowns] = start.clip(self._lower, self._upper)
        return x

    def _doubts(self, x: Vector) -> tuple[float, bool]:
        """The squares over those of level functions, and whether the residuals have a pattern."""
        level, collocation = x.copy(), self._simulator.collocation
        for basis in Basis:
            series = collocation.layout.series(level, basis)
            series[:] = series.mean(axis=1, keepdims=True)
        own, flat = self._residuals(x), self._residuals(level)
        unexplained = np.nan_to_num((own @ own) / (flat @ flat + 1e-300), nan=np.inf)
        likeness = own[1:] @ own[:-1] / (own @ own)
        by_chance = min(2.5 / np.sqrt(len(own)), 0.6)
        return float(unexplained), bool(likeness > by_chance and unexplained > _EXACT)

    def _draws(self, centre: Vector, random: np.random.Generator, count: int) -> Matrix:
        """Around the start or, if there is none, around a size that the units make likely."""
        collocation, start = self._simulator.collocation, centre[self._unknowns]
        length = abs(np.diff(collocation.ends(centre))[0]) or 1.0
        peaks = np.abs(collocation.layout.series(centre, Basis.CONTINUOUS)).max(axis=1)
        shape = count, len(start)
        amounts = random.choice(peaks[peaks > 0] if peaks.any() else [1.0], shape)
        powers = np.array([(0, -1), (0, -1), (0, -1), (0, -2), (0, 0), (1, 0), (-1, -1), (1, -1)])
        of_amount, of_time = powers[random.integers(len(powers), size=shape)].transpose(2, 0, 1)
        likely = amounts**of_amount * (length / 5) ** (1.0 * of_time)
        drawn = np.where(self._lacks_start, likely, start) * 10 ** random.normal(0, 0.7, shape)
        drawn *= np.where(self._lacks_start & (random.random(shape) < 0.05), -1, 1)
        is_kept = ~self._lacks_start & (~self._is_rate | (random.random(shape) < 0.3))
        is_outside = (drawn < self._lower) | (drawn > self._upper)
        within = self._lower + random.random(shape) * (self._upper - self._lower)
        drawn = np.where(is_outside, np.where(np.isfinite(within), within, start), drawn)
        points = np.tile(centre, (count, 1))
        points[:, self._unknowns] = np.where(is_kept, start, drawn)
        return points

    def _descend(self, x: Vector) -> None:
        start = x[self._unknowns]
        is_signed = (self._lower >= 0) | (self._upper <= 0)
        shot = self._least_squares(x, (self._is_rate | is_signed) & (start != 0))
        has_vanished = np.abs(shot.x[self._unknowns]) < _VANISHED * np.abs(start)
        if (is_released := has_vanished & self._is_rate & ~is_signed).any():  # to change its sign
            again = shot.x.copy()
            again[self._unknowns[is_released]] = -_VANISHED * start[is_released]
            is_logarithmic = (self._is_rate | is_signed) & (again[self._unknowns] != 0)
            shot = min(shot, self._least_squares(again, is_logarithmic), key=lambda s: s.squares)
        if abs(shot.squares - self.best.squares) <= _SAME * shot.squares < np.inf:
            self._is_confirmed = True
        elif shot.squares < self.best.squares:
            self._is_confirmed = self._doubts(shot.x)[0] <= _EXACT**2
        if shot.squares < self.best.squares:
            self.best, before = shot, self._simulator.calls
            if self._doubts(self._simulator.simulated(shot.x))[0] <= _POOR:
                self._calls = _MORE_CALLS * (self._simulator.calls - before)

    def _least_squares(self, x: Vector, is_logarithmic: Mask) -> Shot:
        start, best = x[self._unknowns], self._shot(x)
        if not 0 < best.squares < np.inf:
            return best
        peak = largest(np.abs(best.x[self._model.timeline.first :]))
        sizes = np.where(start == 0, peak or 1.0, np.abs(start))

        def residuals(moves: Vector) -> Vector:
            nonlocal best
            values = np.where(is_logarithmic, start * np.exp(moves), start + sizes * moves)
            trial = x.copy()
            trial[self._unknowns] = values.clip(self._lower, self._upper)
            found = self._residuals(trial := self._simulated(trial))
            best = Shot(float(found @ found), trial) if found @ found < best.squares else best
            return found

        ends = np.array([self._lower, self._upper])
        in_logarithms = np.sort(np.log((ends / start).clip(np.exp(-_WIDEST), np.exp(_WIDEST))), 0)
        lower, upper = np.where(is_logarithmic, in_logarithms, (ends - start) / sizes)
        with suppress(*BREAKDOWNS):
            descend(residuals, self._residuals(best.x), lower, upper)
        return best

    def _shot(self, x: Vector) -> Shot:
        residuals = self._residuals(x := self._simulated(x.copy()))
        return Shot(float(np.nan_to_num(residuals @ residuals, nan=np.inf, posinf=np.inf)), x)

    def _simulated(self, x: Vector) -> Vector:
        if self._model.is_late():
            raise _OutOfTime
        self._conditions.impose(x)
        return self._simulator.simulated(x, self._calls)

    def _residuals(self, x: Vector) -> Vector:
        if not all_finite(x):
            return self._weights * np.nan
        return self._weights * self._data.values(self._problem.graph.evaluate(x))
