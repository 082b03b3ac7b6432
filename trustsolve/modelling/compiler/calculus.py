"""`x'`, `x(times)` and `integral(...)`."""

from functools import partial

from trustsolve.errors import quote, shorten
from trustsolve.modelling.compiler.arrays.broadcasting import entrywise
from trustsolve.modelling.compiler.core.evaluator import Evaluator
from trustsolve.modelling.compiler.core.faults import Misuse
from trustsolve.modelling.compiler.core.frames import Frame
from trustsolve.modelling.compiler.core.scope import Scope
from trustsolve.modelling.compiler.core.time_axis import TimeAxis
from trustsolve.modelling.compiler.core.values import Flat, Operand, flat_of, layout_of, number
from trustsolve.modelling.syntax import tree
from trustsolve.modelling.syntax.printer import print_expression
from trustsolve.modelling.syntax.tokens import Source
from trustsolve.problem.algebra import VARYING, Term


def derivative(expansion: Evaluator, node: tree.Derivative, frame: Frame) -> Operand:
    scope, axis = expansion.scope, _axis(expansion.scope)
    shown, name = quote(print_expression(node.base)), shorten(axis.name)

    def differentiated(flat: Flat) -> Term:
        if found := axis.derivative(node.order, number(flat)):
            return found
        if is_timed(scope, flat):
            advice = f"make it one, with over: {name} and an equation, or write the derivative out"
            raise Misuse(f"only a variable takes a prime, and {shown} is none; {advice}")
        advice = f"declare it with over: {name}" if isinstance(flat, VARYING) else "use .T"
        purpose = "for a function of time" if isinstance(flat, VARYING) else "to transpose"
        raise Misuse(f"{shown} is a constant, so it has no derivative; {purpose}, {advice}")

    return entrywise(scope, differentiated, expansion.value(node.base, frame))


def at_time(expansion: Evaluator, node: tree.AtTime, frame: Frame) -> Operand:
    scope, axis = expansion.scope, _axis(expansion.scope)
    value, time = (expansion.value(part, frame) for part in (node.base, node.time))
    shown, name = shorten(print_expression(node.base)), shorten(axis.name)
    if not is_timed(scope, value):
        raise Misuse(f"'{shown}' does not change with {name}; to multiply, write {shown}*(...)")
    if isinstance(time, Term) and layout_of(time).count is None and time == axis.now:
        return value
    with expansion.placing(node.time.at, frame):
        if is_timed(scope, time):
            raise Misuse(
                f"{shown}(...) is the value at a time, and that cannot change with {name}; to "
                f"multiply, write {shown}*(...), and for a delay, use a chain of compartments"
            )
        return entrywise(scope, lambda own, at: axis.at(number(own), number(at)), value, time)


def integral(scope: Scope, integrand: Operand) -> Operand:
    return entrywise(scope, partial(_integrated, _axis(scope)), integrand)


def is_timed(scope: Scope, operand: Operand) -> bool:
    flat = flat_of(operand)
    return bool(scope.axis and isinstance(flat, VARYING) and scope.axis.is_timed(flat))


def check_not_timed(
    scope: Scope, operand: Operand, source: Source, role: str, advice: str, first: int = 0
) -> None:
    """Raises a Misuse that blames a name without a time, from the token `first` on."""
    if not (scope.axis and is_timed(scope, operand)):
        return
    tokens, name = source.tokens(), shorten(scope.axis.name)
    bare = (
        at
        for at, token in enumerate(tokens[first:], first)
        if source.declared.get(token) in ("timed", "axis")
        and (tokens[at + 1] != "(" or tokens[at + 2] == scope.axis.name)
    )
    misuse = Misuse(f"{role} still depends on {name}; {advice}")
    raise misuse.blaming(first if "integral" in tokens else next(bare, first))


def _integrated(axis: TimeAxis, flat: Flat) -> Flat:
    return axis.integral(number(flat))


def _axis(scope: Scope) -> TimeAxis:
    if not scope.axis:
        raise Misuse("this needs the field time, as in time: {t: [0, 10]}")
    return scope.axis
