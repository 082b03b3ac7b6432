"""`differential_evolution`: a population finds the basin, and a solve verifies its bottom."""

import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from ..tracing.numbers import Vector, at_the_start, guarded
from . import arguments
from .callbacks import watch_for
from .minimization import excesses, violation
from .program import Answer, Functions, OptimizeResult, Program, Progress

_LEAST_MEMBERS = 20
_ELITE = 0.15  # of the population: each trial heads for one of these
_GATHERED = 1e-4  # of the box: a population within this has found one basin
_PATIENCE = 20  # generations without a gain, for each variable
_TIGHTENING = 0.85  # each generation, of the violation that counts as none
_SECONDS_FOR_A_PROOF = 1.0  # beyond those that the population took
_CLEARLY = 1e-9


class Evolution(Functions):
    def differential_evolution(
        self,
        func: Callable[..., Any],
        bounds: Any,
        args: Any = (),
        strategy: Any = "best1bin",
        maxiter: int = 1000,
        popsize: int = 15,
        tol: float = 0.01,
        mutation: Any = (0.5, 1),
        recombination: float = 0.7,
        rng: Any = None,
        callback: Callable[..., Any] | None = None,
        disp: bool = False,
        polish: Any = True,
        init: Any = "latinhypercube",
        atol: float = 0,
        updating: str = "immediate",
        workers: Any = 1,
        constraints: Any = (),
        x0: Any = None,
        *,
        integrality: Any = None,
        vectorized: bool = False,
        seed: Any = None,
    ) -> OptimizeResult:
        """Search a box for the least `func(x, *args)`, as `scipy.optimize`'s function does."""
        began, whole = time.perf_counter(), arguments.with_jacobian(func, None, tuple(args))[0]
        program = _program(whole, bounds, constraints, integrality, vectorized)
        population = _Population(
            program, popsize, init, x0, _generator(seed if rng is None else rng)
        )

        def state(at: Progress) -> OptimizeResult:
            return OptimizeResult(
                x=at.x, fun=at.objective, nit=at.iteration, **population.fields(tol, atol)
            )

        watch = watch_for(
            callback, state, lambda own, at: own(at.x, state(at).convergence), heeds_returns=True
        )
        generation, is_cancelled = 0, False
        values: deque[float] = deque(maxlen=_PATIENCE * (2 + len(program.start)))
        for generation, (x, value) in enumerate(
            islice(population.evolve(mutation, recombination), maxiter), 1
        ):
            is_cancelled = bool(watch and not watch(Progress(x, value, generation)))
            values.append(value)
            is_stuck = len(values) == values.maxlen and abs(values[0] - value) <= _CLEARLY * abs(
                value
            )
            if is_cancelled or is_stuck or population.fields(tol, atol)["convergence"] >= 1:
                break
        program = replace(program, start=population.best)
        if is_cancelled:
            program = replace(program, settings={"options": {"max_iterations": 0}})
        answer = self._polished(program, is_cancelled, time.perf_counter() - began)
        found = answer.as_result(nit=generation, **population.fields(tol, atol))
        found.nfev = population.calls + answer.fields["evaluations"]["functions"]
        found["maxcv"] = found["constr_violation"] = violation(program.constraints, answer.x)
        if is_cancelled:
            found.update(
                success=False,
                status=99,
                outcome="cancelled",
                message="The callback has stopped the search.",
            )
        return found

    def _polished(self, program: Program, is_cancelled: bool, seconds: float) -> Answer:
        best = self._with_integers_fixed(program, program.start)
        if is_cancelled:
            return best
        if best.derivatives == "exact":
            options = {"global": True, "time_limit": _SECONDS_FOR_A_PROOF + seconds}
            found = self._solver(
                replace(program, start=best.x, settings={"options": options}), None
            )
            is_valid = found.is_optimal and found.derivatives == "exact"
            return found if is_valid and not _is_better(best, found) else best
        while better := next(
            (each for each in self._neighbours(program, best.x) if _is_better(each, best)), None
        ):
            best = better
        return best

    def _neighbours(self, program: Program, x: Vector) -> Iterator[Answer]:
        for k in program.integers:
            for way in (
                way for way in (-1, 1) if program.lower[k] <= x[k] + way <= program.upper[k]
            ):
                yield self._with_integers_fixed(program, x + way * (np.arange(len(x)) == k))

    def _with_integers_fixed(self, program: Program, x: Vector) -> Answer:
        is_whole = np.isin(np.arange(len(x)), program.integers)
        lower, upper = (np.where(is_whole, x, end) for end in (program.lower, program.upper))
        return self._solver(replace(program, start=x, lower=lower, upper=upper, integers=()), None)


def _is_better(one: Answer, other: Answer) -> bool:
    if not (one.is_optimal or one.fields["violation"] == 0):
        return False
    is_feasible = other.is_optimal or other.fields["violation"] == 0
    return not is_feasible or one.objective < other.objective - _CLEARLY * abs(other.objective)


