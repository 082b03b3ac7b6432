import pytest

from trustsolve import InvalidProblem, solve

REQUEST = {
    "parameters": {"price": {"oak": 4, "elm": 5}},
    "variables": {"w": {"over": "price", "start": 1}},
    "definitions": {
        "f(u)": "u^2",
        "mean_price": "mean(price)",
        "spent": "price*w",
        "unused": "log(-sum(w))",
        "v[1]": "w['oak']",
        "v[t]": "2*v[t - 1] for t in range(2, 4)",
    },
    "minimize": "sum(f(spent - 20))",
}
VALUES = {
    "mean_price": 4.5,
    "spent": pytest.approx({"oak": 20, "elm": 20}),
    "unused": None,
    "v": pytest.approx([None, 5, 10, 20]),
}


def test_each_has_its_value_and_its_shape(service):
    assert solve(REQUEST).definitions == VALUES
    assert service.solve(REQUEST)["result"]["definitions"] == VALUES


def test_a_large_one_must_be_asked_for():
    definitions = {"grid": "x*arange(30000)", "twice": "2*x"}
    request = {"variables": {"x": 0}, "definitions": definitions, "minimize": "(x - 1)^2"}
    assert [*solve(request).definitions] == ["twice"]
    assert len(solve(request | {"options": {"definitions": "grid"}}).definitions["grid"]) == 30000
    with pytest.raises(InvalidProblem, match="did you mean 'grid'"):
        solve(request | {"options": {"definitions": ["gird"]}})


def test_one_is_asked_for_as_it_was_written():
    request = {"variables": {"x": 0}, "definitions": {"β₁": "2*x"}, "minimize": "(x - 1)^2"}
    result = solve(request | {"options": {"definitions": ["β₁"]}})
    assert [*result.definitions.values()] == [pytest.approx(2)]
