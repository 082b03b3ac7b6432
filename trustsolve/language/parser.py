"""A recursive-descent parser for formulas. It knows the grammar, but no declared name.

constraint  = comparison [loops]
comparison  = sum relation sum {relation sum}
sum         = product {("+" | "-") product}
product     = power {("*" | "/" | "//" | "%") power}
power       = {"+" | "-"} atom [("^" | "**") power]
atom        = number | name {"[" list "]"} | name "(" (list | sum loops) ")" | "(" sum ")"
loops       = range {range | "if" condition}
range       = "for" name "in" "range" "(" list ")"
condition   = comparisons joined by "or", "and", "not" and brackets, as in Python
"""

import math
import sys

from trustsolve.errors import InvalidProblem, LimitExceeded, quote
from trustsolve.language import tree
from trustsolve.language.limits import MAX_NESTING
from trustsolve.language.tokens import END, KEYWORDS, Source, is_name, is_number

# Whatever walks a tree recurses on its brackets, and Python's default stack holds only so many.
_SHALLOW_NESTING = 20
_FRAMES_PER_LEVEL = 30

_PRODUCT_OPERATORS = frozenset({"*", "/", "//", "%"})
_RELATIONS = frozenset({"==", "<=", ">=", "<", ">", "!="})
_CLOSING = {"(": ")", "[": "]"}
_CONSTRAINT_FORMS = (["=="], ["<="], [">="], ["<=", "<="], [">=", ">="])


def parse_expression(source: Source) -> tree.Expression:
    parser = _Parser(source)
    expression = parser.sum()
    if parser.token in _RELATIONS:
        raise parser.error("a comparison belongs in subject_to, not in an expression")
    parser.finish()
    return expression


def parse_constraint(source: Source) -> tree.Constraint:
    parser = _Parser(source)
    comparison = parser.comparison()
    if comparison.relations not in _CONSTRAINT_FORMS:
        forms = "a == b, a <= b, a >= b or lower <= a <= upper"
        raise source.error(comparison.at, f"a constraint has the form {forms}")
    loops = parser.loops(body_at=0, operands_before=0) if parser.token == "for" else None
    parser.finish()
    return tree.Constraint(comparison, loops)


