"""The names that a request declares, and its variables as checked arrays."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from trustsolve.arrays import Mask, Vector
from trustsolve.errors import LimitExceeded, Mistake, invalid, quote, shorten, suggestion
from trustsolve.modelling.compiler.arrays.broadcasting import (
    common_layout,
    spread,
    turned,
    turned_layout,
)
from trustsolve.modelling.compiler.arrays.shaping import numbers_in, whole_number
from trustsolve.modelling.compiler.core.faults import Misuse
from trustsolve.modelling.compiler.core.frames import OUTSIDE
from trustsolve.modelling.compiler.core.labels import Label, Labels
from trustsolve.modelling.compiler.core.scope import Scope
from trustsolve.modelling.compiler.core.values import (
    MOST_AXES,
    Array,
    Layout,
    Operand,
    Rows,
    flat_of,
    layout_of,
    number,
)
from trustsolve.modelling.compiler.expansion import Expansion
from trustsolve.modelling.compiler.parameters import LabelOrders, read_array
from trustsolve.modelling.compiler.tables import BoundTable
from trustsolve.modelling.limits import NO_BOUND, Limits
from trustsolve.modelling.request.schema import Request, Variable
from trustsolve.modelling.request.time_usage import mentions
from trustsolve.modelling.request.validation import field_name
from trustsolve.modelling.syntax.parser import parse_expression
from trustsolve.modelling.syntax.spellings import heading_of, plain_name
from trustsolve.modelling.syntax.tokens import KEYWORDS, Kind, Source, can_be_declared
from trustsolve.problem.algebra import Value
from trustsolve.problem.choices import Catalogue
from trustsolve.problem.variables import Block, Variables

_SINGLE = Layout.plain(())
_MOST_WHOLE = 1e4  # listed values beyond this need scaling, which an integer cannot have
_COLUMNS = {"start": 0.0, "lower": -math.inf, "upper": math.inf}


def check_names(request: Request) -> None:
    """Every declared name must be usable in a formula, and be declared once."""
    seen: dict[str, str] = dict.fromkeys(
        request.table.bare_names if request.table else (), "the columns of data"
    )
    by_entries = set()
    if request.table and "data" in request.tables:
        raise invalid("tables.data", "'data' is already the name of the field data")
    for section in ("tables", "parameters", "time", "variables", "definitions"):
        for key in getattr(request, section):
            name, bracket = heading_of(key) if section == "definitions" else (plain_name(key), "")
            if name in seen and not (bracket == "[" and name in by_entries):
                cause = f"is already declared in {seen[name]}"
            elif name in KEYWORDS:
                cause = "is a word of the language; choose another name"
            elif not can_be_declared(name if bracket else key):
                cause = "is not a name: use letters, digits and '_', and no digit first"
            else:
                seen[name] = section
                by_entries |= {name} if bracket == "[" else set()
                continue
            raise invalid(field_name([section, key]), f"{quote(name if bracket else key)} {cause}")


class VariableReader:
    """The scope has the parameters, of which a size, a start or a bound may be a formula."""

    def __init__(
        self, scope: Scope, declared: Mapping[str, Kind], orders: LabelOrders, limits: Limits
    ) -> None:
        self._scope, self._declared, self._orders, self._limit = (
            scope,
            declared,
            orders,
            limits.variables,
        )
        self._total = 0
        self.layouts: list[Layout] = []
        self.catalogues: list[Catalogue] = []
        self.of_time: list[tuple[str, str, str]] = []
        """The starts and bounds that are formulas of time: the variable, the key and the text."""

    def read(self, request: Request) -> Variables:
        blocks, given = [], []
        for name, declared in request.all_variables.items():
            if request.axis and plain_name(name) in request.functions_of_time:
                declared = self._at_one_instant(name, declared, request.axis)
            layout, columns = self._variable(name, declared)
            blocks.append(layout.block(name, self._total))
            given.append(columns)
            self.layouts.append(layout)
            self._total += math.prod(layout.shape)
        start, lower, upper = np.empty((3, self._total))
        for block, columns in zip(blocks, given, strict=True):
            where = block.span if block.shape else block.first
            start[where], lower[where], upper[where] = columns
        drop_huge_bounds(lower, upper)
        is_whole, lacks_start = np.zeros((2, self._total), bool)
        for block, declared in zip(blocks, request.all_variables.values(), strict=True):
            if isinstance(declared, Variable) and "start" not in declared.model_fields_set:
                lacks_start[block.span] = True
            if isinstance(declared, Variable) and (declared.integer or declared.binary):
                is_whole[block.span] = True
                if declared.binary:
                    lower[block.span] = np.maximum(lower[block.span], 0.0)
                    upper[block.span] = np.minimum(upper[block.span], 1.0)
            if isinstance(declared, Variable) and declared.values is not None:
                values, own = self._values(block, declared.values), block.span
                is_allowed = (lower[own, None] <= values) & (values <= upper[own, None])
                is_allowed &= (values % 1 == 0) | ~is_whole[own, None]
                if not is_allowed.any(axis=1).all():
                    message = "none of them meets its bounds, or is whole as it must be"
                    raise invalid(field_name(["variables", block.name, "values"]), message)
                lower[own] = np.where(is_allowed, values, np.inf).min(axis=1)
                upper[own] = np.where(is_allowed, values, -np.inf).max(axis=1)
                is_whole[own] |= bool(((values % 1 == 0) & (np.abs(values) <= _MOST_WHOLE)).all())
                self.catalogues.append(Catalogue(np.arange(own.start, own.stop), values))
        if request.fit is not None:
            start[lacks_start] = 1.0  # a model is seldom defined at 0, or has no slopes there
        positions = is_whole.nonzero()[0], lacks_start.nonzero()[0]
        variables = Variables(blocks, start, lower, upper, *positions)
        _check_bounds(variables, ~((lower <= upper) & (lower < math.inf) & (upper > -math.inf)))
        return variables

    def _at_one_instant(self, name: str, declared: Variable, axis: str) -> Variable:
        if declared.integer or declared.binary or declared.values is not None:
            raise invalid(
                field_name(["variables", name]),
                "a function of time cannot be limited to some values; give it bounds instead, "
                "since a control that is best on or off comes out that way",
            )
        timed = {key: text for key in _COLUMNS if mentions(text := getattr(declared, key), axis)}
        self.of_time += [(name, key, text) for key, text in timed.items()]
        others = [each for each in declared.axes if plain_name(each) != axis]
        return declared.model_copy(update=dict.fromkeys(timed) | {"over": others or None})

    def _values(self, block: Block, given: str | list[float]) -> Vector:
        found: Any = given
        if isinstance(given, str):
            found = flat_of(self._checked(block.name, "values", given))
        values, path = np.unique(found), ["variables", block.name, "values"]
        if math.prod(block.shape) * len(values) > self._limit:
            message = f"its entries times its values are more than the limit of {self._limit:,}"
            raise LimitExceeded(Mistake(field_name(path), message))
        return values + 0.0

    def bound(self, name: str, key: str, text: str, layout: Layout) -> Value:
        """The formula of a bound, as the scope's names stand now, for each entry of a variable."""
        value = self._formula(text, ["variables", name, key])
        return number(spread(self._scope, turned(self._scope, value, layout), layout))

    def formulas_of(self, name: str, declared: Any, layout: Layout) -> Iterator[tuple[str, Value]]:
        """Its start and bounds that are formulas, as `bound` gives them. Its shape must stand."""
        given = vars(declared) if isinstance(declared, Variable) else {"start": declared}
        for key in (key for key in ("over", "size") if given.get(key) is not None):
            self._checked(name, key, given[key])
        for key in (key for key in _COLUMNS if isinstance(given.get(key), str)):
            yield key, self.bound(name, key, given[key], layout)

    def _variable(self, name: str, declared: Any) -> tuple[Layout, list[Any]]:
        """Its layout, and its start, lower and upper values: each one number, or flat."""
        given = vars(declared) if isinstance(declared, Variable) else {"start": declared}
        sizes = {
            key: self._checked(name, key, value)
            for key in ("over", "size")
            if (value := given.get(key)) is not None
        }
        columns = {key: self._checked(name, key, given.get(key)) for key in _COLUMNS}
        layouts = sizes | {
            key: value.layout for key, value in columns.items() if isinstance(value, Array)
        }
        layout = _common(name, layouts) if layouts else _SINGLE
        if self._total + math.prod(layout.shape) > self._limit:
            message = f"there are more variables than the limit of {self._limit:,}"
            raise LimitExceeded(Mistake(field_name(["variables", name]), message))
        for key in layouts.keys() & columns.keys():
            columns[key] = spread(self._scope, turned(self._scope, columns[key], layout), layout)
        return layout, list(columns.values())

    def _checked(self, name: str, key: str, value: Any) -> Any:
        if key in _COLUMNS and not isinstance(value, str | list | dict):
            return _COLUMNS[key] if value is None else value
        path: list[str | int] = ["variables", name, key]
        try:
            if key == "over":
                found: Any = self._over([value] if isinstance(value, str) else value, path)
            elif key == "size":
                found = self._size(value if isinstance(value, list) else [value], path)
            elif isinstance(value, str):
                found = self._formula(value, path)
            else:
                found = read_array(value, path, self._orders, _COLUMNS[key])
            layout = found if isinstance(found, Layout) else layout_of(found)
            if len(layout.shape) > MOST_AXES:
                raise Misuse(f"an array has more axes than the limit of {MOST_AXES}")
            if not all(layout.shape):
                raise Misuse(
                    "the list is empty" if key in _COLUMNS else "a length must be greater than 0"
                )
            return found
        except Misuse as misuse:
            raise misuse.kind(Mistake(field_name(path), misuse.message)) from None

    def _formula(self, text: str, path: list[str | int]) -> Operand:
        source = Source(field_name(path), text, self._declared)
        value = Expansion(self._scope, source).value(parse_expression(source), OUTSIDE)
        return (
            Array(number(value.flat), value.layout) if isinstance(value, Array) else number(value)
        )

    def _size(self, given: list[int | str], path: list[str | int]) -> Layout:
        values = [self._formula(each, path) if isinstance(each, str) else each for each in given]
        lengths = (each for value in values for each in numbers_in(value))
        return Layout.plain(
            tuple(
                each if isinstance(each, int) else whole_number(each, "a length")
                for each in lengths
            )
        )

    def _over(self, names: list[str], path: list[str | int]) -> Layout:
        axes = [axis for name in names for axis in self._axes_of(name, path)]
        return Layout(tuple(length for length, _ in axes), tuple(labels for _, labels in axes))

    def _axes_of(self, text: str, path: list[str | int]) -> list[tuple[int, Labels | None]]:
        name = plain_name(text)
        found = self._scope.names.get(name)
        if isinstance(found, BoundTable):
            found = found.member("index")
        elif found is None and not name.isidentifier():
            source = Source(field_name(path), text, self._declared)
            found = Expansion(self._scope, source).value(parse_expression(source), OUTSIDE)
        if found is None:
            advice = (
                "; for a function of time, give the field time too" * (name in ("t", "time"))
                or suggestion(name, self._scope.names)
                or self._scope.columns
                or "; declare the labels as a parameter, and name it here"
            )
            raise Misuse(f"there is no parameter {quote(name)}{advice}")
        self._scope.read.setdefault(name, 0)
        if isinstance(found, Rows):
            return [(found.array.layout.outer, found.labels)]
        if not isinstance(found, Array):
            raise Misuse(f"{quote(name)} is a single number; to give a length, write size")
        if any(found.layout.labels) and not found.runs_over_entries:
            return list(zip(found.layout.shape, found.layout.labels, strict=True))
        self._scope.read[name] = math.inf
        labels = _distinct_entries(name, found)
        return [(len(labels.names), labels)]


