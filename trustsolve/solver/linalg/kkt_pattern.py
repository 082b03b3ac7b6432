"""The pattern of a sparse KKT matrix, analysed once for all matrices that have it.

Each wide sum s of the Hessian adds the variable ds and the equation U dx - ds = 0, so the
unknowns are, in order: dx, ds, the rows of J, the rows of U.
"""

import numpy as np
from scipy.sparse import csc_array

from trustsolve.arrays import Indices, Sparse, Vector, any_true, row_pointers
from trustsolve.memory import cached_property, compact, is_large
from trustsolve.solver.linalg.hessian import SparseHessian
from trustsolve.solver.linalg.ldl import LDL, PivotingLDL, StaticLDL
from trustsolve.solver.linalg.sparse import Pattern, SparseMatrix

_SUPERNODAL_WORK = 150  # for each entry of the factor: from here on, dense blocks are quicker
_MOST_KEPT, _MOST_KEPT_IF_LARGE = 8, 2
_SMALL = 200_000  # indices: an analysis that outlives its problem must take little memory


class SharedLDL:
    """One ordering and one set of factors, with which matrices of one pattern take turns."""

    def __init__(self, ldl: LDL) -> None:
        self.ldl, self.turn = ldl, 0


class Factors:
    """Of the matrix with these values. They are made again if another matrix has had a turn."""

    def __init__(self, shared: SharedLDL, values: Vector) -> None:
        self._shared, self._values = shared, values
        self.positive_eigenvalues = self._factor()
        """None if the matrix is singular."""

    def solve(self, right_side: Vector) -> Vector:
        if self._turn != self._shared.turn:
            self._factor()
        return self._shared.ldl.solve(right_side)

    def _factor(self) -> int | None:
        self._turn = self._shared.turn = self._shared.turn + 1
        return self._shared.ldl.factor(self._values)


class KKTPattern:
    """The upper triangle by columns, and the places in it of each block's entries."""

    def __init__(self, hessian: SparseHessian | None, jacobian: SparseMatrix) -> None:
        self.rows, self.variables = jacobian.shape
        self.sums = 0 if hessian is None else hessian.sums.shape[0]
        self.primal = self.variables + self.sums
        self.order = self.primal + self.rows + self.sums

        nothing = (np.zeros(0, np.intp),) * 2
        diagonal, links = np.arange(self.order), np.arange(self.sums)
        first_link = self.primal + self.rows
        blocks = [
            nothing if hessian is None else _transposed_places(hessian.half, 0),
            _transposed_places(jacobian, self.primal),
            nothing if hessian is None else _transposed_places(hessian.sums, first_link),
            (self.variables + links, first_link + links),
            (diagonal, diagonal),
        ]
        keys = np.concatenate([columns * self.order + rows for rows, columns in blocks])
        distinct, places = _distinct(keys)
        ends = np.cumsum([len(rows) for rows, _ in blocks[:-1]])
        self.of_hessian, self.of_jacobian, self.of_sums, self.of_links, self.of_diagonal = np.split(
            compact(places), ends
        )
        column_of, row_of = np.divmod(distinct, self.order)
        self.lower = Pattern(row_pointers(np.bincount(column_of)), row_of, self.order)
        """The same entries, read as the rows of the lower triangle."""

    @cached_property
    def quickest(self) -> SharedLDL:
        static = StaticLDL(self._harmless_matrix())
        return self.pivoting if static.work_per_entry > _SUPERNODAL_WORK else SharedLDL(static)

    @cached_property
    def pivoting(self) -> SharedLDL:
        return SharedLDL(PivotingLDL(self._harmless_matrix()))

    def mirrored(self, values: Vector) -> SparseMatrix:
        """Both triangles as one matrix, whose products take a single pass."""
        pattern, places = self._both_triangles
        return SparseMatrix(pattern, values.take(places))

    @cached_property
    def _both_triangles(self) -> tuple[Pattern, Indices]:
        numbered = self._harmless_matrix()
        numbered.data = np.arange(1.0, numbered.nnz + 1)
        whole = numbered.maximum(numbered.T)
        return Pattern(whole.indptr, whole.indices, self.order), compact(
            whole.data.astype(np.intp) - 1
        )

    def _harmless_matrix(self) -> Sparse:
        values = np.full(len(self.lower.columns), 1e-9)
        values[self.of_diagonal] = 1000.0
        return csc_array((values, *self.lower.narrow_indices), self.lower.shape)


class KKTPatterns:
    """The most recently used analyses, so that matrices with equal patterns share one."""

    def __init__(self) -> None:
        self._recent: list[tuple[list[Indices], KKTPattern]] = []

    def of(self, hessian: SparseHessian | None, jacobian: SparseMatrix) -> KKTPattern:
        blocks = [jacobian] if hessian is None else [jacobian, hessian.half, hessian.sums]
        places = [
            part
            for block in blocks
            for part in (np.array(block.shape), block.pattern.pointers, block.pattern.columns)
        ]
        for number, (earlier, pattern) in enumerate(self._recent):
            if len(earlier) == len(places) and all(map(_are_equal, earlier, places)):
                self._recent.append(self._recent.pop(number))
                return pattern
        most = _MOST_KEPT_IF_LARGE if is_large(sum(map(len, places))) else _MOST_KEPT
        self._recent = self._recent[1 - most :]
        self._recent.append((places, pattern := KKTPattern(hessian, jacobian)))
        return pattern

    def keep_few(self) -> None:
        """Between problems. The members of a batch have equal patterns."""
        small = [each for each in self._recent if sum(map(len, each[0])) <= _SMALL]
        self._recent = small[-_MOST_KEPT_IF_LARGE:]


def _are_equal(one: Indices, other: Indices) -> bool:
    return one is other or (one.shape == other.shape and not any_true(one != other))


def _transposed_places(block: SparseMatrix, first_row: int) -> tuple[Indices, Indices]:
    """Where the entries of a block of the lower triangle lie in the upper one."""
    return block.pattern.columns, first_row + block.pattern.rows.astype(np.intp)


def _distinct(keys: Indices) -> tuple[Indices, Indices]:
    """As np.unique with its inverse. The keys are a few sorted runs, which a stable sort merges."""
    order = keys.argsort(kind="stable")
    ordered = keys[order]
    is_first = np.append(True, ordered[1:] != ordered[:-1])
    places = np.empty(len(keys), np.intp)
    places[order] = is_first.cumsum() - 1
    return ordered[is_first], places
