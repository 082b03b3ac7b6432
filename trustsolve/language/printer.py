"""A tree as text again, to show how a formula was read."""

from trustsolve.language import tree

_SUM, _PRODUCT, _POWER, _ATOM = range(4)


def print_constraint(constraint: tree.Constraint) -> str:
    return _condition(constraint.comparison) + (
        _loops(constraint.loops) if constraint.loops else ""
    )


def print_expression(node: tree.Expression) -> str:
    match node:
        case tree.Number():
            return repr(node.value).removesuffix(".0")
        case tree.Name():
            return node.name
        case tree.Element():
            return f"{node.name}[{_list(node.indices)}]"
        case tree.Sum():
            signed = [
                (" + " if sign > 0 else " - ") + _within(t, _PRODUCT) for sign, t in node.terms
            ]
            return ("" if node.terms[0][0] > 0 else "-") + "".join(signed)[3:]
        case tree.Product():
            return "".join(operator + _within(f, _POWER) for operator, f in node.factors)[1:]
        case tree.Power():
            return f"{_within(node.base, _ATOM)}^{_within(node.exponent, _ATOM)}"
        case tree.Call():
            return f"{node.function}({_list(node.arguments)})"
        case tree.Reduction():
            return f"{node.function}({print_expression(node.body)}{_loops(node.loops)})"


def _within(node: tree.Expression, loosest: int) -> str:
    """The text, in brackets if it binds less tightly than its place needs."""
    binding = {tree.Sum: _SUM, tree.Product: _PRODUCT, tree.Power: _POWER}.get(type(node), _ATOM)
    text = print_expression(node)
    return f"({text})" if binding < loosest or (loosest == _ATOM and text[0] == "-") else text


def _list(nodes: list[tree.Expression]) -> str:
    return ", ".join(map(print_expression, nodes))


def _loops(loops: tree.Loops) -> str:
    return "".join(
        f" for {clause.index} in range({_list(clause.arguments)})"
        if isinstance(clause, tree.Range)
        else f" if {_condition(clause)}"
        for clause in loops.clauses
    )


def _condition(node: tree.Condition) -> str:
    if isinstance(node, tree.Comparison):
        first, *others = map(print_expression, node.sides)
        return first + "".join(f" {r} {s}" for r, s in zip(node.relations, others, strict=True))
    parts = [
        f"({_condition(c)})" if isinstance(c, tree.Logic) else _condition(c)
        for c in node.conditions
    ]
    return f"not {parts[0]}" if node.operator == "not" else f" {node.operator} ".join(parts)
