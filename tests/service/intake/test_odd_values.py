"""Whatever stands in a request, it is refused with a mistake or its job ends with a result."""

import copy
import json
from contextlib import suppress
from functools import partial

from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic_core import to_json

from service.intake import admission
from tests.support import nl_files
from trustsolve.errors import InvalidRequest
from trustsolve.modelling.limits import Limits
from trustsolve.report.pictures.landscape import Window
from trustsolve.result import Result
from trustsolve.search.runs import answer, begin
from worker.store.packing import restore_task, restore_variables

RULES = admission.AdmissionRules(Limits(1000, 1000, 100_000), 0.2, 10, 60, ["localhost"])
REQUESTS = [
    {
        "name": "plan",
        "parameters": {"c": {"a": 1, "b": 2}, "s": ["a", "b"], "w": [1, 2], "k": 2},
        "variables": {"x": {"over": "c", "lower": 0, "upper": "c", "start": {"a": 1, "b": 1}}},
        "definitions": {"total": "sum(x[p]*c[p] for p in s)", "first": "c[0] + w[0]"},
        "minimize": "sum((x - k)^2) + sum(w) + sum(c)",
        "subject_to": {"cap": "x[p] <= k for p in s"},
        "options": {"sensitivities": ["w", "c", "k"], "definitions": ["total"]},
    },
    {
        "parameters": {"c": [1, 2], "A": [[1, 2], [3, 4]], "s": ["a"]},
        "variables": {"n": {"integer": True, "lower": 0, "upper": 3}, "x": [1]},
        "minimize": "n^2 + sum(x^2) + sum(c) + sum(A) + len(s)",
        "subject_to": ["n >= c - 2", "x >= 0 for p in s", "sum(x) <= A + 5"],
        "options": {"sensitivities": ["c", "A"], "starts": 2, "fit": True},
    },
    {
        "data": {"t": [1, 2, 3], "y": [2, 4, 7], "group": ["a", "b", "a"]},
        "variables": {"a": 1, "b": {"over": "group"}},
        "minimize": "sum((a*t + b[group] - y)^2)",
        "options": {"likelihood": True, "sensitivities": "y"},
    },
    {
        "data": "t,y\n1,2\n2,4\n3,7\n",
        "variables": {"a": 1, "b": {"size": 1}},
        "minimize": "sum((a*t + b[0] - y)^2)",
        "method": "interior",
        "callback_url": "http://localhost/",
    },
    {
        "data": {"t": [1, 2, 3, 1, 2], "y": [2, 4, 7, 1, 3], "group": ["a", "a", "a", "b", "b"]},
        "fit": {"model": "y ~ a*exp(k*t)", "sigma": "t", "loss": "huber", "by": "group"},
        "definitions": {"twice": "2*a"},
        "options": {"confidence": 0.9},
    },
    {
        "data": "t,y,z\n1,2,\n2,4,1\n3,7,2\n",
        "tables": {"more": {"u": [1, 2]}},
        "fit": ["y ~ a*sin(w*t)", "z ~ a*t + sum(more.u)"],
        "variables": {"w": {"lower": 0, "upper": 1}},
    },
    {
        "parameters": {"sizes": [1, 2.5], "c": [1, 2]},
        "variables": {"d": {"values": "sizes"}, "x": {"size": 2, "values": [0, 1, 3]}, "y": 1},
        "minimize": "d + count(x > c) + (y - 2)^2",
        "subject_to": ["x == 0 or x >= c", "y <= 1 or y >= d + 2"],
        "options": {"global": True},
    },
    {"nl": nl_files.SMALL, "col": ["a", "b"], "row": "r\ns\nobjective\n"},
]
TEXTS = ["", " ", "\0", "\ud800", "a\udfff", "L" * 3000, "a", "0", "[]", "{}", "t,\ud800\n1,2\n2,3"]
EMPTY = [None, [], {}, [[]], [{}], [[], []], {"a": []}, {"a": {}}, {"a": [], "b": []}, [None]]
ODD = [*EMPTY, *TEXTS, *([text] for text in TEXTS), *({text: 1} for text in TEXTS), 0, -1, 1e308]


def places(value):
    """Each as its container and its key."""
    keys = value if isinstance(value, dict) else range(len(value)) if type(value) is list else ()
    for key in keys:
        yield value, key
        yield from places(value[key])


@st.composite
def odd_requests(draw):
    request = copy.deepcopy(draw(st.sampled_from(REQUESTS)))
    for _ in range(draw(st.integers(1, 2))):
        container, key = draw(st.sampled_from([*places(request)]))
        if isinstance(key, str) and draw(st.integers(0, 4)) == 4:
            container[draw(st.sampled_from(TEXTS))] = container.pop(key)
        else:
            container[key] = copy.deepcopy(draw(st.sampled_from(ODD)))
    return request


@settings(max_examples=800)
@given(odd_requests())
def test_a_request_is_refused_or_answered(request):
    body = json.dumps(request).encode()
    batch = json.dumps({"problem": request, "parameters": [{}]}).encode()
    try:
        (job,) = admission.admit_job(body, RULES).jobs
    except InvalidRequest as error:
        to_json(str(error))  # the refusal must be fit to send
        return
    admission.admit_batch(batch, RULES)
    admission.check_request(body, RULES)
    for picture in admission.curve_request, partial(admission.landscape_request, Window()):
        with suppress(InvalidRequest):
            picture(body, RULES)
    restore_variables(b"", job.problem)
    task = restore_task(job.task, job.problem, job.time_limit)
    assert task.options.time_limit <= RULES.max_time_limit
    run = begin(task)
    assert all(to_json(row) for row in run)
    assert Result.model_validate_json(to_json(answer(run))).message
