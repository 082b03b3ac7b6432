"""The forms of one problem that a run may solve, and the one in which every point is judged."""

from trustsolve.memory import cached_property
from trustsolve.problem.calls import calls_of
from trustsolve.problem.problem import Problem, ProblemClass
from trustsolve.solver.certificate.point import KKTPoint
from trustsolve.solver.driver.task import Task
from trustsolve.solver.nlp.graph_evaluator import GraphEvaluator
from trustsolve.solver.nlp.nlp import NLP, Workspace
from trustsolve.solver.nlp.secant_evaluator import SecantEvaluator
from trustsolve.solver.nlp.sizes import kept_sizes
from trustsolve.solver.presolve.collinearity import with_bounds_as_rows
from trustsolve.solver.presolve.presolve import reformulated, restated

_MOST_FOR_SECOND_DIFFERENCES = 50  # variables; an iteration takes their square in calls


class Forms:
    """All of them count their evaluations together."""

    def __init__(self, task: Task, like: "Forms | None" = None) -> None:
        """`like` are those of the same problem from another start, whose evaluators are shared."""
        problem, method = task.problem, task.method
        self._method, self._like, self.workspace = method, like, Workspace(task.kkt_patterns)
        # A paper's method gets a smooth problem of its own class as it is.
        may_add_rows, self.has_calls = (
            method.own_class is ProblemClass.GENERAL,
            bool(calls_of(problem.graph)),
        )
        self.statement = problem if self.has_calls else restated(problem, may_add_rows)
        self._replaces_kinks = True

    @cached_property
    def first(self) -> NLP:
        """What the method is given."""
        if self.has_calls:
            return NLP(self.statement, SecantEvaluator(self.statement, True), self.workspace)
        form, method = reformulated(self.statement), self._method
        if method.refusal(form):
            form, self._replaces_kinks = reformulated(self.statement, replaces_kinks=False), False
        if form is self.statement and method.second_order:
            return self.judged
        return self._nlp(form, method.second_order, self._like.first if self._like else None)

    @cached_property
    def judged(self) -> NLP:
        """The problem as it was written, but for `restated`."""
        if self.has_calls:
            return NLP.exact(self.statement, self.workspace)
        return self._nlp(self.statement, True, self._like.judged if self._like else None)

    def warm_start(self) -> KKTPoint | None:
        """In the judged form, if the problem has the multipliers of an optimum."""
        problem = self.statement
        if problem.start_multipliers is None:
            return None
        nlp = self.judged
        nlp = nlp.with_sizes(kept_sizes(problem, nlp.structure))
        here = nlp.derivatives_at(nlp.within_bounds(nlp.start)) if nlp.size else None
        return KKTPoint(nlp, here, problem.start_multipliers[nlp.rows]) if here else None

    def starting_at(self, point: KKTPoint) -> NLP:
        """The first form, from a point of the judged one. Calls get better derivatives."""
        first = self.first
        if self.has_calls:
            is_few = first.size <= _MOST_FOR_SECOND_DIFFERENCES
            return self._nlp(self._statement_at(point), True, self.judged if is_few else first)
        form = reformulated(self._statement_at(point), self._replaces_kinks)
        return self._nlp(form, self._method.second_order, first)

    def orthogonal(self, point: KKTPoint) -> NLP | None:
        """If bounds have kept columns of data nearly parallel: a form with rows in their place."""
        statement = self._statement_at(point)
        form = with_bounds_as_rows(statement)
        return None if form is statement else self._nlp(reformulated(form), True, None)

    def _statement_at(self, point: KKTPoint) -> Problem:
        return self.statement.starting_at(self.judged.evaluator.with_fixed(point.x))

    def _nlp(self, problem: Problem, second_order: bool, like: NLP | None) -> NLP:
        evaluator = like.evaluator if like else GraphEvaluator.of(problem, second_order)
        return NLP(problem, evaluator, self.workspace)
