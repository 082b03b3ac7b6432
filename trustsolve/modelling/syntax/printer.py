"""A tree as text again, to show how a formula was read."""

from collections.abc import Iterable

from trustsolve.modelling.syntax import tree

_CHOICE, _LOGIC, _COMPARISON, _SUM, _PRODUCT, _POWER, _ATOM = range(7)
_BINDINGS: dict[type, int] = {
    tree.Conditional: _CHOICE,
    tree.Logic: _LOGIC,
    tree.Comparison: _COMPARISON,
    tree.Sum: _SUM,
    tree.Product: _PRODUCT,
    tree.Power: _POWER,
}


def print_expression(node: tree.Index) -> str:
    match node:
        case tree.Number():
            return repr(node.value).removesuffix(".0")
        case tree.Name():
            return node.name
        case tree.Text():
            return f'"{node.text}"' if "'" in node.text else f"'{node.text}'"
        case tree.NewAxis():
            return "None"
        case tree.Slice():
            ends = [node.start, node.stop, *filter(None, [node.step])]
            return ":".join(_within(end, _SUM) if end else "" for end in ends)
        case tree.Element():
            return f"{_within(node.base, _ATOM)}[{_list(node.indices)}]"
        case tree.Derivative():
            return _within(node.base, _ATOM) + "'" * node.order
        case tree.AtTime():
            return f"{_within(node.base, _ATOM)}({print_expression(node.time)})"
        case tree.Listing():
            return f"[{_list(node.items)}{',' * (len(node.items) == 1)}]"
        case tree.Comprehension():
            return f"[{print_expression(node.body)}{print_loops(node.loops)}]"
        case tree.Sum():
            signed = [
                (" + " if sign > 0 else " - ") + _within(t, _PRODUCT) for sign, t in node.terms
            ]
            return ("" if node.terms[0][0] > 0 else "-") + "".join(signed)[3:]
        case tree.Product():
            parts = (sign.replace("@", " @ ") + _within(f, _POWER) for sign, f in node.factors)
            return "".join(parts)[1:]
        case tree.Power():
            return f"{_within(node.base, _ATOM)}^{_within(node.exponent, _ATOM)}"
        case tree.Call():
            return _call(node)
        case tree.Reduction():
            return f"{node.function}({print_expression(node.body)}{print_loops(node.loops)})"
        case tree.Conditional(is_where=True):
            return f"where({_list([node.test, node.chosen, node.other])})"
        case tree.Conditional():
            chosen, test = _within(node.chosen, _SUM), _within(node.test, _LOGIC)
            return f"{chosen} if {test} else {_within(node.other, _SUM)}"
        case tree.Comparison():
            first, *others = (_within(side, _SUM) for side in node.sides)
            return first + "".join(f" {r} {s}" for r, s in zip(node.relations, others, strict=True))
        case tree.Logic():
            tests = [_within(test, _COMPARISON) for test in node.conditions]
            return f"not {tests[0]}" if node.operator == "not" else f" {node.operator} ".join(tests)


def print_loops(loops: tree.Loops | None) -> str:
    return "".join(map(_clause, loops.clauses)) if loops else ""


def print_target(target: tree.Target) -> str:
    if isinstance(target, str):
        return target
    return ", ".join(
        each if isinstance(each, str) else f"({print_target(each)})" for each in target
    )


def is_transpose(node: tree.Call) -> bool:
    is_plain = len(node.arguments) == 1 and not (node.keywords or node.is_declared)
    return (
        node.function == "transpose" and is_plain and not isinstance(node.arguments[0], tree.Number)
    )


def _within(node: tree.Expression, loosest: int) -> str:
    """The text, in brackets if it binds less tightly than its place needs."""
    binding, text = _BINDINGS.get(type(node), _ATOM), print_expression(node)
    binding = _ATOM if isinstance(node, tree.Conditional) and node.is_where else binding
    return f"({text})" if binding < loosest or (loosest == _ATOM and text[0] == "-") else text


def _list(nodes: Iterable[tree.Index]) -> str:
    return ", ".join(map(print_expression, nodes))


def _call(node: tree.Call) -> str:
    if is_transpose(node):
        return f"{_within(node.arguments[0], _ATOM)}.T"
    named = "".join(f", {name}={print_expression(value)}" for name, value in node.keywords.items())
    prefix = "np." * (node.is_numpy and len(node.arguments) == 2)
    return f"{prefix}{node.function}({_list(node.arguments)}{named})"


def _clause(clause: tree.Clause) -> str:
    if isinstance(clause, tree.Range):
        return f" for {clause.index} in range({_list(clause.arguments)})"
    if isinstance(clause, tree.Each):
        return f" for {print_target(clause.target)} in {_within(clause.source, _SUM)}"
    return f" if {_within(clause, _LOGIC)}"
