"""A recursive-descent parser for formulas.

constraint  = comparison [loops]
comparison  = sum relation sum {relation sum}
sum         = product {("+" | "-") product}
product     = power {["*" | "/" | "//" | "%"] power}
power       = {"+" | "-"} atom ["^" power]
atom        = number | name {"[" list "]"} | name "(" (list | sum loops) ")" | "(" sum ")"
loops       = range {range | "if" condition}
range       = "for" name "in" "range" "(" list ")"
condition   = comparisons joined by "or", "and", "not" and brackets, as in Python

What has one sensible reading is put into the tree in its plain form. What has two is refused.
"""

import math
from collections.abc import Set

from trustsolve.errors import quote, shorten
from trustsolve.language import tree
from trustsolve.language.cursor import CLOSING, Cursor
from trustsolve.language.limits import NO_BOUND
from trustsolve.language.spellings import builtin_name
from trustsolve.language.tokens import END, Source, is_name, is_number
from trustsolve.language.vocabulary import CALLABLE, CONSTANTS, plain_call

_PRODUCT_OPERATORS = frozenset({"*", "/", "//", "%"})
_RELATIONS = frozenset({"==", "<=", ">=", "<", ">", "!="})
_ENDS_A_PRODUCT = _RELATIONS | {"+", "-", ")", "]", ",", "for", END}
_NOT_STRICT = {"<": "<=", ">": ">="}
_CONSTRAINT_FORMS = (["=="], ["<="], [">="], ["<=", "<="], [">=", ">="])
_IN_A_SPREADSHEET = (
    "this is ambiguous after '=', since spreadsheets read {} their own way: write {}"
)


def parse_expression(source: Source) -> tree.Expression:
    parser = _Parser(source)
    if parser.token == "==":  # a spreadsheet's leading =
        parser.take()
        parser.is_from_a_spreadsheet = True
    expression = parser.sum()
    if parser.token in _RELATIONS:
        raise parser.error("a comparison belongs in subject_to; here, give only an expression")
    parser.finish()
    return expression


def parse_constraint(source: Source) -> tree.Constraint:
    parser = _Parser(source)
    comparison = parser.comparison()
    comparison.relations = [_NOT_STRICT.get(r, r) for r in comparison.relations]
    if comparison.relations not in _CONSTRAINT_FORMS:
        forms = "a == b, a <= b, a >= b or lower <= a <= upper"
        raise source.error(comparison.at, f"a constraint has the form {forms}")
    loops = parser.loops(body_at=0, operands_before=0) if parser.token == "for" else None
    parser.finish()
    return tree.Constraint(comparison, loops)


