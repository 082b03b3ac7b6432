"""A stored request as a draft. Its tables become files, so that the text stays short."""

import base64
import json
import math
import re
from typing import Any

import yaml
from pydantic_core import to_json

from service.intake.admission import AdmissionRules
from service.intake.overlay import BuildsOnJob
from service.page.drafts import default_name
from trustsolve.errors import Mistake
from trustsolve.modelling.files.table_files import tables_in, with_table
from trustsolve.modelling.nl.contents import from_field
from trustsolve.modelling.request.schema import read_request

_LONGEST_YAML = 100_000  # a longer text stays JSON, which is read much sooner
_MADE_NAME = r"(sweep of [^:]*: )?{}(, [^,]*\.[^,]*){{0,2}}"


def job_draft(job_id: str, _: bytes, rules: AdmissionRules) -> bytes:
    if rules.earlier is None:
        raise BuildsOnJob(Mistake("id", job_id))
    stored = json.loads(rules.earlier)
    fields = {
        name: value
        for name, value in stored.items()
        if value not in (None, {}, []) and name != "callback_url"
    }
    if re.fullmatch(
        _MADE_NAME.format(re.escape(default_name(read_request(stored)))), fields.get("name", "")
    ):
        del fields["name"]  # it would no longer be true once the formula is changed
    files: dict[str, bytes] = {}
    for number, (name, table) in enumerate(tables_in(fields).items(), start=1):
        is_text = isinstance(table, str)
        file = f"job-{job_id[-8:]}-{number}.{'csv' if is_text else 'json'}"
        files[file] = table.encode() if is_text else to_json(table)
        fields = with_table(fields, name, file)
    if "nl" in fields:
        files["model.nl"], fields["nl"] = from_field(fields["nl"]), "model.nl"
    text = json.dumps(fields, ensure_ascii=False)
    if len(text) <= _LONGEST_YAML:
        text = yaml.serialize(
            _node(fields, 0), Dumper=yaml.BaseDumper, allow_unicode=True, width=math.inf
        )
    return to_json(
        {"text": text, "files": {name: base64.b64encode(each) for name, each in files.items()}}
    )


def _node(value: Any, depth: int) -> yaml.Node:
    """The fields and their entries have lines of their own."""
    kinds = yaml.resolver.BaseResolver
    if isinstance(value, dict):
        pairs = [(_node(key, depth + 1), _node(own, depth + 1)) for key, own in value.items()]
        return yaml.MappingNode(kinds.DEFAULT_MAPPING_TAG, pairs, flow_style=depth > 1)
    if isinstance(value, list):
        items = [_node(own, depth + 1) for own in value]
        return yaml.SequenceNode(kinds.DEFAULT_SEQUENCE_TAG, items, flow_style=depth > 1)
    text = value if isinstance(value, str) else json.dumps(value).removesuffix(".0")
    return yaml.ScalarNode(kinds.DEFAULT_SCALAR_TAG, text, style="|" if "\n" in text else None)
