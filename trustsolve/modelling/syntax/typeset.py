"""A tree laid out as mathematics.

A box is a list: a MathML tag, then its children, which are boxes or plain text. It is data, so a
page builds elements from it and never has to parse markup.
"""

from collections.abc import Iterable
from typing import Any, TypeAlias

from trustsolve.modelling.syntax import tree
from trustsolve.modelling.syntax.printer import is_transpose, print_expression, print_target

Box: TypeAlias = list[Any]

_SYMBOLS = {"<=": "≤", ">=": "≥", "==": "=", "!=": "≠", "in": "∈", "~": "∼"}
_SYMBOLS |= {"*": "⋅", "@": "@", "%": "mod", "//": "div"}
_LARGE_OPERATORS = {"sum": "∑", "prod": "∏"}
_LOOSEST = (tree.Sum, tree.Comparison, tree.Logic)
_LOOSE = (*_LOOSEST, tree.Reduction)
_NO_ATOM = (*_LOOSE, tree.Product, tree.Power)


def typeset_repeated(body: tree.Expression, loops: tree.Loops | None) -> Box:
    box = typeset_expression(body)
    return ["mrow", box, ["mtext", "\u2003for\u2002"], _loops(loops)] if loops else box


def typeset_expression(node: tree.Index) -> Box:
    match node:
        case tree.Number():
            return ["mn", print_expression(node)]
        case tree.Name():
            return ["mi", "π" if node.name == "pi" else node.name]
        case tree.Text() | tree.NewAxis() | tree.Slice():
            return ["mtext", print_expression(node)]
        case tree.Element():
            return _element(node)
        case tree.Derivative():
            return ["msup", _guarded(node.base, _NO_ATOM), ["mo", "′" * node.order]]
        case tree.AtTime():
            return ["mrow", _guarded(node.base, _NO_ATOM), _fenced(typeset_expression(node.time))]
        case tree.Listing():
            return _fenced(_listed(node.items), "[]")
        case tree.Comprehension():
            return _fenced(typeset_repeated(node.body, node.loops), "[]")
        case tree.Conditional():
            return _cases(node)
        case tree.Comparison() | tree.Logic():
            return _condition(node)
        case tree.Sum():
            parts = [
                box
                for sign, term in node.terms
                for box in (["mo", "+" if sign > 0 else "−"], _guarded(term, _LOOSEST))
            ]
            return ["mrow", *parts[node.terms[0][0] > 0 :]]
        case tree.Product():
            return _product(node)
        case tree.Power():
            return [
                "msup",
                _guarded(node.base, _NO_ATOM),
                typeset_expression(node.exponent),
            ]
        case tree.Call():
            return _call(node)
        case tree.Reduction():
            operator = ["mo", _LARGE_OPERATORS.get(node.function, node.function)]
            return [
                "mrow",
                ["munder", operator, _loops(node.loops)],
                _guarded(node.body, _LOOSEST),
            ]


def _element(node: tree.Element) -> Box:
    return ["msub", _guarded(node.base, _NO_ATOM), _listed(node.indices)]


def _cases(node: tree.Conditional) -> Box:
    rows: list[tuple[tree.Expression, list[Box]]] = []
    rest: tree.Expression = node
    while isinstance(rest, tree.Conditional):
        rows.append((rest.chosen, [["mtext", "if\u2002"], typeset_expression(rest.test)]))
        rest = rest.other
    rows.append((rest, [["mtext", "otherwise"]]))
    lines = (["mtr", ["mtd", typeset_expression(value)], ["mtd", *test]] for value, test in rows)
    return ["mrow", ["mo", "{"], ["mtable", *lines]]


def _call(node: tree.Call) -> Box:
    if is_transpose(node):
        return ["msup", _guarded(node.arguments[0], _NO_ATOM), ["mo", "⊤"]]
    named = [
        ["mrow", ["mi", name], ["mo", "="], typeset_expression(value)]
        for name, value in node.keywords.items()
    ]
    inside = _joined(",", [*map(typeset_expression, node.arguments), *named])
    is_plain = len(node.arguments) == 1 and not (named or node.is_declared)
    match node.function if is_plain else None:
        case "sqrt":
            return ["msqrt", inside]
        case "abs":
            return _fenced(inside, "||")
        case "norm":
            return _fenced(inside, "‖‖")
        case "integral":
            return ["mrow", ["mo", "∫"], _fenced(inside)]
        case "sum" | "prod":
            return ["mrow", ["mo", _LARGE_OPERATORS[node.function]], _fenced(inside)]
    return ["mrow", ["mi", node.function], _fenced(inside)]


def _product(node: tree.Product) -> Box:
    row: Box = ["mrow"]
    for operator, factor in node.factors:
        if operator == "/":
            row = ["mrow", ["mfrac", row, typeset_expression(factor)]]
        elif len(row) > 1:
            row += [["mo", _SYMBOLS[operator]], _guarded(factor, (*_LOOSE, tree.Product))]
        else:  # a fraction's bar is bracket enough, and a leading minus needs none
            is_plain = [each for each, _ in node.factors[1:2]] == ["/"]
            is_plain = is_plain or (isinstance(factor, tree.Sum) and len(factor.terms) == 1)
            row.append(_guarded(factor, () if is_plain else (*_LOOSE, tree.Product)))
    return row


def _guarded(node: tree.Expression, loose: tuple[type, ...]) -> Box:
    box = typeset_expression(node)
    return _fenced(box) if isinstance(node, loose) else box


def _fenced(box: Box, fences: str = "()") -> Box:
    return ["mrow", ["mo", fences[0]], box, ["mo", fences[1]]]


def _joined(operator: str, boxes: Iterable[Box]) -> Box:
    return ["mrow", *[part for box in boxes for part in (["mo", operator], box)][1:]]


def _listed(nodes: Iterable[tree.Index]) -> Box:
    return _joined(",", map(typeset_expression, nodes))


def _loops(loops: tree.Loops) -> Box:
    return _joined(",", map(_clause, loops.clauses))


def _clause(clause: tree.Clause) -> Box:
    if isinstance(clause, tree.Each):
        target = ["mi", print_target(clause.target)]
        return ["mrow", target, ["mo", "∈"], typeset_expression(clause.source)]
    return _range(clause) if isinstance(clause, tree.Range) else typeset_expression(clause)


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


def _condition(node: tree.Comparison | tree.Logic) -> Box:
    if isinstance(node, tree.Logic):
        parts = [_fenced(typeset_expression(part)) for part in node.conditions]
        return (
            ["mrow", ["mo", "¬"], *parts]
            if node.operator == "not"
            else _joined(node.operator, parts)
        )
    row = ["mrow", typeset_expression(node.sides[0])]
    for relation, side in zip(node.relations, node.sides[1:], strict=True):
        row += [["mo", _SYMBOLS.get(relation, relation)], typeset_expression(side)]
    return row
