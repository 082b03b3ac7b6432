"""A recursive-descent parser for formulas.

constraint  = (side relation side {relation side} | condition "or" condition) [loops]
model       = side "~" side
side        = sum ["if" condition "else" side]
value       = condition ["if" condition "else" value]
condition   = sums and their comparisons, joined by "or", "and" and "not" as in Python
sum         = product {("+" | "-") product}
product     = power {["*" | "/" | "//" | "%" | "@"] power}
power       = {"+" | "-"} atom {suffix} ["^" power]
suffix      = "[" indices "]" | "." name [arguments] | "'" | "(" time ")"
atom        = number | text | name [arguments] | "(" value ")" | "[" (values | value loops) "]"
arguments   = "(" (values {"," name "=" value} | value loops) ")"
loops       = "for" target "in" sum {"for" target "in" sum | "if" condition}

What has one sensible reading is put into the tree in its plain form. What has two is refused.
"""

from collections.abc import Callable

from trustsolve.modelling.limits import NO_BOUND
from trustsolve.modelling.syntax import ambiguities, tree
from trustsolve.modelling.syntax.cursor import CLOSING
from trustsolve.modelling.syntax.operands import OperandParser
from trustsolve.modelling.syntax.spellings import builtin_name
from trustsolve.modelling.syntax.tokens import END, PRIMES, Source, is_name

_PRODUCT_OPERATORS = frozenset({"*", "/", "//", "%", "@"})
_RELATIONS = frozenset({"==", "<=", ">=", "<", ">", "!="})
_ENDS_A_VALUE = frozenset({")", "]", ",", ":", "for", END})
_ENDS_A_PRODUCT = _RELATIONS | _ENDS_A_VALUE | {"+", "-"}
_SUFFIXES = frozenset({"[", ".", "(", *PRIMES})
_NOT_STRICT = {"<": "<=", ">": ">="}
_CONSTRAINT_FORMS = (["=="], ["<="], [">="], ["<=", "<="], [">=", ">="])
_SIGN_OF_LOGIC = {"or": "|", "and": "&"}


def parse_expression(source: Source) -> tree.Expression:
    parser = _Parser(source)
    expression = parser.whole_expression()
    parser.finish()
    return expression


def parse_definition(source: Source) -> tuple[tree.Expression, tree.Loops | None]:
    parser = _Parser(source)
    expression = parser.whole_expression(may_be_test=True)
    loops = parser.loops(body_at=0, operands_before=0) if parser.token == "for" else None
    parser.finish()
    return expression, loops


def parse_model(source: Source) -> tree.Comparison:
    parser = _Parser(source)
    model = parser.model()
    parser.finish()
    return model


def parse_constraint(source: Source) -> tree.Constraint:
    parser = _Parser(source)
    comparison = parser.requirement()
    if isinstance(comparison, tree.Logic):
        _check_alternatives(source, comparison)
        loops = parser.loops(body_at=0, operands_before=0) if parser.token == "for" else None
        parser.finish()
        return tree.Constraint(comparison, loops, [])
    strict = [k for k, relation in enumerate(comparison.relations) if relation in _NOT_STRICT]
    comparison.relations = [_NOT_STRICT.get(r, r) for r in comparison.relations]
    if comparison.relations not in _CONSTRAINT_FORMS:
        forms = "a == b, a <= b, a >= b or lower <= a <= upper"
        forms += "; between whole numbers, write a < b or a > b" * ("!=" in comparison.relations)
        raise source.error(comparison.at, f"a constraint has the form {forms}")
    if len(comparison.relations) == 2:
        ambiguities.warn_of_two_constraints(parser, comparison)
    loops = parser.loops(body_at=0, operands_before=0) if parser.token == "for" else None
    parser.finish()
    return tree.Constraint(comparison, loops, strict)


def _check_alternatives(source: Source, node: tree.Expression) -> None:
    if isinstance(node, tree.Logic) and node.operator != "not":
        for part in node.conditions:
            _check_alternatives(source, part)
    elif not isinstance(node, tree.Comparison) or {"!=", "in"} & {*node.relations}:
        advice = "each part is a comparison with ==, <= or >=; for a != b, write a < b or a > b"
        raise source.error(node.at, f"in a constraint with 'or', {advice}")


