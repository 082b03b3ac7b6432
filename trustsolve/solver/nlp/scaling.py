"""The scales against which the steps and errors of one NLP are measured."""

from trustsolve.arrays import Vector
from trustsolve.memory import cached_property, cached_unless_large
from trustsolve.problem.variables import Variables
from trustsolve.solver.nlp.evaluation import Derivatives
from trustsolve.solver.nlp.magnitudes import ErrorAnalysis, Magnitudes
from trustsolve.solver.nlp.sizes import natural_sizes
from trustsolve.solver.nlp.structure import Structure

_BOX_WIDTHS = 100


class Scaling:
    def __init__(self, structure: Structure, variables: Variables, sizes: Vector | None) -> None:
        """Without `sizes`, they are found from the start and the formulas."""
        self._structure, self._variables, self._given_sizes = structure, variables, sizes

    @cached_property
    def sizes(self) -> Vector:
        """σ: the natural size of each free variable."""
        if self._given_sizes is not None:
            return self._given_sizes
        return natural_sizes(self._structure, self._variables, self._variables.start)

    @cached_unless_large
    def box_sizes(self) -> Vector:
        """A cap on the scale of a gap. Without it, all of a narrow box would be near a bound."""
        return _BOX_WIDTHS * (self._variables.upper - self._variables.lower)[self._structure.free]

    def magnitudes(self, at: Derivatives) -> Magnitudes:
        if at.magnitudes is None:
            analysis = ErrorAnalysis(self._structure, at.point.slots, at.partials)
            at.magnitudes = Magnitudes(analysis, at.point.x, self.sizes)
        return at.magnitudes
