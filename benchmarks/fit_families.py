"""Models that people fit, with simulated data in random units."""

from collections.abc import Callable
from inspect import signature
from typing import NamedTuple

import numpy as np
from numpy import cos, exp, log, pi, sin, sqrt, tanh
from scipy.special import erf

from trustsolve.arrays import Vector


class Family(NamedTuple):
    model: str
    function: Callable[..., Vector]
    """The same model in NumPy."""
    typical: Callable[[float, float], list[float]]
    """Its parameters, for these units of x and y."""
    x: Vector

    @property
    def names(self) -> list[str]:
        return [*signature(self.function).parameters][1:]


class Case(NamedTuple):
    x: Vector
    y: Vector
    """A row for each group, as in `truth`."""
    truth: Vector


def _bell(x: Vector, height: float, centre: float, width: float) -> Vector:
    return height * exp(-(((x - centre) / width) ** 2))


FAMILIES = {
    "charging": Family(
        "v*(1 - exp(-x/rc)) + v0",
        lambda x, v, rc, v0: v * (1 - exp(-x / rc)) + v0,
        lambda x, y: [5 * y, 0.2 * x, y],
        np.linspace(0, 1, 25),
    ),
    "oral dose": Family(
        "A*(exp(-ke*x) - exp(-ka*x))",
        lambda x, A, ke, ka: A * (exp(-ke * x) - exp(-ka * x)),
        lambda x, y: [10 * y, 0.15 / x, 1.3 / x],
        np.geomspace(0.2, 24, 20),
    ),
    "substrate inhibition": Family(
        "vmax*x/(km + x + x^2/ki)",
        lambda x, vmax, km, ki: vmax * x / (km + x + x**2 / ki),
        lambda x, y: [y, 2 * x, 30 * x],
        np.geomspace(0.2, 200, 24),
    ),
    "Sips isotherm": Family(
        "q*(K*x)^n/(1 + (K*x)^n)",
        lambda x, q, K, n: q * (K * x) ** n / (1 + (K * x) ** n),
        lambda x, y: [y, 0.4 / x, 0.8],
        np.geomspace(0.05, 80, 24),
    ),
    "Arrhenius": Family(
        "A*exp(-E/x)",
        lambda x, A, E: A * exp(-E / x),
        lambda x, y: [1e6 * y, 5000 * x],
        np.linspace(290, 370, 15),
    ),
    "Planck": Family(
        "a/x^5/(exp(b/x) - 1)",
        lambda x, a, b: a / x**5 / (exp(b / x) - 1),
        lambda x, y: [y * x**5, 2.5 * x],
        np.linspace(0.2, 3, 60),
    ),
    "Morse": Family(
        "D*(1 - exp(-a*(x - r0)))^2 + E",
        lambda x, D, a, r0, E: D * (1 - exp(-a * (x - r0))) ** 2 + E,
        lambda x, y: [4 * y, 1.5 / x, 1.2 * x, -30 * y],
        np.linspace(0.7, 4, 40),
    ),
    "knife edge": Family(
        "P/2*(1 + erf((x - x0)/w)) + dark",
        lambda x, P, x0, w, dark: P / 2 * (1 + erf((x - x0) / w)) + dark,
        lambda x, y: [y, 10 * x, 0.7 * x, 0.05 * y],
        np.linspace(5, 16, 60),
    ),
    "hysteresis branch": Family(
        "Ms*tanh((x - Hc)/w) + chi*x",
        lambda x, Ms, Hc, w, chi: Ms * tanh((x - Hc) / w) + chi * x,
        lambda x, y: [y, 0.2 * x, 0.15 * x, -0.3 * y / x],
        np.linspace(-1, 1, 60),
    ),
    "resonance": Family(
        "F/sqrt((w0^2 - x^2)^2 + (g*x)^2)",
        lambda x, F, w0, g: F / sqrt((w0**2 - x**2) ** 2 + (g * x) ** 2),
        lambda x, y: [y * x**2, 5 * x, 0.4 * x],
        np.linspace(0.5, 10, 80),
    ),
    "Fano": Family(
        "a*(q*g + x - x0)^2/(g^2 + (x - x0)^2) + b",
        lambda x, a, q, g, x0, b: a * (q * g + x - x0) ** 2 / (g**2 + (x - x0) ** 2) + b,
        lambda x, y: [y, 1.5, 0.3 * x, 10 * x, 2 * y],
        np.linspace(5, 16, 120),
    ),
    "log-normal": Family(
        "N/x*exp(-(log(x/median))^2/(2*s^2))",
        lambda x, N, median, s: N / x * exp(-(log(x / median) ** 2) / (2 * s**2)),
        lambda x, y: [y * x, 3 * x, 0.5],
        np.geomspace(0.3, 30, 40),
    ),
    "Weibull": Family(
        "top*(1 - exp(-(x/life)^k))",
        lambda x, top, life, k: top * (1 - exp(-((x / life) ** k))),
        lambda x, y: [y, 40 * x, 2.5],
        np.linspace(2, 100, 30),
    ),
    "Carreau": Family(
        "low + (high - low)*(1 + (lam*x)^2)^((n - 1)/2)",
        lambda x, low, high, lam, n: low + (high - low) * (1 + (lam * x) ** 2) ** ((n - 1) / 2),
        lambda x, y: [0.1 * y, 3 * y, 2 / x, 0.4],
        np.geomspace(0.01, 1000, 40),
    ),
    "Ramsey fringes": Family(
        "A*exp(-(x/T2)^2)*cos(2*pi*f*x + phi) + B",
        lambda x, A, T2, f, phi, B: A * exp(-((x / T2) ** 2)) * cos(2 * pi * f * x + phi) + B,
        lambda x, y: [y, 0.6 * x, 11 / x, 1.0, y],
        np.linspace(0, 1, 100),
    ),
    "chirp": Family(
        "A*sin(w*x + r*x^2 + phi)",
        lambda x, A, w, r, phi: A * sin(w * x + r * x**2 + phi),
        lambda x, y: [y, 20 / x, 30 / x**2, 1.0],
        np.linspace(0, 1, 150),
    ),
    "seasons on a trend": Family(
        "a + b*x + A*sin(2*pi*(x - x0)/P)",
        lambda x, a, b, A, x0, P: a + b * x + A * sin(2 * pi * (x - x0) / P),
        lambda x, y: [-4000 * y, 2 * y / x, 3 * y, 2000 * x, x],
        np.linspace(2000, 2020, 240),
    ),
    "peak on a decay": Family(
        "h*exp(-((x - m)/w)^2) + b*exp(-x/L)",
        lambda x, h, m, w, b, L: _bell(x, h, m, w) + b * exp(-x / L),
        lambda x, y: [y, 600 * x, 25 * x, 6 * y, 300 * x],
        np.linspace(50, 1200, 200),
    ),
    "four peaks": Family(
        " + ".join(f"h{k}*exp(-((x - m{k})/w{k})^2)" for k in range(4)),
        lambda x, h0, m0, w0, h1, m1, w1, h2, m2, w2, h3, m3, w3: (
            _bell(x, h0, m0, w0)
            + _bell(x, h1, m1, w1)
            + _bell(x, h2, m2, w2)
            + _bell(x, h3, m3, w3)
        ),
        lambda x, y: [each for m in (2, 5, 11, 24) for each in (y, m * x, 0.6 * x)],
        np.linspace(0, 35, 400),
    ),
    "plateau": Family(
        "a + b*min(x, x0)",
        lambda x, a, b, x0: a + b * np.minimum(x, x0),
        lambda x, y: [y, 0.05 * y / x, 120 * x],
        np.linspace(0, 250, 40),
    ),
}


def simulated(family: Family, random: np.random.Generator, groups: int = 1) -> Case:
    """The units span 12 decades. Parameters vary by a quarter, and the noise is 2% of the range."""
    x_unit, y_unit = 10 ** random.uniform(-6, 6, 2)
    x, typical = family.x * x_unit, np.array(family.typical(x_unit, y_unit))
    truth = typical * random.uniform(0.75, 1.25, (groups, len(typical)))
    y = family.function(x, *truth.T[:, :, None])
    return Case(x, y + 0.02 * np.ptp(y, axis=1)[:, None] * random.normal(size=y.shape), truth)
