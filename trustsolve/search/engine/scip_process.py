"""The program in which SCIP runs, so that a crash of it ends nothing else.

It reads a model and its settings from standard input, and writes reports until that search ends.
It imports nothing of trustsolve, to start sooner, and ends when its input closes.
"""

import math
import os
import pickle
import queue
import sys
import tempfile
import threading
import time
from collections import defaultdict
from pathlib import Path
from typing import Any, BinaryIO

import pyscipopt
from pyscipopt import scip

_SECONDS_BETWEEN_REPORTS = 0.05
_MOST_MEGABYTES, _FRACTION_OF_THE_LIMIT = 4096, 0.4
_STATUSES = {
    "optimal": "closed",
    "gaplimit": "closed",
    "infeasible": "infeasible",
    "timelimit": "time",
    "memlimit": "memory",
}


class Search:
    def __init__(self, model: dict[str, Any], output: BinaryIO) -> None:
        self._scip: Any = pyscipopt.Model()
        self._output, self._due, self._best = output, 0.0, math.inf
        self._variables = [
            self._scip.addVar(lb=_end(lower), ub=_end(upper), vtype="I" if is_whole else "C")
            for lower, upper, is_whole in model["variables"]
        ]
        for tree, lower, upper in model["rows"]:
            body = self._linear(tree)
            body = self._nonlinear(tree) if body is None else body
            self._scip.addCons(scip.ExprCons(body, _end(lower), _end(upper)))
        slacks = [each for row in model["indicators"] for each in self._add_indicator(*row)]
        self._scip.setObjective(self._linear(model["objective"]))
        self._scip.setParam("constraints/nonlinear/assumeconvex", model["is_convex"])
        if model["start"]:
            self._add_start(model["start"], slacks)

    def run(self, seconds: float, gap: float, absolute_gap: float, is_careful: bool) -> None:
        engine, events = self._scip, scip.PY_SCIP_EVENTTYPE
        engine.hideOutput()
        limits = {
            "time": min(seconds, 1e9),
            "gap": gap,
            "absgap": absolute_gap,
            "memory": _memory(),
        }
        engine.setParams({f"limits/{name}": value for name, value in limits.items()})
        engine.setParams({"misc/catchctrlc": False, "expr/pow/expandmaxexponent": 1})
        if is_careful:
            engine.setParams({"numerics/feastol": 1e-8, "randomization/randomseedshift": 1})
        watched = [events.BESTSOLFOUND, events.NODESOLVED, events.LPSOLVED]
        engine.attachEventHandlerCallback(lambda *_: self._report("running"), watched)
        with tempfile.TemporaryDirectory() as folder:
            options = Path(folder, "ipopt.opt")
            options.write_text("mumps_pivot_order 0\n")  # METIS has crashed in SCIP's builds
            engine.setParam("nlpi/ipopt/optfile", str(options))
            engine.optimizeNogil()
        self._report(_STATUSES.get(engine.getStatus(), "failed"))
        engine.free()

    def _report(self, status: str) -> None:
        engine, point = self._scip, None
        if engine.getNSols() and (value := engine.getSolObjVal(engine.getBestSol())) < self._best:
            best, self._best = engine.getBestSol(), value
            point = [engine.getSolVal(best, variable) for variable in self._variables]
        if point or status != "running" or time.monotonic() > self._due:
            self._due, bound = time.monotonic() + _SECONDS_BETWEEN_REPORTS, engine.getDualbound()
            bound = math.copysign(math.inf, bound) if engine.isInfinity(abs(bound)) else bound
            _send(self._output, (status, engine.getNTotalNodes(), bound, point))

    def _add_indicator(
        self, tree: Any, lower: float, upper: float, switch: int, is_on: bool
    ) -> list[tuple[Any, Any, float]]:
        """For each side: its slack, and the body and the end that the slack lies between."""
        body, slacks = self._linear(tree), []
        for side, end in (body, upper), (-body, -lower):
            if end < math.inf:
                self._scip.chgVarType(binary := self._variables[switch], "B")
                row = self._scip.addConsIndicator(side <= end, binary, activeone=is_on)
                slacks.append((self._scip.getSlackVarIndicator(row), side, end))
        return slacks

    def _add_start(self, values: list[float], slacks: list[tuple[Any, Any, float]]) -> None:
        start = self._scip.createSol()
        for variable, value in zip(self._variables, values, strict=True):
            self._scip.setSolVal(start, variable, value)
        for slack, body, end in slacks:
            self._scip.setSolVal(start, slack, max(0.0, self._scip.getSolVal(start, body) - end))
        self._scip.addSol(start)

    def _linear(self, tree: Any) -> Any:
        """None if it is not."""
        weights: dict[int | None, float] = defaultdict(float)
        waiting = [(1.0, tree)]
        while waiting:
            factor, tree = waiting.pop()
            if isinstance(tree, int):
                weights[tree] += factor
            elif tree[0] == "sum":
                weights[None] += factor * tree[1]
                waiting += [(factor * w, t) for w, t in zip(tree[2], tree[3], strict=True)]
            else:
                return None
        terms = (scip.Term() if k is None else scip.Term(self._variables[k]) for k in weights)
        return scip.Expr(dict(zip(terms, weights.values(), strict=True)))

    def _nonlinear(self, tree: Any) -> Any:
        """Built directly, since PySCIPOpt's operators would multiply every power out."""
        if isinstance(tree, int):
            return scip.VarExpr(self._variables[tree])
        operation, first, *others = tree
        node: Any
        if operation == "sum":
            node = scip.SumExpr()
            node.constant, node.children = first, [*map(self._weighted, *others)]
        elif operation == "times":
            node = scip.ProdExpr()
            node.children = [*map(self._nonlinear, tree[1:])]
        elif operation == "power":
            node = scip.PowExpr()
            node.children, node.expo = [self._nonlinear(first)], others[0]
        else:
            function = abs if operation == "abs" else getattr(pyscipopt, operation)
            node = function(self._nonlinear(first))
        return node

    def _weighted(self, weight: float, tree: Any) -> Any:
        node: Any = scip.ProdExpr()
        node.constant, node.children = weight, [self._nonlinear(tree)]
        return node


def _end(bound: float) -> float | None:
    return bound if math.isfinite(bound) else None


def _memory() -> float:
    """Well below the process's own limit, SCIP stops in good order."""
    if sys.platform == "win32":
        return _MOST_MEGABYTES
    import resource

    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    return _MOST_MEGABYTES if limit < 0 else _FRACTION_OF_THE_LIMIT * limit / 2**20


def _send(output: BinaryIO, report: tuple[Any, ...]) -> None:
    pickle.dump(report, output)
    output.flush()


def _listen(requests: "queue.SimpleQueue[Any]") -> None:
    try:
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


def main() -> None:
    output = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # SCIP's C code prints even when it is told not to
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=[requests], daemon=True).start()
    try:
        while True:
            model, settings = requests.get()
            Search(model, output).run(*settings)
    finally:
        os._exit(1)


if __name__ == "__main__":
    main()