def _distinct_entries(name: str, array: Array) -> Labels:
    """Of a list of words, or of whole numbers such as years."""
    entries = array.flat
    if len(array.layout.shape) == 1 and isinstance(entries, Label):
        kept = np.fromiter(dict.fromkeys(np.ravel(entries.codes).tolist()), np.intp)
        is_all = len(kept) == len(entries.labels.names)
        return entries.labels if is_all else entries.labels.select(kept) or entries.labels
    if len(array.layout.shape) == 1 and isinstance(entries, np.ndarray) and not (entries % 1).any():
        return Labels(tuple(f"{each:.0f}" for each in dict.fromkeys(entries.tolist())), name)
    advice = f"for one entry for each of its items, write size: len({shorten(name)})"
    raise Misuse(f"{quote(name)} is no list of labels; {advice}")


def _common(name: str, layouts: dict[str, Layout]) -> Layout:
    """The declared size, or else the widest array, gives the shape. Any of them may give labels."""
    origin = max(layouts, key=lambda key: (key not in _COLUMNS, len(layouts[key].shape)))
    layout = layouts[origin]
    for key, own in layouts.items():
        try:
            if (
                not (all(own.labels) and all(layout.labels))
                and own.shape != layout.shape[-len(own.shape) :]
            ):
                raise Misuse(f"has size {list(own.shape)}, but {origin} gives {list(layout.shape)}")
            layout = common_layout([layout, turned_layout(own, layout)])
        except Misuse as misuse:
            raise invalid(field_name(["variables", name, key]), misuse.message) from None
    return layout


def drop_huge_bounds(lower: Vector, upper: Vector) -> None:
    is_range = lower < upper
    lower[is_range & (lower <= -NO_BOUND)] = -math.inf
    upper[is_range & (upper >= NO_BOUND)] = math.inf


def _check_bounds(variables: Variables, impossible: Mask) -> None:
    if impossible.any():
        position = int(impossible.argmax())
        block = variables.block_at(position)
        raise invalid(
            field_name(["variables", block.name]),
            f"no value of {block.entry_name(position)} lies between lower "
            f"{variables.lower[position]:g} and upper {variables.upper[position]:g}",
        )