class _Parser(Cursor):
    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._declared = source.declared
        self._operands = 0
        self.is_from_a_spreadsheet = False
        self._after_exponent = -1
        """The number of the token that follows the latest exponent written with `^`."""
        if self.token == END:
            raise self.error("the formula is empty")

    def sum(self) -> tree.Expression:
        at, first = self.at, self._product()
        if self.token != "+" and self.token != "-":
            return first
        terms = [(1.0, first)]
        while self.token == "+" or self.token == "-":
            terms.append((1.0 if self.take() == "+" else -1.0, self._product()))
        return tree.Sum(terms, at)

    def comparison(self) -> tree.Comparison:
        sides, relations = [self._side()], []
        at = self.at
        while self.token in _RELATIONS:
            relations.append(self.take())
            sides.append(self._side())
        if not relations:
            raise self.unexpected("a relation such as ==, <= or >=")
        return tree.Comparison(sides, relations, at)

    def loops(self, body_at: int, operands_before: int) -> tree.Loops:
        clauses: list[tree.Range | tree.Condition] = []
        while self.token in ("for", "if"):
            clauses.append(self._range() if self.take() == "for" else self._condition())
        words = frozenset(self.tokens[body_at : self.at])
        return tree.Loops(clauses, words, self._operands - operands_before)

    def _side(self) -> tree.Expression:
        at = self.at
        word = self.tokens[at + (self.token in ("+", "-"))]
        if word in self._declared or builtin_name(word) != "inf":
            return self.sum()
        sign = -1 if self.take() == "-" else 1
        if self.tokens[at] != word:
            self.take()
        return tree.Number(sign * NO_BOUND, at)

    def _product(self) -> tree.Expression:
        at, first = self.at, self._power()
        if self.token in _ENDS_A_PRODUCT:
            return first
        factors = [("*", first)]
        while self.token not in _ENDS_A_PRODUCT:
            if self.token in _PRODUCT_OPERATORS:
                factors.append((self.take(), self._power()))
            elif self.token in ("(", "√") or is_name(self.token):
                self._check_unwritten_product(*factors[-1])
                factors.append(("*", self._power()))
            else:
                break
        return tree.Product(factors, at) if len(factors) > 1 else first

    def _check_unwritten_product(self, operator: str, factor: tree.Expression) -> None:
        base = factor.base if isinstance(factor, tree.Power) else factor
        if (
            isinstance(base, tree.Name)
            and not self._is_own(base.name)
            and (name := builtin_name(base.name)) in CALLABLE
        ):
            advice = f"{name}(...)" if base is factor else f"{name}(...)^2"
            raise self.source.error(base.at, f"'{name}' is a function; write {advice}")
        if operator != "*":
            raise self.error("this is ambiguous: for a/bc, write a/(b*c) or a/b*c")
        if self.at == self._after_exponent:
            raise self.error("this is ambiguous: for a^bc, write a^(b*c) or a^b*c")

    def _power(self) -> tree.Expression:
        at, negative = self.at, False
        while self.token == "-" or self.token == "+":
            negative ^= self.take() == "-"
        expression = self._atom()
        if self.token == "^":
            if self.is_from_a_spreadsheet and (negative or self.tokens[at - 1] == "^"):
                raise self.error(
                    _IN_A_SPREADSHEET.format("-a^b and a^b^c", "(-a)^b, -(a^b) or a^(b^c)")
                )
            operator_at = self.enter()
            is_bracketed = self.token in CLOSING
            expression = tree.Power(expression, self._power(), operator_at)
            self.leave()
            self._after_exponent = -1 if is_bracketed else self.at
        elif self.token[:1] == "^":  # a raised number
            operator_at = self.at
            expression = tree.Power(expression, self._number(self.token[1:]), operator_at)
        return tree.Sum([(-1.0, expression)], at) if negative else expression

    def _atom(self) -> tree.Expression:
        at, token = self.at, self.token
        if token in CLOSING:
            self.enter()
            expression = self.sum()
            self.close(at)
            return tree.Call("abs", [expression], at) if token == "|" else expression
        self._operands += 1
        if token in self._declared or is_name(token):
            return self._named()
        if is_number(token):
            return self._number(token)
        if token != "√":
            raise self.unexpected("a number, a name or '('")
        self.enter()
        is_bracketed, root = self.token in CLOSING, tree.Call("sqrt", [self._atom()], at)
        self.leave()
        if not is_bracketed and (self.token == "(" or is_name(self.token)):
            raise self.error("this is ambiguous: for √ab, write sqrt(a*b) or sqrt(a)*b")
        return root

    def _number(self, text: str) -> tree.Number:
        number = tree.Number(float(text), self.at)
        if math.isinf(number.value):
            raise self.error(f"the number {quote(text)} is too large")
        self.take()
        return number

    def _named(self) -> tree.Expression:
        at, name = self.at, self.take()
        if self.token == "[":
            indices = []
            while self.token == "[":
                opening = self.enter()
                indices += self._rest_of_list(self.sum(), opening)
            return tree.Element(name, indices, at)
        if self._is_own(name):
            if self.token == "(":
                self._check_bracket_after_value(name, at)
            return tree.Name(name, at)
        builtin = builtin_name(name)
        # A lone capital E is more likely a variable that was never declared.
        if builtin not in CONSTANTS or name == "E":
            return (
                self._call(builtin if builtin in CALLABLE else name, at)
                if self.token == "("
                else tree.Name(name, at)
            )
        if self.token == "(" and self.tokens[self.at + 1] == ")":  # a spreadsheet's PI()
            self.close(self.enter())
        return (
            tree.Number(CONSTANTS[builtin], at) if self._is_own(builtin) else tree.Name(builtin, at)
        )

    def _is_own(self, name: str) -> bool:
        return name in self._declared or name in self.indices

    def _check_bracket_after_value(self, name: str, at: int) -> None:
        """`t(1 + t)` is a product. `x(1)`, `y(t)` and `f(x + 1)` may well be meant otherwise."""
        kind, shown = self._declared.get(name, "scalar"), shorten(name)
        if kind == "array":
            message = f"{quote(name)} is an array; write {shown}[...] for an entry, counting from 0"
        elif (
            kind == "scalar"
            and builtin_name(name) not in CALLABLE
            and self._bracket_holds({"+", "-"})
        ):
            return
        else:
            message = (
                f"{shown}(...) is ambiguous, since {quote(name)} is a value and no function: write "
                f"{shown}*(...) to multiply, or declare an array and write {shown}[...]"
            )
        raise self.source.error(at, message)

    def _call(self, function: str, at: int) -> tree.Expression:
        operands_before, openings = self._operands, [self.enter()]
        if self.token == "[" and self._bracket_holds(
            {"for", ","}
        ):  # sum([... for ...]), max([a, b])
            openings.append(self.enter())
        first = self.sum()
        call: tree.Expression
        if self.token == "for":
            call = tree.Reduction(function, first, self.loops(openings[-1], operands_before), at)
            self.close(openings.pop())
        else:
            call = plain_call(function, self._rest_of_list(first, openings.pop()), at)
        if (
            self.is_from_a_spreadsheet
            and isinstance(call, tree.Call)
            and function in ("log", "atan2")
            and self.tokens[at].lower() != "ln"
        ):
            raise self.source.error(
                at,
                _IN_A_SPREADSHEET.format(
                    "LOG and ATAN2", "ln, log10, or atan2(y, x) without the '='"
                ),
            )
        if openings:
            self.close(openings.pop())
        return call

    def _rest_of_list(self, first: tree.Expression, opening: int) -> list[tree.Expression]:
        items = [first]
        while self.token == ",":
            self.take()
            items.append(self.sum())
        self.close(opening)
        return items

    def _range(self) -> tree.Range:
        if not is_name(self.token):
            raise self.unexpected("the name of an index")
        index = self.take()
        self.expect("in")
        at = self.at
        self.expect("range")
        if self.token != "(":
            raise self.unexpected("'('")
        opening = self.enter()
        arguments = self._rest_of_list(self.sum(), opening)
        if len(arguments) > 3:
            raise self.source.error(at, "range takes at most a start, a stop and a step")
        return tree.Range(index, arguments, at)

    def _condition(self, joiner: str = "or") -> tree.Condition:
        at = self.at
        parts = []
        while True:
            parts.append(self._condition("and") if joiner == "or" else self._simple_condition())
            if self.token != joiner:
                return parts[0] if len(parts) == 1 else tree.Logic(joiner, parts, at)
            self.take()

    def _simple_condition(self) -> tree.Condition:
        condition: tree.Condition
        if self.token == "not":
            at = self.enter()
            condition = tree.Logic("not", [self._simple_condition()], at)
            self.leave()
        elif self.token == "(" and self._bracket_holds(_RELATIONS, at_any_depth=True):
            opening = self.enter()  # `(i < j or ...)`, not `(i + j) % 2 == 0`
            condition = self._condition()
            self.close(opening)
        else:
            condition = self.comparison()
        return condition

    def _bracket_holds(self, wanted: Set[str], at_any_depth: bool = False) -> bool:
        """Whether one of these tokens is in the bracket that opens here, after its first token."""
        depth = 0
        for at in range(self.at, len(self.tokens)):
            token = self.tokens[at]
            depth += (token in ("(", "[")) - (token in (")", "]"))
            if token in wanted and at > self.at + 1 and (depth == 1 or at_any_depth):
                return True
            if depth == 0 or (token == "for" and at_any_depth):
                break
        return False
