"""A recursive-descent parser for formulas.

constraint  = side relation side {relation side} [loops]
side        = sum ["if" condition "else" side]
value       = condition ["if" condition "else" value]
condition   = sums and their comparisons, joined by "or", "and" and "not" as in Python
sum         = product {("+" | "-") product}
product     = power {["*" | "/" | "//" | "%" | "@"] power}
power       = {"+" | "-"} atom {"[" indices "]" | "." name [arguments]} ["^" power]
atom        = number | text | name [arguments] | "(" value ")" | "[" (values | value loops) "]"
arguments   = "(" (values {"," name "=" value} | value loops) ")"
loops       = "for" target "in" sum {"for" target "in" sum | "if" condition}

What has one sensible reading is put into the tree in its plain form. What has two is refused.
"""

import math
from collections.abc import Callable

from trustsolve.errors import quote, suggestion
from trustsolve.language import ambiguities, tree
from trustsolve.language.cursor import CLOSING, Cursor
from trustsolve.language.limits import NO_BOUND
from trustsolve.language.spellings import PREFIXES, builtin_name
from trustsolve.language.tokens import END, Source, is_name, is_number, is_text
from trustsolve.language.vocabulary import (
    CALLABLE,
    CONSTANTS,
    KEYWORD_ARGUMENTS,
    LOOP_FUNCTIONS,
    REDUCTIONS,
    plain_call,
)

_PRODUCT_OPERATORS = frozenset({"*", "/", "//", "%", "@"})
_RELATIONS = frozenset({"==", "<=", ">=", "<", ">", "!="})
_ENDS_A_VALUE = frozenset({")", "]", ",", ":", "for", END})
_ENDS_A_PRODUCT = _RELATIONS | _ENDS_A_VALUE | {"+", "-"}
_NOT_STRICT = {"<": "<=", ">": ">="}
_CONSTRAINT_FORMS = (["=="], ["<="], [">="], ["<=", "<="], [">=", ">="])
_SIGN_OF_LOGIC = {"or": "|", "and": "&"}
_PROPERTIES = {"T": "transpose", "size": "size", "shape": "shape", "values": "values"}
_TRUTHS = {"true": 1.0, "false": 0.0}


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


def parse_constraint(source: Source) -> tree.Constraint:
    parser = _Parser(source)
    comparison = parser.comparison()
    comparison.relations = [_NOT_STRICT.get(r, r) for r in comparison.relations]
    if comparison.relations not in _CONSTRAINT_FORMS:
        forms = "a == b, a <= b, a >= b or lower <= a <= upper"
        raise source.error(comparison.at, f"a constraint has the form {forms}")
    if len(comparison.relations) == 2:
        ambiguities.doubt_two_constraints(parser, comparison)
    loops = parser.loops(body_at=0, operands_before=0) if parser.token == "for" else None
    parser.finish()
    return tree.Constraint(comparison, loops)


