"""A table as formulas see it: its columns, and the matrix of those that hold numbers."""

import math
from collections.abc import Iterable
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from trustsolve.arrays import Indices, Vector
from trustsolve.errors import listed, quote, shorten, suggestion
from trustsolve.modelling.compiler.arrays.broadcasting import transposed
from trustsolve.modelling.compiler.arrays.shaping import FUNCTIONS, stacked
from trustsolve.modelling.compiler.core.faults import Misuse
from trustsolve.modelling.compiler.core.labels import Label, Labels, Origin
from trustsolve.modelling.compiler.core.scope import Scope
from trustsolve.modelling.compiler.core.values import Array, Layout, Operand, as_array
from trustsolve.modelling.compiler.parameters import LabelOrders
from trustsolve.modelling.tables.table import Table


class BoundTable:
    """Its columns stand in the scope, where a caller may replace them as it may parameters."""

    def __init__(self, table: Table, scope: Scope, orders: LabelOrders) -> None:
        self._table, self._scope, self._orders = table, scope, orders
        self.name, self._contents = table.name, table.read()
        columns, rows, row_labels, warnings, numbers, _, self.gaps = self._contents
        scope.warnings += warnings
        self.length = len(rows)
        self._rows = self._labels(tuple(row_labels), table.key_place, None) if row_labels else None
        self._row_keys = None
        if numbers is not None and not self._rows:
            self._row_keys = Labels(tuple(f"{k + 0.0:.0f}" for k in numbers), self._key(0))
        self.keys = {place: self._key(place) for place in columns}
        """The name of each column in the scope."""
        self._arrays = {place: self._array(place) for place in columns}
        self._bind()

    def in_scope(self, scope: Scope, rows: Indices | None = None) -> "BoundTable":
        """The table in another scope, with only some of its rows if it is `data`."""
        other = copy(self)
        other._scope = scope
        if rows is not None:
            other.length, layout = len(rows), Layout.plain((len(rows),))
            other.gaps = {place: is_gap[rows] for place, is_gap in self.gaps.items()}
            other._arrays = {
                place: replace(array, flat=array.entries(rows, scope.algebra), layout=layout)
                for place, array in self._arrays.items()
            }
        other._bind()
        return other

    def column_as(self, place: int, values: Vector) -> "BoundTable":
        """With only this column, which has these values."""
        other = copy(self)
        other._arrays, other.gaps = dict.fromkeys(self._arrays, Array.of(0 * values)), {}
        other._arrays[place], other.length = Array.of(values), len(values)
        return other

    def filled_rows(self, places: Iterable[int]) -> Indices:
        gaps = [self.gaps[place] for place in places if place in self.gaps]
        return (~np.any([np.zeros(self.length, bool), *gaps], axis=0)).nonzero()[0]

    def distinct_rows(self, rows: Indices, places: Iterable[int]) -> tuple[Indices, Indices]:
        """Those that differ in these columns, and which of them each of the rows equals."""
        firsts, codes = np.zeros(1, np.intp), np.zeros(len(rows), np.intp)
        for place in places:
            flat: Any = self._arrays[place].flat
            keys = getattr(flat, "codes", flat)[rows]
            if len(firsts) > 1:
                keys = codes * len(rows) + np.unique(keys, return_inverse=True)[1]
            distinct = np.unique(keys)
            firsts, codes = np.empty(len(distinct), np.intp), distinct.searchsorted(keys)
            firsts[codes] = np.arange(len(rows))
        return rows[firsts], codes

    def _bind(self) -> None:
        names = self._scope.names
        if isinstance(names.get(self.name, self), BoundTable):  # a column may be called data
            names[self.name] = self
        names |= {key: self._arrays[place] for place, key in self.keys.items()}
        names |= {name: self._arrays[place] for name, place in self._table.used_names.items()}

    @property
    def hint(self) -> str:
        if names := self._table.names.shortest:
            return f"; the columns of {shorten(self.name)} are {listed([*map(shorten, names)])}"
        return f"; {shorten(self.name)} has no header, so write {shorten(self.name)}[0] and so on"

    def warn_if_out_of_step(self, other: "BoundTable") -> None:
        own, theirs = self._row_keys, other._row_keys
        is_alike = self.length == other.length and self._table.headers[0] == other._table.headers[0]
        if own and theirs and is_alike and own.names != theirs.names:
            self._scope.note(
                f"{own.description} and {theirs.description} differ, yet the columns of their "
                f"tables meet by position. To meet by those numbers, write sum(column, "
                f"by={shorten(own.owner)}) for each."
            )

    def has_column(self, key: str) -> bool:
        return self._table.names.of_key(key) is not None

    def member(self, key: str) -> Operand:
        """A column, or else a property."""
        if (place := self._table.names.of_key(key)) is not None:
            return self.column_at(place)
        if key in ("columns", "index"):
            labels = self._numeric_columns()[1] if key == "columns" else self._rows
            if labels is None:
                raise Misuse("the rows have labels only if the first column has distinct words")
            return Array(
                Label(np.arange(len(labels.names)), labels), Layout.plain((len(labels.names),))
            )
        if key == "T":
            return transposed(self._scope, self.matrix(), [1, 0])
        if key in ("values", "shape", "size"):
            return FUNCTIONS[key](self._scope, self.matrix())
        hint = suggestion(key, self._table.names.shortest) or self.hint
        raise Misuse(f"{quote(self.name)} has no column {quote(key)}{hint}")

    def column_at(self, place: float) -> Operand:
        if place not in self.keys:
            last = len(self._table.headers) - 1
            raise Misuse(f"the columns of {quote(self.name)} are numbered from 0 to {last}")
        self._scope.read[key := self.keys[int(place)]] = math.inf
        column: Operand = self._scope.names[key]
        return column

    def matrix(self) -> Array:
        places, labels = self._numeric_columns()
        columns = as_array(stacked(self._scope, [*map(self.column_at, places)]))
        matrix = transposed(self._scope, columns, [1, 0])
        return Array(matrix.flat, Layout(matrix.layout.shape, (self._rows, labels)))

    def _numeric_columns(self) -> tuple[list[int], Labels]:
        table, columns = self._table, self._contents.columns
        places = [place for place, each in columns.items() if isinstance(each, np.ndarray)]
        if not (places and table.is_whole):
            raise Misuse(f"{quote(self.name)} has no column of numbers")
        names = tuple(table.headers[k].lstrip("# ") or str(k) for k in places)
        if len(set(names)) < len(names):
            raise Misuse(f"as a matrix, {quote(self.name)} needs distinct headers")
        first: Any = columns[places[0]]
        if places[0] == 0 and len(first) > 2 and not (first % 1).any() and np.diff(first).min() > 0:
            self._scope.note(
                f"As a matrix, {shorten(self.name)} includes its {table.title(0)}. If that only "
                "numbers the rows, remove the column or its header."
            )
        for place in self._contents.partly_numeric[:1]:
            self._scope.note(
                f"As a matrix, {shorten(self.name)} lacks its {table.title(place)}, which has more "
                "words than numbers. To keep it, leave the cells of those words empty."
            )
        return places, self._orders.labels(names, self.name)

    def _key(self, place: int) -> str:
        table = self._table
        used = (name for name, own in table.used_names.items() if own == place)
        if name := next(used, table.names.name_at(place)):
            return name if table.is_data else f"{self.name}.{name}"
        return f"{self.name}[{place}]"

    def _array(self, place: int) -> Array:
        cells = self._contents.columns[place]
        labelling = None if place == self._table.key_place else self._rows
        layout = Layout((self.length,), (labelling,), keys=self._row_keys if place else None)
        if isinstance(cells, np.ndarray):
            return Array(cells, layout)
        texts = Label.of(cells)
        labels = self._labels(texts.labels.names, place, texts.codes)
        return Array(Label(texts.codes, labels), layout, runs_over_entries=True)

    def _labels(self, names: tuple[str, ...], place: int, codes: Any) -> Labels:
        def fault(position: int, cause: str) -> Exception:
            first = position if codes is None else int((codes == position).argmax())
            return self._table.fault_at(self._contents.rows[first], place, cause)

        where = f"{self._table.title(place)} of {shorten(self.name)}"
        labels = self._orders.labels(names, self._key(place))
        return replace(labels, origin=Origin(where, self._scope.note, fault))
