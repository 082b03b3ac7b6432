"""A second graph, with the definitions as its outputs. No iteration has to compute it."""

from collections.abc import Iterable, Sequence

from trustsolve.errors import invalid, quote, suggestion
from trustsolve.modelling.compiler.core.entry_tables import EntryTable
from trustsolve.modelling.compiler.core.labels import Label
from trustsolve.modelling.compiler.core.scope import Scope
from trustsolve.modelling.compiler.core.values import Array, Complex, flat_of, layout_of
from trustsolve.modelling.compiler.expansion import Function
from trustsolve.modelling.request.schema import Request
from trustsolve.modelling.syntax.spellings import heading_of, plain_name
from trustsolve.problem.builder import GraphBuilder
from trustsolve.problem.problem import Reported

_MOST_ENTRIES = 20_000
_LARGEST_GRAPH = 200_000


def defined_names(request: Request) -> list[str]:
    return [*dict.fromkeys(heading_of(key)[0] for key in request.definitions)]


def reported_definitions(
    names: Iterable[str], asked: Sequence[str], scope: Scope, builder: GraphBuilder, size: int
) -> Reported | None:
    """Those that are asked for, and the others while that is cheap beside a graph of this size."""
    asked = [*map(plain_name, asked)]
    values = {name: scope.names[name] for name in names}
    values = {
        name: value for name, value in values.items() if not isinstance(value, Function | Complex)
    }
    for name in (name for name in asked if name not in values):
        message = f"no definition {quote(name)} has a real value{suggestion(name, values)}"
        raise invalid("options.definitions", message)
    blocks, total, room = [], 0, _MOST_ENTRIES if size <= _LARGEST_GRAPH else 0
    for name, value in values.items():
        layout = value.layout if isinstance(value, EntryTable) else layout_of(value)
        if not (0 < layout.size <= room or (layout.size and name in asked)):
            continue
        if isinstance(value, EntryTable):
            value = Array(value.with_gaps(scope.algebra), layout)
        if not isinstance(flat := flat_of(value), Label):
            builder.add_outputs(scope.algebra.affine(flat), layout.size if layout.shape else None)
            blocks.append(layout.block(name, total))
            total, room = total + layout.size, room - layout.size
    return Reported(blocks, builder.finish()) if blocks else None
