"""Values and slopes against mpmath, in the middle and far out in the tails."""

import mpmath as mp
import numpy as np
import pytest

from tests.support.nlps import dense, nlp_of

CASES = {
    "lgamma(x)": (mp.loggamma, [-1e12 - 0.25, 1e-6, 0.7, 1e8]),
    "gamma(x)": (mp.gamma, [-1.5, 0.7, 100]),
    "erfc(x)": (mp.erfc, [-3, 0.7, 20]),
    "normcdf(x)": (mp.ncdf, [-30, 0.7, 5]),
    "normpdf(x)": (mp.npdf, [-30, 0.7]),
    "log_normcdf(x)": (lambda x: mp.log(mp.ncdf(x)), [-1e9, -101, -99, -40, 0.7, 20]),
    "sigmoid(x)": (lambda x: 1 / (1 + mp.exp(-x)), [-800, -40, 0.7, 40, 800]),
    "softplus(x)": (lambda x: mp.log1p(mp.exp(x)), [-40, 0.7, 40, 1000]),
    "cbrt(x)": (lambda x: mp.sign(x) * mp.cbrt(abs(x)), [-8, 1e-30, 0.7]),
    "lambertw(x)": (mp.lambertw, [-0.36, 0, 0.7, 1e100]),
    "xlogy(x, 3*x + 1)": (lambda x: x * mp.log(3 * x + 1), [1e-3, 0.7]),
    "logaddexp(x, 2*x - 999)": (lambda x: mp.log(mp.exp(x) + mp.exp(2 * x - 999)), [0.7, 1000]),
    "huber(2, x)": (lambda x: x * x / 2 if abs(x) < 2 else 2 * abs(x) - 2, [-5, 0.7, 5]),
    "huber(x, -3)": (lambda x: 4.5 if x > 3 else x * (3 - x / 2), [0.7, 5]),
}


@pytest.mark.parametrize("formula", CASES)
def test_value_slope_and_curvature(formula):
    function, points = CASES[formula]
    for x in points:
        nlp = nlp_of({"variables": {"x": x}, "minimize": formula})
        with np.errstate(all="ignore"):
            here = nlp.differentiate(nlp.evaluate(nlp.start))
            hessian = dense(nlp.hessian(here, 1.0, np.zeros(0)))
        with mp.workdps(150):
            step = mp.mpf(10) ** -25 * (abs(x) or 1)
            exact = [float(mp.re(mp.diff(function, x, order, h=step))) for order in range(3)]
        ours = [here.point.objective, here.gradient[0], hessian[0, 0]]
        assert ours == pytest.approx(exact, rel=1e-9, abs=1e-300), x
