"""The `definitions` of a request, in their order."""

from collections import Counter

from trustsolve.modelling.compiler.core.frames import OUTSIDE
from trustsolve.modelling.compiler.core.scope import Scope
from trustsolve.modelling.compiler.expansion import Expansion, Function
from trustsolve.modelling.compiler.recurrences import define_entries
from trustsolve.modelling.request.formulas import Definition, Entries
from trustsolve.modelling.request.schema import Request
from trustsolve.modelling.syntax import tree
from trustsolve.modelling.syntax.spellings import heading_of
from trustsolve.modelling.syntax.tokens import is_name, is_number


class Definitions:
    def __init__(self, scope: Scope, request: Request) -> None:
        self._scope = scope
        self._to_come = Counter(heading_of(key)[0] for key in request.definitions if "[" in key)
        """How many definitions of entries each array is still to get."""
        self._waiting: list[Entries] = []
        self._awaited: set[str] = set()

    def add(self, definition: Definition | Entries) -> None:
        if isinstance(definition, Entries):
            self._add_entries(definition)
        elif definition.parameters is None:
            expansion = Expansion(self._scope, definition.source)
            self._scope.define(
                definition.name, expansion.value_or_complex(definition.parsed, OUTSIDE)
            )
        else:
            operands = sum(is_name(each) or is_number(each) for each in definition.source.tokens())
            function = Function(
                definition.parameters, definition.parsed, definition.source, operands + 1
            )
            self._scope.define(definition.name, function)

    def _add_entries(self, entries: Entries) -> None:
        """They wait until their arrays, and those that they read, have all their definitions."""
        self._waiting.append(entries)
        self._to_come[entries.name] -= 1
        read = tree.names_in(entries.parsed) | {entries.name}
        self._awaited = {name for name in self._awaited | read if self._to_come[name]}
        if not self._awaited:
            waiting, self._waiting = self._waiting, []
            define_entries(self._scope, waiting)
