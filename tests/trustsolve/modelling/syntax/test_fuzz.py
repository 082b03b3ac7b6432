"""Any text gives a model or a located error."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.nlps import REFUSALS, problem_of
from trustsolve.modelling.limits import Limits
from trustsolve.modelling.request.formulas import declared_names
from trustsolve.modelling.request.schema import read_request
from trustsolve.modelling.syntax.parser import parse_expression
from trustsolve.modelling.syntax.printer import print_expression
from trustsolve.modelling.syntax.tokens import Source
from trustsolve.solver.nlp.nlp import NLP

DECLARED = {
    "variables": {"x": [1, 2, 3], "y": 2},
    "parameters": {
        "A": [[0, 1], [2, 0]],
        "n": 3,
        "none": [],
        "nobody": {},
        "flat": [[], []],
        "rows": [[0], [1, 2], []],
        "p": {"a": 1, "b": 0},
        "q": {"b": 2, "a": 3},
        "S": ["a", "b"],
    },
    "definitions": {"f(u)": "u*y", "v[0]": "y", "v[t]": "v[t - 1]^2 for t in range(1, 3)"},
}
KINDS = declared_names(read_request(DECLARED))
ATOMS = [
    "y",
    "x",
    "A",
    "n",
    "none",
    "i",
    "j",
    "0",
    "1",
    "2",
    "0.5",
    "1e308",
    "pi",
    "x[i]",
    "A[i, j]",
    *["rows", "rows[i]", "p", "q", "S", "v", "f", "'a'", "-1", "x[:i]", "[]"],
    *["nobody", "flat", "''"],
]
WORDS = [
    *ATOMS,
    *"+-*/^%()[],.=<>",
    "**",
    "//",
    "<=",
    "==",
    " for ",
    " in ",
    " if ",
    " not ",
    "range",
    "sum",
    "log",
    " ",
    *"²⁻√½|{}≤−∞;",
    "np.",
    "inf",
    "pow",
    *":@&'\"",
    *[" else ", " and ", ".T", ".sum(", "None", "axis=", "zip(", "where(", "norm", "data"],
]
FORMS = [
    "{} + {}",
    "{} - {}",
    "{}*{}",
    "{}/{}",
    "{}^{}",
    "{} // {}",
    "{} % {}",
    "-({})",
    "({})",
    "x[{}]",
    "A[{}][{}]",
    "log({})",
    "abs({})",
    "len({})",
    "sum({})",
    "max({}, {})",
    "atan2({}, {})",
    "sum({} for i in range({}))",
    "prod({} for j in range({}, 2))",
    "min({} for i in range(2) for j in range(2) if i != {})",
    *["{} @ {}", "({}).T", "({})[{}]", "({})[{}:]", "({})[:, {}]", "({})[None]", "({})[{} > 0]"],
    *["[{}, {}]", "[{} for i in {}]", "sum({} for i in {})", "max({} for i, j in {})"],
    *["sum(i*j for i, j in zip({}, {}))", "sum({} for i, j in items({}))", "f({})", "({} in {})"],
    *["({} if {} else 1)", "where({} < {}, x, y)", "({} if i < 1 else {})", "({} == {})"],
    *["({} and not {})", "sum({}, axis={})", "norm({}, {})", "interp({}, {}, x)", "diff({}, {})"],
    *[f"{name}({{}})" for name in ["cumsum", "diag", "zeros", "range", "mean", "ravel", "trace"]],
    *[f"{name}({{}}, {{}})" for name in ["dot", "outer", "concatenate", "linspace", "xlogy"]],
    "log(1 - normcdf({}))",
]

grammatical = st.recursive(
    st.sampled_from(ATOMS),
    lambda inner: st.builds(
        lambda k, *parts: FORMS[k].format(*parts), st.integers(0, len(FORMS) - 1), inner, inner
    ),
    max_leaves=8,
)
texts = st.one_of(
    st.text(max_size=30), st.lists(st.sampled_from(WORDS), max_size=14).map("".join), grammatical
)


def value_of(**fields):
    with np.errstate(all="ignore"):
        nlp = NLP.exact(problem_of(DECLARED | fields, Limits(terms=100_000)))
        point = nlp.evaluate(nlp.start)
        nlp.hessian(nlp.differentiate(point), 1.0, np.ones(nlp.row_count))
    return point.objective


@settings(max_examples=2000)
@given(
    texts, st.sampled_from(["{}", "{} <= 1 for i in range(2) for j in range(2)", "0 <= y <= {}"])
)
def test_any_text(text, template):
    formula = template.format(text)
    field, fields = (
        ("minimize", {"minimize": formula})
        if template == "{}"
        else ("subject_to[0]", {"subject_to": [formula]})
    )
    try:
        value_of(**fields)
    except REFUSALS as error:
        (mistake,) = error.errors
    else:
        return
    if mistake.field.startswith("definitions.f"):
        return
    assert mistake.field == field
    assert 1 <= mistake.column <= len(formula) + 1


@settings(max_examples=300)
@given(grammatical)
def test_a_formula_means_the_same_as_it_was_read(text):
    try:
        printed = print_expression(parse_expression(Source("", text, KINDS)))
    except REFUSALS:
        return
    assert print_expression(parse_expression(Source("", f"({printed})", KINDS))) == printed
    try:
        value = value_of(minimize=text)
    except REFUSALS:
        return
    np.testing.assert_allclose(value_of(minimize=f"({printed})"), value, rtol=1e-12)


@settings(max_examples=400)
@given(grammatical, grammatical, st.sampled_from(["", " for i in range(3)", " for i in S"]))
def test_any_definition_of_entries(index, body, loop):
    definitions = DECLARED["definitions"] | {"w[0]": "y", f"w[{index}]": f"w[0] + {body}{loop}"}
    try:
        value_of(definitions=definitions, minimize="sum(w)")
    except REFUSALS as error:
        (mistake,) = error.errors
    else:
        return
    assert mistake.field.startswith(("definitions.", "minimize"))
