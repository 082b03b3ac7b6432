import base64
import json

import pytest

from tests.support.problems import EXAMPLES
from trustsolve.modelling.request.schema import read_request
from trustsolve_cli.inputs.files import read_request_file

ALIASES = "a0: &a0 [1, 1]\n" + "".join(f"a{k + 1}: &a{k + 1} [*a{k}, *a{k}]\n" for k in range(60))
FIT = "fit: y ~ a*x\ndata: "


@pytest.mark.parametrize(
    ("text", "field", "cause"),
    [
        (ALIASES, "", "aliases repeat"),
        ("a: &a [*a]", "", "not YAML"),
        ("[" * 5000, "", "not YAML"),
        ("? [1]\n: 2", "", "not YAML"),
        ("\x00", "", "not YAML"),
        ("- 1", "", "expected a request"),
        ("", "variables", "required"),
        ('name: "\\ud800"\nvariables: {x: 1}', "name", "surrogate"),
        ("variables:\n  x: 1\n  x: 2", "line 3", "given twice"),
        (FIT + "/etc/passwd", "data", "'passwd' is not here"),
        (FIT + "broken.xlsx", "data", "no workbook"),
        ("variables: {x: 1}\ntables: {t: [1]}", "tables.t", "expected CSV text"),
        ("warm_start: none-such", "warm_start", "no such job"),
    ],
    ids=lambda text: text[:20].encode("ascii", "ignore").decode().replace("\x00", ""),
)
def test_a_draft_that_cannot_be_read_gets_its_place_and_cause(service, text, field, cause):
    draft = {"text": text, "files": {"broken.xlsx": base64.b64encode(b"PK\x03\x04").decode()}}
    for route in ("check", "requests"):
        mistake, *_ = service.http.post(f"/page/{route}", json=draft).json()["errors"]
        assert (mistake["field"], cause in mistake["message"]) == (field, True), mistake


@pytest.mark.parametrize(
    "request_",
    [
        *(read_request_file(str(path)) for path in sorted(EXAMPLES.glob("*.yaml"))),
        {
            "name": "no: #1",
            "data": {"y": [1, None, 3e-7], "label": ["null", "01", "a,b"]},
            "parameters": {"d": {"75001": 1e22, "13001": -0.1, "a: b": 3}},
            "variables": {"x": {"over": "d", "upper": [1, None, 2]}},
            "minimize": "sum((x - d)^2)\n + sum(y)",
        },
    ],
)
def test_a_job_that_is_opened_again_is_the_same_request(service, request_):
    job_id = service.submit(request_)
    draft = service.http.get(f"/page/jobs/{job_id}/draft").json()
    (again,) = service.http.post("/page/requests", json=draft).json()
    one, other = (
        read_request({"name": None} | own).model_dump_json(exclude={"name"})
        for own in (request_, json.loads(again))
    )
    assert one == other


def test_another_key_gets_nothing_of_a_job(deployment):
    service = deployment.serve(api_keys="one,two")
    own, other = ({"Authorization": f"Bearer {key}"} for key in ("one", "two"))
    request = {"variables": {"x": 1}, "minimize": "x^2"}
    job_id = service.http.post("/solve?wait=60", json=request, headers=own).json()["id"]
    for part in ("draft", "view", "csv"):
        path = f"/page/jobs/{job_id}/{part}"
        assert [service.http.get(path, headers=h).status_code for h in (own, other)] == [200, 404]
