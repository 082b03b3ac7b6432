"""The repetitions of the loops around an expression."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from trustsolve.arrays import Indices
from trustsolve.errors import quote
from trustsolve.modelling.compiler.core.labels import Label
from trustsolve.modelling.compiler.core.scope import Scope
from trustsolve.modelling.compiler.core.values import Array, Complex, Operand, in_repetitions


@dataclass(frozen=True, slots=True)
class Frame:
    """`count` is None outside all loops, and in a single step of a recurrence."""

    count: int | None
    indices: dict[str, Any]
    """What the loops have bound, and the arguments of a declared function."""

    @property
    def size(self) -> int:
        return 1 if self.count is None else self.count

    def select(self, chosen: int | Indices, scope: Scope) -> "Frame":
        """Some of the repetitions, or a single one."""
        for value in self.indices.values():
            if isinstance(value, Array) and value.layout.count is not None:
                scope.budget.spend(np.size(chosen) * math.prod(value.layout.shape))
        pick = partial(in_repetitions, chosen=chosen, algebra=scope.algebra)
        indices = {
            n: v.map(pick) if type(v) is Complex else pick(v) for n, v in self.indices.items()
        }
        return Frame(len(chosen) if isinstance(chosen, np.ndarray) else None, indices)

    def when(self, repetition: int | None) -> str:
        """A phrase such as " when i = 3"."""
        if repetition is None and self.count is not None:
            return ""
        texts = {name: text_of(value, repetition or 0) for name, value in self.indices.items()}
        known = [f"{name} = {text}" for name, text in texts.items() if text]
        return f" when {', '.join(known)}" if known else ""


OUTSIDE = Frame(None, {})


def text_of(value: Operand, repetition: int) -> str | None:
    if isinstance(value, Label):
        return quote(value.name_at(repetition))
    if isinstance(value, np.ndarray):
        value = value.item(repetition)
    return f"{value:.15g}" if isinstance(value, float) else None
