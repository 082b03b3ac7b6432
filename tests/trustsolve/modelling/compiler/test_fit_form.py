import numpy as np
import pytest

import trustsolve

X = np.arange(1.0, 9)
LINE = {"x": X, "y": 2 * X + 1 + np.array([1, -1, -1, 1, 1, -1, -1, 1]) / 10}


def fitted(model, data=LINE, **fields):
    result = trustsolve.fit(model, data, **fields)
    assert result.outcome == "optimal"
    return result.variables


@pytest.mark.parametrize(
    ("model", "names"),
    [
        ("y ~ b*x + a", ["b", "a"]),
        ("y ~ d + e*x", ["d", "e"]),
        ("y ~ gamma*x + beta", ["gamma", "beta"]),
        ("y ~ In*x + max", ["In", "max"]),
        ("y ~ X*x + Y", ["X", "Y"]),
        ("y ~ a*e^(k*x)", ["a", "k"]),
        ("y ~ a*gamma(x) + pi", ["a"]),
        ("y ~ a*x if x < 4.5 else b*x", ["a", "b"]),
        ("y ~ a*sum(x^k for k in range(2))", ["a"]),
    ],
)
def test_which_names_are_fitted(model, names):
    assert [*fitted(model)] == names


def test_parameters_are_known_and_definitions_are_looked_through():
    fields = {"parameters": {"a": 1}, "definitions": {"line(u)": "slope*u + a"}}
    assert fitted("y ~ line(x)", **fields) == pytest.approx({"slope": 2})


def test_the_left_side_may_be_a_formula():
    data = {"x": X, "y": 3 * np.exp(-0.5 * X)}
    assert fitted("log(y) ~ log(a) - k*x", data) == pytest.approx({"a": 3, "k": 0.5})


def test_each_model_has_the_rows_that_are_filled_for_it():
    result = trustsolve.fit(["A ~ a*t", "B ~ a*t + b"], "t,A,B\n1,2,\n2,,7\n3,6,9\n4,8,\n")
    assert result.variables == pytest.approx({"a": 2, "b": 3})
    assert result.fit.degrees_of_freedom == 3


def test_an_impedance():
    f = np.geomspace(1, 1e5, 30)
    z = 20 + 300 / (1 + 2j * np.pi * f * 300 * 2e-6)
    model = "complex(re, im) ~ Rs + Rp/(1 + complex(0, 2*pi*f*Rp*C))"
    found = fitted(model, {"f": f, "re": z.real, "im": z.imag})
    assert found == pytest.approx({"Rs": 20, "Rp": 300, "C": 2e-6})


@pytest.mark.parametrize(
    ("model", "fields", "words"),
    [
        ("y ~ a*exp(-kx)", {}, "uses no column"),
        ("y ~ a*exp^(b*x)", {}, "'exp' is a function"),
        ("y ~ p[0]*x + p[1]", {}, "to fit an array, declare it"),
        ("y ~ 2*x", {}, "no name to fit"),
        ("a*x + b", {}, "~"),
        ("y/a ~ a*x", {}, "the left side is the data"),
        ("y ~ e^x + e*x", {}, "both as the base of a power"),
        ("y ~ abs(a/(1 + 2j*x*b))", {}, "the imaginary unit"),
        ("y ~ complex(a, b*x)", {}, "the data are real"),
        ("y ~ a*x", {"sigma": "x - 1"}, "sigma must be positive"),
        ("y ~ a*x", {"sigma": "a*x"}, "sigma is known"),
        ("y ~ a*x", {"loss": "hubert"}, "huber"),
        ("y ~ a*x", {"by": "sample"}, "sample"),
        ("y ~ a*x", {"minimize": "a^2"}, "fit"),
    ],
)
def test_mistakes(model, fields, words):
    with pytest.raises(trustsolve.InvalidProblem, match=words):
        trustsolve.fit(model, LINE, **fields)


@pytest.mark.parametrize(
    ("model", "columns", "words"),
    [
        ("y ~ a*x + Pi", {}, "'Pi' is read as the number pi"),
        ("y ~ sqrt((a*x)^2 + e^2)", {}, "e is read as Euler's number"),
        ("y ~ a*e^(b*x)", {"e": X}, "e is read as the column"),
        ("y ~ a*x + v0", {"V0 (l)": X**0}, "'v0' is read as the column 'V0 (l)'"),
        ("y ~ a*x + pressur", {"pressure": X}, "did you mean 'pressure'"),
    ],
)
def test_a_name_with_two_readings_gets_a_warning(model, columns, words):
    assert words in trustsolve.fit(model, LINE | columns).warnings[0]


def test_headers_in_capitals_get_none():
    assert trustsolve.fit("size ~ a*time + b", {"Time": X, "Size": LINE["y"]}).warnings == []


def test_groups_keep_their_spelling_and_an_empty_one_is_named():
    result = trustsolve.fit("y ~ a*x", "g,x,y\n1.1,1,2\n1.10,1,3\n1E3,1,4\n1A3,1,NA\n", by="g")
    assert result.variables["a"] == pytest.approx({"1.1": 2, "1.10": 3, "1E3": 4})
    assert "There is no fit for '1A3', where no row is left." in result.warnings


def test_clock_times_that_may_pass_midnight():
    result = trustsolve.fit("y ~ a*t + b", "t,y\n22:00,1\n23:00,2\n00:00,3\n01:00,4\n")
    assert "If they pass midnight, add the dates." in result.warnings[0]
