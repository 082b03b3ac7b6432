"""The half of the parser that reads operands: names, brackets, indices, calls and their loops.

parser.py has the grammar, and reads the operators between them.
"""

import math
from abc import ABC, abstractmethod
from functools import cached_property

from trustsolve.errors import quote, suggestion
from trustsolve.modelling.limits import MAX_ORDER
from trustsolve.modelling.syntax import ambiguities, tree
from trustsolve.modelling.syntax.cursor import CLOSING, Cursor
from trustsolve.modelling.syntax.spellings import PREFIXES, builtin_name
from trustsolve.modelling.syntax.tokens import PRIMES, Source, is_name, is_number, is_text
from trustsolve.modelling.syntax.vocabulary import (
    CALLABLE,
    CONSTANTS,
    KEYWORD_ARGUMENTS,
    LOOP_FUNCTIONS,
    REDUCTIONS,
    plain_call,
)

_PROPERTIES = {"T": "transpose"} | {n: n for n in ("size", "shape", "values", "real", "imag")}
_TRUTHS = {"true": 1.0, "false": 0.0}


class OperandParser(Cursor, ABC):
    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._declared = source.declared
        self._operands = 0
        self._is_from_a_spreadsheet = False

    @abstractmethod
    def sum(self) -> tree.Expression: ...

    @abstractmethod
    def _condition(self) -> tree.Expression: ...

    @abstractmethod
    def _value(self) -> tree.Expression: ...

    def loops(self, body_at: int, operands_before: int) -> tree.Loops:
        clauses: list[tree.Clause] = []
        while self.token in ("for", "if"):
            clauses.append(self._repetition() if self.take() == "for" else self._condition())
        words = frozenset(self.tokens[body_at : self.at])
        return tree.Loops(clauses, words, self._operands - operands_before)

    def _begins_a_factor(self) -> bool:
        if self.token == "else":  # it is not reserved
            return self.is_own("else")
        return self.token in ("(", "√") or is_name(self.token)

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
        while self._is_at_a_suffix(base):
            sign, opening, levels = self.token, self.enter(), levels + 1
            if sign in PRIMES:
                base = self._derivative(base, PRIMES[sign])
            elif sign == "(":
                base = tree.AtTime(base, self._value(), base.at)
                self.close(opening, is_level_kept=True)
            elif sign == "[":
                indices = [self._index()]
                while self.token == "," and self.take():
                    indices.append(self._index())
                self.close(opening, is_level_kept=True)
                base = tree.Element(base, indices, base.at)
            else:
                base = self._member(base)
        self.leave(levels)
        return base

    def _is_at_a_suffix(self, base: tree.Expression) -> bool:
        if self.token == "(":
            return self._is_a_function_of_time(base)
        if self.token in PRIMES:
            return self._has_time
        return self.token == "[" or (self.token == "." and is_name(self.peek()))

    @cached_property
    def _has_time(self) -> bool:
        return "axis" in self._declared.values()

    def _is_a_function_of_time(self, node: tree.Expression) -> bool:
        """Or an entry or a derivative of one."""
        while isinstance(node, tree.Element | tree.Derivative):
            node = node.base
        return isinstance(node, tree.Name) and self.is_timed(node.name)

    def _derivative(self, base: tree.Expression, order: int) -> tree.Derivative:
        if isinstance(base, tree.Derivative):
            order, base = base.order + order, base.base
        if order > MAX_ORDER:
            raise self.source.error(base.at, f"a derivative has at most the order {MAX_ORDER}")
        return tree.Derivative(base, order, base.at)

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
        is_own = isinstance(base, tree.Name) and base.name not in self.indices
        if is_own and self._declared.get(base.name) == "table" and self.token != "(":  # type: ignore[union-attr]
            return tree.Element(base, [tree.Text(name, at)], base.at)
        if name in _PROPERTIES and self.token != "(":
            return tree.Call(_PROPERTIES[name], [base], at)
        if self.token != "(" or not (function in CALLABLE or function in LOOP_FUNCTIONS):
            known = [*_PROPERTIES, *(f"{each}()" for each in REDUCTIONS)]
            raise self.source.error(at, f"unknown attribute {quote(name)}{suggestion(name, known)}")
        opening, call = self.enter(), tree.Call(function, [base], at, is_method=True)
        if self.token != ")":
            self._argument(call)
        self._close_call(call, opening)
        if function in ("std", "var") and "ddof" not in call.keywords:
            advice = f"write .{function}(ddof=1) as in pandas, or .{function}(ddof=0) as in NumPy"
            raise self.source.error(at, f"this is ambiguous: {advice}")
        if function in REDUCTIONS and len(call.arguments) == 2:
            call.keywords["axis"] = call.arguments.pop()
        return plain_call(call)

    def _named(self) -> tree.Expression:
        at, name = self.at, self.take()
        if self.is_own(name):
            if self.token != "(" or self.is_timed(name):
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
            is_numpy = name.partition(".")[2] in (*REDUCTIONS, "cov")
            is_numpy |= name.endswith(("amax", "amin"))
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
            ambiguities.warn_of_thousands(self, call.arguments)
        plain = plain_call(call)
        is_ambiguous = function in ("log", "atan2") and self.tokens[at].lower() != "ln"
        if self._is_from_a_spreadsheet and is_ambiguous and plain is call:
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