def _program(
    function: Any, bounds: Any, constraints: Any, integrality: Any, is_vectorized: bool
) -> Program:
    size = np.size(bounds.lb) if hasattr(bounds, "lb") else len(bounds := [*bounds])
    lower, upper = arguments.bounds_from_pairs(bounds, size)
    if not np.isfinite(upper - lower).all():
        raise ValueError("each variable needs a finite lower and upper bound")
    is_whole = np.broadcast_to(
        np.asarray(False if integrality is None else integrality, bool), size
    )
    lower, upper = (
        np.where(is_whole, np.ceil(lower), lower),
        np.where(is_whole, np.floor(upper), upper),
    )
    if (lower > upper).any():
        raise ValueError(f"the bounds of x[{(lower > upper).argmax()}] hold no whole number")
    objective = (lambda x: function(x[:, None])) if is_vectorized else function
    rows = arguments.constraints_from(constraints)
    return Program(
        lower, lower, upper, objective, constraints=rows, integers=is_whole.nonzero()[0].tolist()
    )


def _generator(seed: Any) -> np.random.Generator:
    if seed is None or isinstance(seed, np.random.RandomState):
        seed = (seed or np.random).randint(2**31)
    return np.random.default_rng(seed)


class _Population:
    """Current-to-best of a few (Zhang & Sanderson, IEEE Trans. Evol. Comput. 13, 2009).

    Members are fractions of the box. A whole variable has a stretch of it for each value.
    """

    def __init__(
        self, program: Program, popsize: int, init: Any, x0: Any, random: np.random.Generator
    ) -> None:
        assert program.objective
        self._program, self._random, size = program, random, len(program.lower)
        self._is_whole = np.isin(np.arange(size), program.integers)
        self._lower = program.lower - self._is_whole / 2
        self._widths = program.upper - program.lower + self._is_whole
        count = max(_LEAST_MEMBERS, popsize * int((program.lower < program.upper).sum()))
        strata = random.permuted(np.tile(np.arange(count), (size, 1)), axis=1).T
        self._members = (strata + random.random(strata.shape)) / count
        given = [*([] if x0 is None else [x0]), *([] if isinstance(init, str) else init)]
        if given:
            own = (np.reshape(given, (-1, size)) - self._lower) / np.where(
                self._widths, self._widths, 1
            )
            self._members = np.vstack([own.clip(0, 1), self._members[len(own) :]])
        self._objective, self.calls = guarded(program.objective, 1), 0
        self._scores = np.array([*map(self._score, self._members)])
        if np.isinf(self._scores[:, 1]).all():
            at_the_start(program.objective, self._point(self._members[0]))
        self._allowed = float(np.quantile(np.nan_to_num(self._scores[:, 0]), 0.2))
        self._first_spread = float(
            np.std(np.sort(self._scores[:, 1].clip(-1e150, 1e150))[: count // 2])
        )

    @property
    def best(self) -> Vector:
        return self._point(self._members[self._ranking()[0]])

    def fields(self, tol: float, atol: float) -> dict[str, Any]:
        """`convergence` reaches 1 when the values agree, or the members do."""
        values = self._scores[:, 1]
        with np.errstate(all="ignore"):
            allowed = atol + tol * min(abs(values.mean()), self._first_spread) / 10
            spread = np.ptp(self._members[:, self._widths > self._is_whole], axis=0).max(initial=0)
            agreement = np.inf if np.ptp(values) == 0 else allowed / values.std()
            convergence = np.fmax(
                agreement * (self._scores[:, 0] <= self._allowed).all(), _GATHERED / spread
            )
        points = np.array([*map(self._point, self._members)])
        return {
            "population": points,
            "population_energies": values.copy(),
            "convergence": convergence,
        }

    def evolve(self, mutation: Any, recombination: float) -> Iterator[tuple[Vector, float]]:
        """The best point and its value, after each generation."""
        members, random = self._members, self._random
        count, size = members.shape
        while True:
            elite = members[random.choice(self._ranking()[: max(2, int(_ELITE * count))], count)]
            factors = random.uniform(np.min(mutation), np.max(mutation), (count, 1))
            one, other = (members[random.permutation(count)] for _ in range(2))
            mutants = members + factors * (elite - members + one - other)
            mutants = np.where(
                abs(mutants - 0.5) > 0.5, (members + mutants.clip(0, 1)) / 2, mutants
            )
            is_taken = random.random((count, size)) < random.choice(
                [recombination, 0.1, 0.95], (count, 1)
            )
            is_taken[np.arange(count), random.integers(size, size=count)] = True
            for k, trial in enumerate(np.where(is_taken, mutants, members)):
                if self._key(score := self._score(trial)) <= self._key(self._scores[k]):
                    members[k], self._scores[k] = trial, score
            self._allowed *= _TIGHTENING
            yield self.best, self._scores[self._ranking()[0], 1]

    def _point(self, member: Vector) -> Vector:
        x = self._lower + member * self._widths
        return np.where(self._is_whole, x.round(), x).clip(self._program.lower, self._program.upper)

    def _score(self, member: Vector) -> Vector:
        """Its violation and its value."""
        x, self.calls = self._point(member), self.calls + 1
        score = np.append(excesses(self._program.constraints, x).sum(), self._objective(x))
        return np.full(2, np.inf) if np.isnan(score).any() else score

    def _key(self, score: Vector) -> tuple[float, float]:
        return max(score[0], self._allowed), score[1]

    def _ranking(self) -> Any:
        return np.lexsort([self._scores[:, 1], np.maximum(self._scores[:, 0], self._allowed)])