class _Parser(Cursor):
    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._declared = source.declared
        self._operands = 0
        self._is_from_a_spreadsheet = False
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
        clauses: list[tree.Clause] = []
        while self.token in ("for", "if"):
            clauses.append(self._repetition() if self.take() == "for" else self._condition())
        words = frozenset(self.tokens[body_at : self.at])
        return tree.Loops(clauses, words, self._operands - operands_before)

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
                    ambiguities.doubt_percent(self)
                factors.append((self.take(), self._power()))
            elif self._begins_a_factor():
                follows_exponent = self.at == self._after_exponent
                ambiguities.check_unwritten_product(self, *factors[-1], follows_exponent)
                factors.append(("*", self._power()))
            else:
                break
        return tree.Product(factors, at) if len(factors) > 1 else first

    def _begins_a_factor(self) -> bool:
        if self.token == "else":  # it is not reserved
            return self.is_own("else")
        return self.token in ("(", "√") or is_name(self.token)

    def _power(self) -> tree.Expression:
        at, negative = self.at, False
        while self.token == "-" or self.token == "+":
            negative ^= self.take() == "-"
        expression = self._atom()
        if self.token == "[" or self.token == ".":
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

    def _atom(self) -> tree.Expression:
        at, token = self.at, self.token
        if token in CLOSING:
            return self._bracket()
        self._operands += 1
        if token in self._declared or is_name(token):
            return self._named()
        if is_number(token):
            return self._number(token)
        if is_text(token):
            return tree.Text(self.take()[1:-1], at)
        if token != "√":
            raise self.unexpected("a number, a name or '('")
        self.enter()
        is_bracketed = self.token in CLOSING
        root = tree.Call("sqrt", [self._with_suffixes(self._atom())], at)
        self.leave()
        if not is_bracketed and self.token != "√" and self._begins_a_factor():
            raise self.error("this is ambiguous: for √ab, write sqrt(a*b) or sqrt(a)*b")
        return root

    def _number(self, text: str) -> tree.Number:
        number = tree.Number(float(text), self.at)
        if math.isinf(number.value):
            raise self.error(f"the number {quote(text)} is too large")
        self.take()
        return number

    def _bracket(self) -> tree.Expression:
        """With one value in it, a square bracket only groups."""
        bracket, operands_before, at = self.token, self._operands, self.enter()
        expression: tree.Expression
        if bracket == "|":
            expression = tree.Call("abs", [self.sum()], at)
        elif bracket == "[" and self.token == "]":
            expression = tree.Listing([], at)
        else:
            expression = self._item() if bracket == "[" else self._value()
            if self.token == "for":
                expression = tree.Comprehension(expression, self.loops(at, operands_before), at)
            elif self.token == "," and bracket == "[":
                expression = tree.Listing(self._further_items(expression), at)
        self.close(at)
        return expression

    def _item(self) -> tree.Expression:
        """Of a list or of arguments. Only here can `(1,5)` be told from a decimal comma."""
        if self.token == "(" and self._is_tuple():
            return self._listing()
        return self._value()

    def _is_tuple(self) -> bool:
        return self.bracket_holds({","}) and not self.bracket_holds({"for"})

    def _listing(self) -> tree.Listing:
        at = self.enter()
        items = [] if self.token in ("]", ")") else self._further_items(self._item())
        self.close(at)
        return tree.Listing(items, at)

    def _further_items(self, first: tree.Expression) -> list[tree.Expression]:
        items = [first]
        while self.token == "," and self.take() and self.token not in ("]", ")"):
            items.append(self._item())
        return items

    def _collection(self) -> tree.Expression:
        """What follows `in`. There, `[5]` is a list too."""
        is_list = self.token in ("[", "{") and not self.bracket_holds({"for"})
        if is_list or (self.token == "(" and self._is_tuple()):
            return self._listing()
        return self.sum()

    def _with_suffixes(self, base: tree.Expression) -> tree.Expression:
        levels = 0
        while self.token == "[" or (self.token == "." and is_name(self.peek())):
            is_element, opening, levels = self.token == "[", self.enter(), levels + 1
            if is_element:
                indices = [self._index()]
                while self.token == "," and self.take():
                    indices.append(self._index())
                self.close(opening, is_level_kept=True)
                base = tree.Element(base, indices, base.at)
            else:
                base = self._member(base)
        self.leave(levels)
        return base

    def _index(self) -> tree.Index:
        at, token = self.at, self.token
        if token[-1:] in "es" and builtin_name(token) == "none" and not self.is_own(token):
            self.take()
            return tree.NewAxis(at)
        start = None if token == ":" else self._value()
        if start and self.token != ":":
            return start
        stop, step = self._end_of_slice(), self._end_of_slice()
        return tree.Slice(start, stop, step, at)

    def _end_of_slice(self) -> tree.Expression | None:
        is_given = self.token == ":" and self.take() and self.token not in (":", ",", "]")
        return self.sum() if is_given else None

    def _member(self, base: tree.Expression) -> tree.Expression:
        """After a dot: `A.T`, or a function written as a method, such as `x.sum()`."""
        at, name = self.at, self.take()
        function = builtin_name(name)
        if name in _PROPERTIES and self.token != "(":
            return tree.Call(_PROPERTIES[name], [base], at)
        if self.token != "(" or not (function in CALLABLE or function in LOOP_FUNCTIONS):
            known = [*_PROPERTIES, *(f"{each}()" for each in REDUCTIONS)]
            raise self.source.error(at, f"unknown attribute {quote(name)}{suggestion(name, known)}")
        opening, call = self.enter(), tree.Call(function, [base], at, is_method=True)
        if self.token != ")":
            self._argument(call)
        self._close_call(call, opening)
        if function in REDUCTIONS and len(call.arguments) == 2:
            call.keywords["axis"] = call.arguments.pop()
        return plain_call(call)

    def _named(self) -> tree.Expression:
        at, name = self.at, self.take()
        if self.is_own(name):
            if self.token != "(":
                return tree.Name(name, at)
            if self._declared.get(name) == "function" and name not in self.indices:
                return self._call(tree.Call(name, [], at, is_declared=True))
            ambiguities.check_bracket_after_value(self, name, at)
            return tree.Name(name, at)
        while self.token == "." and name.rpartition(".")[2] in PREFIXES and is_name(self.peek()):
            name += self.take() + self.take()
        builtin = builtin_name(name)
        if builtin in _TRUTHS:
            return tree.Number(_TRUTHS[builtin], at)
        # A lone capital E is more likely a variable that was never declared.
        if builtin not in CONSTANTS or name == "E":
            if self.token != "(":
                return tree.Name(name, at)
            is_numpy = name.partition(".")[2] in REDUCTIONS or name.endswith(("amax", "amin"))
            return self._call(
                tree.Call(builtin if builtin in CALLABLE else name, [], at, is_numpy=is_numpy)
            )
        if self.token == "(" and self.peek() == ")":  # a spreadsheet's PI()
            self.close(self.enter())
        if self.is_own(builtin):
            return tree.Number(CONSTANTS[builtin], at)
        return tree.Name(builtin, at)

    def _call(self, call: tree.Call) -> tree.Expression:
        function, at, operands_before, opening = (
            call.function,
            call.at,
            self._operands,
            self.enter(),
        )
        # Python's own sum adds the items of a list, where NumPy's adds all their entries.
        takes_items = self.token == "[" and self.tokens[at] == "sum"
        call.arguments.append(self._item())
        if self.token == "for":
            takes_items = True
            loops = self.loops(opening, operands_before)
            call.arguments[0] = tree.Comprehension(call.arguments[0], loops, at)
        self._close_call(call, opening)
        if call.is_declared:
            return call
        match call.arguments:
            case [tree.Comprehension() as loop] if (
                takes_items and function in REDUCTIONS and not call.keywords
            ):
                return tree.Reduction(function, loop.body, loop.loops, at)
            case [tree.Listing(items=[_, _] as pair)] if function in ("atan2", "power"):
                call.arguments = pair
        if function in ("min", "max"):
            ambiguities.doubt_thousands(self, call.arguments)
        plain = plain_call(call)
        is_doubtful = function in ("log", "atan2") and self.tokens[at].lower() != "ln"
        if self._is_from_a_spreadsheet and is_doubtful and plain is call:
            advice = "ln, log10, or atan2(y, x) without the '='"
            raise self.source.error(
                at, ambiguities.IN_A_SPREADSHEET.format("LOG and ATAN2", advice)
            )
        return plain

    def _close_call(self, call: tree.Call, opening: int) -> None:
        while self.token == "," and self.take():
            self._argument(call)
        self.close(opening)

    def _argument(self, call: tree.Call) -> None:
        is_named = self.peek() == "==" and is_name(self.token)
        if is_named and (self.token in KEYWORD_ARGUMENTS or not self.is_own(self.token)):
            if self.token in call.keywords:
                raise self.error(f"{quote(self.token)} is given twice")
            keyword, _ = self.take(), self.take()
            call.keywords[keyword] = self._item()
        elif call.keywords:
            raise self.error("an argument without a name cannot follow one with a name")
        else:
            call.arguments.append(self._item())

    def _repetition(self) -> tree.Range | tree.Each:
        target = self._target()
        self.expect("in")
        at = self.at
        if (self.token, self.peek()) != ("range", "(") or not isinstance(target, str):
            return tree.Each(target, self._collection(), at)
        self.take()
        arguments = self._listing().items
        if not 1 <= len(arguments) <= 3:
            raise self.source.error(at, "range takes a stop, or a start, a stop and a step")
        return tree.Range(target, arguments, at)

    def _target(self) -> tree.Target:
        targets: list[tree.Target] = []
        while not targets or (self.token == "," and self.take()):
            if self.token == "(":
                opening = self.enter()
                targets.append(self._target())
                self.close(opening)
            elif is_name(self.token):
                targets.append(self.take())
            else:
                raise self.unexpected("the name of an index")
        return targets if len(targets) > 1 else targets[0]
