"""YAML as the data that JSON would give."""

import re
from collections import ChainMap
from collections.abc import Callable
from itertools import chain, pairwise
from typing import Any

import yaml

from trustsolve.errors import invalid, quote

_MOST_REPEATED = 1_000_000
_THOUSANDS = re.compile(r"-?[0-9]{1,3},[0-9]{3}(\.[0-9]*)?")


def decode_yaml(text: str, warn: Callable[[str], object] | None = None) -> object:
    try:
        loader = _Loader(text)
        if (root := loader.get_single_node()) is None:
            return None
        if _size(root, {}) > len(text) + _MOST_REPEATED:
            raise invalid("", f"its aliases repeat more than {_MOST_REPEATED:,} values")
        data = loader.construct_document(root)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        place = f" at line {mark.line + 1}, column {mark.column + 1}" if mark else ""
        advice = "; put a formula in quotes if it stands in [...] or {...}, or holds ': '"
        raise invalid("", f"the text is not YAML: {error.problem}{place}{advice}") from None
    except (yaml.YAMLError, RecursionError) as error:
        raise invalid("", f"the text is not YAML: {str(error).splitlines()[0]}") from None
    if warn:
        for doubt in loader.doubts:
            warn(doubt)
    return data


class _Loader(yaml.BaseLoader):
    """Keeps every scalar as text, so that `no` stays a name and `010` is ten."""

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self.doubts: list[str] = []

    def construct_sequence(self, node: yaml.SequenceNode, deep: bool = False) -> list[Any]:
        if node.flow_style:
            _refuse_split_formulas(node.value)
            self.doubts += _split_numbers(node.value)
        return super().construct_sequence(node, deep)

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        if node.flow_style:
            _refuse_split_formulas([part for pair in node.value for part in pair])
        pairs = [
            (self.construct_scalar(key), self.construct_object(value, True))
            for key, value in node.value
        ]
        _refuse_repeats([key for key, _ in node.value])
        own = {str(key): None if value in ("", "null", "~") else value for key, value in pairs}
        merged: Any = own.get("<<")
        bases = merged if isinstance(merged, list) else [merged]
        if not all(isinstance(base, dict) for base in bases):
            return own
        del own["<<"]  # YAML's merge key; the earlier of its mappings win
        return dict(ChainMap(own, *bases))


def _refuse_split_formulas(parts: list[yaml.Node]) -> None:
    for part in filter(_is_bare, parts[:-1]):
        if part.value.count("(") > part.value.count(")"):
            message = f"YAML splits the formula {quote(part.value)} at its comma; put it in quotes"
            raise invalid(_line(part), message)


def _split_numbers(parts: list[yaml.Node]) -> list[str]:
    """In [1,200, 2,500], only the commas without a space are followed by three digits."""
    tight = [(a, b) for a, b in pairwise(parts) if b.start_mark.index == a.end_mark.index + 1]
    if not (all(map(_is_bare, parts)) and 0 < len(tight) < len(parts) - 1):
        return []
    texts = [f"{a.value},{b.value}" for a, b in tight]
    if not all(map(_THOUSANDS.fullmatch, texts)):
        return []
    return [f"in {_line(tight[0][0])}, {texts[0]} is two numbers; write thousands without a comma"]


def _refuse_repeats(keys: list[yaml.Node]) -> None:
    seen = set()
    for key in keys:
        if key.value in seen:
            raise invalid(
                _line(key), f"the key {quote(key.value)} is given twice; keep one of them"
            )
        seen.add(key.value)


def _line(node: yaml.Node) -> str:
    return f"line {node.start_mark.line + 1}"


def _size(node: yaml.Node, known: dict[int, int]) -> int:
    """With each alias written out."""
    if id(node) not in known and not isinstance(node, yaml.ScalarNode):
        parts = chain(*node.value) if isinstance(node, yaml.MappingNode) else node.value
        known[id(node)] = 1 + sum(_size(part, known) for part in parts)
    return known.get(id(node), 1)


def _is_bare(node: yaml.Node) -> bool:
    return isinstance(node, yaml.ScalarNode) and not node.style