class _Parser:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._tokens = source.tokens()
        self._at = 0
        self._nesting = 0
        self._operands = 0
        self.token = self._tokens[0]
        if self.token == END:
            raise self.error("the formula is empty")

    def error(self, message: str) -> InvalidProblem:
        return self._source.error(self._at, message)

    def finish(self) -> None:
        if self.token != END:
            raise self._unexpected("an operator")

    def sum(self) -> tree.Expression:
        at, first = self._at, self._product()
        if self.token != "+" and self.token != "-":
            return first
        terms = [(1.0, first)]
        while self.token == "+" or self.token == "-":
            terms.append((1.0 if self._take() == "+" else -1.0, self._product()))
        return tree.Sum(terms, at)

    def comparison(self) -> tree.Comparison:
        sides, relations = [self.sum()], []
        at = self._at
        while self.token in _RELATIONS:
            relations.append(self._take())
            sides.append(self.sum())
        if not relations:
            raise self._unexpected("a relation such as ==, <= or >=")
        return tree.Comparison(sides, relations, at)

    def loops(self, body_at: int, operands_before: int) -> tree.Loops:
        clauses: list[tree.Range | tree.Condition] = []
        while self.token in ("for", "if"):
            clauses.append(self._range() if self._take() == "for" else self._condition())
        words = frozenset(self._tokens[body_at : self._at])
        return tree.Loops(clauses, words, self._operands - operands_before)

    def _product(self) -> tree.Expression:
        at, first = self._at, self._power()
        if self.token not in _PRODUCT_OPERATORS:
            return first
        factors = [("*", first)]
        while self.token in _PRODUCT_OPERATORS:
            factors.append((self._take(), self._power()))
        return tree.Product(factors, at)

    def _power(self) -> tree.Expression:
        at, negative = self._at, False
        while self.token == "-" or self.token == "+":
            negative ^= self._take() == "-"
        expression = self._atom()
        if self.token == "^" or self.token == "**":
            operator_at = self._enter()
            expression = tree.Power(expression, self._power(), operator_at)
            self._nesting -= 1
        return tree.Sum([(-1.0, expression)], at) if negative else expression

    def _atom(self) -> tree.Expression:
        at, token = self._at, self.token
        if token == "(":
            self._enter()
            expression = self.sum()
            self._close(at)
            return expression
        self._operands += 1
        if is_number(token):
            value = float(token)
            if value == math.inf:
                raise self.error(f"the number {quote(token)} is too large")
            self._take()
            return tree.Number(value, at)
        if not is_name(token):
            raise self._unexpected("a number, a name or '('")
        self._take()
        if self.token == "(":
            return self._call(token, at)
        if self.token != "[":
            return tree.Name(token, at)
        indices = []
        while self.token == "[":
            opening = self._enter()
            indices += self._rest_of_list(self.sum(), opening)
        return tree.Element(token, indices, at)

    def _call(self, function: str, at: int) -> tree.Expression:
        operands_before, opening = self._operands, self._enter()
        first = self.sum()
        if self.token != "for":
            return tree.Call(function, self._rest_of_list(first, opening), at)
        loops = self.loops(opening, operands_before)
        self._close(opening)
        return tree.Reduction(function, first, loops, at)

    def _rest_of_list(self, first: tree.Expression, opening: int) -> list[tree.Expression]:
        items = [first]
        while self.token == ",":
            self._take()
            items.append(self.sum())
        self._close(opening)
        return items

    def _range(self) -> tree.Range:
        if not is_name(self.token):
            raise self._unexpected("the name of an index")
        index = self._take()
        self._expect("in")
        at = self._at
        self._expect("range")
        if self.token != "(":
            raise self._unexpected("'('")
        opening = self._enter()
        arguments = self._rest_of_list(self.sum(), opening)
        if len(arguments) > 3:
            raise self._source.error(at, "range takes at most a start, a stop and a step")
        return tree.Range(index, arguments, at)

    def _condition(self, joiner: str = "or") -> tree.Condition:
        at = self._at
        parts = []
        while True:
            parts.append(self._condition("and") if joiner == "or" else self._simple_condition())
            if self.token != joiner:
                return parts[0] if len(parts) == 1 else tree.Logic(joiner, parts, at)
            self._take()

    def _simple_condition(self) -> tree.Condition:
        condition: tree.Condition
        if self.token == "not":
            at = self._enter()
            condition = tree.Logic("not", [self._simple_condition()], at)
            self._nesting -= 1
        elif self.token == "(" and self._bracket_holds_relation():
            opening = self._enter()
            condition = self._condition()
            self._close(opening)
        else:
            condition = self.comparison()
        return condition

    def _bracket_holds_relation(self) -> bool:
        """Tells `(i < j or ...)` from `(i + j) % 2 == 0`."""
        depth = 0
        for at in range(self._at, len(self._tokens)):
            token = self._tokens[at]
            depth += (token == "(") - (token == ")")
            if depth == 0 or token == "for":
                return False
            if token in _RELATIONS:
                return True
        return False

    def _take(self) -> str:
        taken = self.token
        self._at += 1
        self.token = self._tokens[self._at]
        return taken

    def _expect(self, token: str) -> None:
        if self.token != token:
            raise self._unexpected(quote(token))
        self._take()

    def _enter(self) -> int:
        """Take a token that opens a level of nesting, and return its number."""
        self._nesting += 1
        if self._nesting == _SHALLOW_NESTING:
            sys.setrecursionlimit(max(sys.getrecursionlimit(), _FRAMES_PER_LEVEL * MAX_NESTING))
        if self._nesting > MAX_NESTING:
            message = f"the formula is nested deeper than the limit of {MAX_NESTING} levels"
            raise self._source.error(self._at, message, LimitExceeded)
        self._take()
        return self._at - 1

    def _close(self, opening: int) -> None:
        bracket = self._tokens[opening]
        if self.token == END:
            raise self._source.error(opening, f"this '{bracket}' is never closed")
        if self.token != _CLOSING[bracket]:
            raise self._unexpected(f"an operator or '{_CLOSING[bracket]}'")
        self._take()
        self._nesting -= 1

    def _unexpected(self, wanted: str) -> InvalidProblem:
        if self.token == END:
            return self.error(f"expected {wanted}, but the formula ends here")
        if self.token == "=":
            return self.error("write '==' for an equation")
        hint = ""
        if wanted.startswith("an operator") and self.token not in KEYWORDS:
            starts_a_factor = self.token == "(" or is_name(self.token) or is_number(self.token)
            hint = "; write '*' to multiply" if starts_a_factor else ""
        return self.error(f"expected {wanted}, but found {quote(self.token)}{hint}")
