"""A tape as the parameters, definitions and formulas of a request."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from .operations import SUMS
from .tape import Ids, Tape

VARIABLES = "x"
_DEEPEST = 20  # of operations written into each other; the language limits brackets
_HUGE = 1e300  # stands for infinity, which JSON lacks
_HUGE_OPERAND = 1e70  # the same within a formula, whose second derivatives must not overflow
_UNDEFINED = f"sqrt(-1 - {VARIABLES}[0]^2)"  # and this for NaN


class Formulas:
    """An operation whose result is used once, and whole, is written into the one that uses it."""

    def __init__(self, tape: Tape, outputs: Sequence[Ids]) -> None:
        self._tape = tape
        self.parameters: dict[str, Any] = {}
        self.definitions: dict[str, str] = {}
        self._uses: Counter[int] = Counter()
        self._inline: dict[int, tuple[str, int]] = {}
        """By block: its text, and how deep that is."""
        for ids in outputs:
            self._count(ids, 1)
        for number, block in reversed(list(enumerate(tape.blocks))):
            for place, ids in enumerate(block.operands if self._uses[number] else ()):
                self._count(ids, block.template.count(f"{{{place}}}"))
        for number, block in enumerate(tape.blocks):
            if block.template and self._uses[number]:
                self._write(number)

    def text(self, ids: Ids) -> str:
        """For one of the outputs."""
        return self._operand(ids)[0]

    def constant(self, values: Any) -> str:
        values = np.clip(values, -_HUGE, _HUGE)
        if (is_gap := np.isnan(values)).any():
            gaps, others = self.constant(1.0 * is_gap), self.constant(np.nan_to_num(values))
            return f"where({gaps} > 0, {_UNDEFINED}, {others})"
        if values.ndim == 0:
            return repr(float(values)) if values >= 0 else f"({float(values)!r})"
        name = f"p{len(self.parameters)}"
        self.parameters[name] = values.tolist()
        return name

    def _data(self, values: Any) -> str:
        return self.constant(np.where(np.isinf(values), np.sign(values) * _HUGE_OPERAND, values))

    def _count(self, ids: Ids, times: int) -> None:
        for number in np.unique(self._tape.owners(ids)).tolist():
            self._uses[number] += times if self._is_whole(ids, number) else 2

    def _is_whole(self, ids: Ids, number: int) -> bool:
        block = self._tape.blocks[number]
        if block.template and block.size == 1:
            return ids.ndim == 0
        return np.array_equal(ids, np.arange(block.first, block.first + block.size))

    def _write(self, number: int) -> None:
        block = self._tape.blocks[number]
        parts = [self._operand(ids) for ids in block.operands]
        if block.template in SUMS and self._is_inline_sum(block.operands[0], parts[0][1]):
            parts[0] = parts[0][0][1:-1], parts[0][1] - 1  # a running total stays one flat sum
        text = block.template.format(*(text for text, _ in parts))
        depth = 1 + max(depth for _, depth in parts)
        if self._uses[number] == 1 and depth < _DEEPEST:
            self._inline[number] = f"({text})", depth
        else:
            self.definitions[f"t{number}"] = text

    def _is_inline_sum(self, ids: Ids, depth: int) -> bool:
        return depth > 0 and self._tape.blocks[self._tape.owners(ids).flat[0]].template in SUMS

    def _operand(self, ids: Ids) -> tuple[str, int]:
        tape = self._tape
        if (values := tape.values(ids)) is not None:
            return self._data(values), 0
        owners = tape.owners(ids)
        if inline := self._inline.pop(int(owners.flat[0]), None):
            return inline
        numbers, among = np.unique(owners, return_inverse=True)
        if len(numbers) == 1 and self._is_whole(ids, numbers[0]):
            return self._name(numbers[0]), 0
        blocks = [tape.blocks[number] for number in numbers]
        firsts, sizes = np.array([(block.first, block.size) for block in blocks]).T
        places = ids + (sizes.cumsum() - sizes - firsts)[among.reshape(ids.shape)]
        vectors = [self._vector(number) for number in numbers]
        joined = vectors[0] if len(vectors) == 1 else f"concatenate([{', '.join(vectors)}])"
        return f"{joined}[{self._index(places)}]", 0

    def _name(self, number: int) -> str:
        block = self._tape.blocks[number]
        if block.constants is not None:
            return self._data(block.constants)
        return f"t{number}" if block.template else VARIABLES

    def _vector(self, number: int) -> str:
        block = self._tape.blocks[number]
        return f"[t{number},]" if block.template and block.size == 1 else self._name(number)

    def _index(self, places: Ids) -> str:
        if places.ndim == 0:
            return str(places)
        if places.ndim == 1 and (np.diff(places) == 1).all():
            return f"{places[0]}:{places[-1] + 1}"
        return self.constant(places)
