"""What the parts of the compiler may ask of the expansion that calls them."""

from contextlib import AbstractContextManager
from typing import Any, Protocol

from trustsolve.modelling.compiler.core.frames import Frame
from trustsolve.modelling.compiler.core.scope import Scope
from trustsolve.modelling.compiler.core.values import Complex, Operand, Rows
from trustsolve.modelling.syntax import tree
from trustsolve.modelling.syntax.tokens import Source
from trustsolve.problem.builder import Constant


class Evaluator(Protocol):
    scope: Scope
    source: Source
    is_partial: bool
    """Whether the frame holds only some of the repetitions that the formula has."""

    def value(self, node: tree.Expression, frame: Frame) -> Operand: ...

    def value_or_complex(self, node: tree.Expression, frame: Frame) -> Operand | Complex: ...

    def value_or_rows(self, node: tree.Expression, frame: Frame) -> Operand | Rows: ...

    def indexable(
        self, base: tree.Expression, stages: list[list[tree.Index]], frame: Frame
    ) -> tuple[Any, list[list[tree.Index]]]:
        """What stands before the brackets, without forming all of it; and the indices left."""

    def whole_numbers(self, node: tree.Expression, frame: Frame, role: str) -> Constant:
        """`role` names the expression in a message."""

    def placing(self, at: int, frame: Frame) -> AbstractContextManager[None]:
        """Blames this token for a Misuse."""

    def in_part(self) -> AbstractContextManager[None]: ...