class _Parser(OperandParser):
    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._after_exponent = -1
        """The number of the token that follows the latest exponent written with `^`."""
        if self.token == END:
            raise self.error("the formula is empty")

    def whole_expression(self, may_be_test: bool = False) -> tree.Expression:
        if self.token == "==":  # a spreadsheet's leading =
            self.take()
            self._is_from_a_spreadsheet = True
        expression = self._side()
        has_name = self.token == "==" and self.at == 1 and is_name(self.tokens[0])
        if may_be_test and not (has_name and "==" not in self.source.text):
            return self._condition(expression)
        if has_name:
            raise self.error("give only the expression, without a name and '=' before it")
        if self.token in _RELATIONS:
            raise self.error("a comparison belongs in subject_to; here, give only an expression")
        return expression

    def sum(self) -> tree.Expression:
        at, first = self.at, self._product()
        if self.token != "+" and self.token != "-":
            return first
        terms = [(1.0, first)]
        while self.token == "+" or self.token == "-":
            terms.append((1.0 if self.take() == "+" else -1.0, self._product()))
        return tree.Sum(terms, at)

    def requirement(self) -> tree.Comparison | tree.Logic:
        """A comparison, or alternatives."""
        first = self._side()
        is_bracketed = isinstance(first, tree.Comparison | tree.Logic)
        if not is_bracketed or self.token in _RELATIONS:
            first = self._comparison(first)
        if self.token != "and" or "or" in self.tokens:  # else they are separate constraints
            first = self._condition(first)
        if isinstance(first, tree.Logic) and first.operator != "or" and "or" not in self.tokens:
            raise self.source.error(first.at, "give each constraint as one comparison of its own")
        assert isinstance(first, tree.Comparison | tree.Logic)
        return first

    def _comparison(self, first: tree.Expression) -> tree.Comparison:
        sides, relations, at = [first], [], self.at
        while self.token in _RELATIONS:
            relations.append(self.take())
            sides.append(self._side())
        if not relations:
            raise self.unexpected("a relation such as ==, <= or >=")
        return tree.Comparison(sides, relations, at)

    def model(self) -> tree.Comparison:
        observed, at = self._side(), self.at
        if self.token not in ("~", "=="):
            raise self.unexpected("'~' between the data and the model, as in y ~ a*exp(-k*t)")
        self.take()
        return tree.Comparison([observed, self._side()], ["~"], at)

    def _side(self) -> tree.Expression:
        first = self._sum_or_infinity()
        return self._choice(first, self._side) if self.token == "if" else first

    def _value(self) -> tree.Expression:
        first = None if self.token == "not" else self._sum_or_infinity()
        if first and self.token in _ENDS_A_VALUE:
            return first
        first = self._condition(first)
        return self._choice(first, self._value) if self.token == "if" else first

    def _choice(
        self, chosen: tree.Expression, other: Callable[[], tree.Expression]
    ) -> tree.Conditional:
        at, test = self.enter(), self._condition()
        if self.token != "else":
            raise self.unexpected("'else' (an 'if' that filters a loop comes after its 'for')")
        self.take()
        choice = tree.Conditional(test, chosen, other(), at)
        self.leave()
        return choice

    def _condition(
        self, first: tree.Expression | None = None, joiner: str = "or"
    ) -> tree.Expression:
        """`first` is its first sum, if that has been read."""
        at, parts = self.at, []
        while True:
            parts.append(self._condition(first, "and") if joiner == "or" else self._test(first))
            is_test, first = isinstance(parts[-1], tree.Comparison | tree.Logic), None
            if self.token != joiner and not (is_test and self.token == _SIGN_OF_LOGIC[joiner]):
                return parts[0] if len(parts) == 1 else tree.Logic(joiner, parts, at)
            self.take()

    def _test(self, first: tree.Expression | None) -> tree.Expression:
        if first is None and self.token == "not":
            at = self.enter()
            negation = tree.Logic("not", [self._test(None)], at)
            self.leave()
            return negation
        sides, relations, at = [first or self._sum_or_infinity()], [], self.at
        if self.token == "in" or (self.token, self.peek()) == ("not", "in"):
            is_negated = self.take() == "not" and self.take()
            test = tree.Comparison([sides[0], self._collection()], ["in"], at)
            return tree.Logic("not", [test], at) if is_negated else test
        while self.token in _RELATIONS:
            relations.append(self.take())
            sides.append(self._sum_or_infinity())
        return tree.Comparison(sides, relations, at) if relations else sides[0]

    def _sum_or_infinity(self) -> tree.Expression:
        at = self.at
        word = self.tokens[at + (self.token in ("+", "-"))]
        if word[-1:] not in "fFyY" or self.is_own(word) or builtin_name(word) != "inf":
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
                if self.token == "%":
                    ambiguities.warn_of_percent(self)
                factors.append((self.take(), self._power()))
            elif self._begins_a_factor():
                follows_exponent = self.at == self._after_exponent
                ambiguities.check_unwritten_product(self, *factors[-1], follows_exponent)
                factors.append(("*", self._power()))
            else:
                break
        return tree.Product(factors, at) if len(factors) > 1 else first

    def _power(self) -> tree.Expression:
        at, negative = self.at, False
        while self.token == "-" or self.token == "+":
            negative ^= self.take() == "-"
        expression = self._atom()
        if self.token in _SUFFIXES:
            expression = self._with_suffixes(expression)
        if self.token == "^":
            if self._is_from_a_spreadsheet and (negative or self.tokens[at - 1] == "^"):
                raise self.error(
                    ambiguities.IN_A_SPREADSHEET.format(
                        "-a^b and a^b^c", "(-a)^b, -(a^b) or a^(b^c)"
                    )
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
