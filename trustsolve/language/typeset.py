"""A tree laid out as mathematics.

A box is a list: a MathML tag, then its children, which are boxes or plain text. It is data, so a
page builds elements from it and never has to parse markup.
"""

from collections.abc import Iterable
from typing import Any, TypeAlias

from trustsolve.language import tree
from trustsolve.language.printer import print_expression

Box: TypeAlias = list[Any]

_SYMBOLS = {"<=": "≤", ">=": "≥", "==": "=", "!=": "≠", "*": "⋅", "%": "mod", "//": "div"}
_LARGE_OPERATORS = {"sum": "∑", "prod": "∏"}
_LOOSE = (tree.Sum, tree.Reduction)


def typeset_constraint(constraint: tree.Constraint) -> Box:
    loops = [["mtext", "\u2003for\u2002"], _loops(constraint.loops)] if constraint.loops else []
    return ["mrow", _condition(constraint.comparison), *loops]


def typeset_expression(node: tree.Expression) -> Box:
    match node:
        case tree.Number():
            return ["mn", print_expression(node)]
        case tree.Name():
            return ["mi", "π" if node.name == "pi" else node.name]
        case tree.Element():
            return ["msub", ["mi", node.name], _joined(",", map(typeset_expression, node.indices))]
        case tree.Sum():
            parts = [
                box
                for sign, term in node.terms
                for box in (["mo", "+" if sign > 0 else "−"], _guarded(term, (tree.Sum,)))
            ]
            return ["mrow", *parts[node.terms[0][0] > 0 :]]
        case tree.Product():
            return _product(node)
        case tree.Power():
            return [
                "msup",
                _guarded(node.base, (*_LOOSE, tree.Product, tree.Power)),
                typeset_expression(node.exponent),
            ]
        case tree.Call():
            inside = _joined(",", map(typeset_expression, node.arguments))
            if node.function == "sqrt":
                return ["msqrt", inside]
            return (
                _fenced(inside, "||")
                if node.function == "abs"
                else ["mrow", ["mi", node.function], _fenced(inside)]
            )
        case tree.Reduction():
            operator = ["mo", _LARGE_OPERATORS.get(node.function, node.function)]
            return [
                "mrow",
                ["munder", operator, _loops(node.loops)],
                _guarded(node.body, (tree.Sum,)),
            ]


def _product(node: tree.Product) -> Box:
    row: Box = ["mrow"]
    for operator, factor in node.factors:
        if operator == "/":
            row = ["mrow", ["mfrac", row, typeset_expression(factor)]]
        else:
            sign = [["mo", _SYMBOLS[operator]]] if len(row) > 1 else []
            row += [*sign, _guarded(factor, (*_LOOSE, tree.Product))]
    return row


def _guarded(node: tree.Expression, loose: tuple[type, ...]) -> Box:
    box = typeset_expression(node)
    return _fenced(box) if isinstance(node, loose) else box


def _fenced(box: Box, fences: str = "()") -> Box:
    return ["mrow", ["mo", fences[0]], box, ["mo", fences[1]]]


def _joined(operator: str, boxes: Iterable[Box]) -> Box:
    return ["mrow", *[part for box in boxes for part in (["mo", operator], box)][1:]]


def _loops(loops: tree.Loops) -> Box:
    return _joined(
        ",", (_range(c) if isinstance(c, tree.Range) else _condition(c) for c in loops.clauses)
    )


def _range(clause: tree.Range) -> Box:
    index, ends = ["mi", clause.index], [typeset_expression(end) for end in clause.arguments]
    if len(ends) == 3:
        return ["mrow", index, ["mo", "∈"], ["mi", "range"], _fenced(_joined(",", ends))]
    return [
        "mrow",
        ends[0] if len(ends) == 2 else ["mn", "0"],
        ["mo", "≤"],
        index,
        ["mo", "<"],
        ends[-1],
    ]


def _condition(node: tree.Condition) -> Box:
    if isinstance(node, tree.Logic):
        parts = [_fenced(_condition(part)) for part in node.conditions]
        return (
            ["mrow", ["mo", "¬"], *parts]
            if node.operator == "not"
            else _joined(node.operator, parts)
        )
    row = ["mrow", typeset_expression(node.sides[0])]
    for relation, side in zip(node.relations, node.sides[1:], strict=True):
        row += [["mo", _SYMBOLS.get(relation, relation)], typeset_expression(side)]
    return row
