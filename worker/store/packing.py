"""A Task as bytes, so that the worker need not read the formulas again.

It is a JSON header and raw arrays: unlike a pickle, it cannot carry code. It is only a cache, and
a worker that is given none, or one from another release, starts from the stored request.
"""

import hashlib
import json
import math
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import accumulate, islice, pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic_core import from_json

import trustsolve
from trustsolve.modelling.limits import Limits
from trustsolve.modelling.request.schema import Request, read_request
from trustsolve.preparation import find_method, prepare
from trustsolve.problem.graph import Graph, Group, Sums, Terms
from trustsolve.problem.problem import ConstraintRows, Problem, Reported
from trustsolve.problem.variables import Block, Variables
from trustsolve.report.size import text_bytes
from trustsolve.solver.driver.task import Task

# Expanding the loops again may be quicker than the trip through Redis and its journal.
_ALWAYS_PACKED, _MOST_BYTES, _SECONDS_PER_BYTE = 2**20, 8 * 2**20, 2e-8
_MOST_SLOTS_KEPT = 20_000
# A digest of the code that gives the arrays their meaning, so that no change can be forgotten.
_SOURCES = [Path(__file__), *sorted(Path(trustsolve.__file__).parent.rglob("*.py"))]
_DIGEST = hashlib.sha256(b"".join(path.read_bytes() for path in _SOURCES)).hexdigest()[:16]
_STAMP = f"{_DIGEST} {sys.byteorder}\n".encode()
_ABOUT_FORMULAS = ("definitions", "sensitivities")
_ALREADY_CHECKED = Limits(variables=sys.maxsize, constraints=sys.maxsize, terms=sys.maxsize)


def pack(task: Task) -> bytes:
    """Empty if the task is too large to be worth it, or brings more than its graph.

    Nor is a small one packed that needed only new constants, since the worker keeps its model too.
    """
    problem, variables = task.problem, task.problem.variables
    brings_more = task.varied or problem.fitting or problem.choices or problem.timeline
    is_kept = problem.graph.memo and problem.graph.size <= _MOST_SLOTS_KEPT
    if brings_more or is_kept or problem.start_multipliers is not None:
        return b""
    floats = [variables.start, variables.lower, variables.upper]
    floats += [problem.row_lower, problem.row_upper, problem.report_offsets]
    integers: list[NDArray[Any]] = [variables.integers, variables.unstarted]
    layers, reported = _layers(problem.graph, floats, integers), problem.definitions
    definitions = reported and (reported.blocks, _layers(reported.graph, floats, integers))
    size = 8 * sum(map(len, floats)) + 4 * sum(map(len, integers)) + text_bytes(problem)
    if size > min(_MOST_BYTES, _ALWAYS_PACKED + task.reading_seconds / _SECONDS_PER_BYTE):
        return b""
    header = {
        "method": task.method.name,
        "options": task.options.model_dump(),
        "seconds": task.reading_seconds,
        "sign": problem.sign,
        "blocks": variables.blocks,
        "constraints": problem.constraints,
        "warnings": problem.warnings,
        "layers": layers,
        "definitions": definitions,
        "floats": [len(array) for array in floats],
        "integers": [len(array) for array in integers],
    }
    arrays = np.concatenate(floats).tobytes() + np.concatenate(integers).astype(np.int32).tobytes()
    return _STAMP + json.dumps(header).encode() + b"\n" + arrays


def _layers(graph: Graph, floats: list[NDArray[Any]], integers: list[NDArray[Any]]) -> list[Any]:
    """For the header. The arrays are appended to the two lists."""
    layers: list[Any] = []
    for layer in graph.layers:
        if isinstance(layer, Sums):
            layers.append(layer.first)
            floats.append(layer.weights)
            integers += [layer.pointers, layer.sources]
        else:
            layers.append(
                [(group.first, group.shape, len(group.operands)) for group in layer.groups]
            )
            integers += [group.operands.ravel() for group in layer.groups]
    return layers


def restore_task(
    packed: bytes,
    request: bytes,
    time_limit: float = math.inf,
    compile_: Callable[[Request, Limits], Task] = prepare,
) -> Task:
    """The job's time limit may be the server's, which the request does not hold."""
    if packed.startswith(_STAMP):
        return _unpack(packed)
    return compile_(read_request(from_json(request)), _ALREADY_CHECKED).within(time_limit)


def restore_variables(packed: bytes, request: bytes) -> Task:
    """Like restore_task, but quicker: if it is not packed, the formulas are left out."""
    if packed.startswith(_STAMP):
        return _unpack(packed)
    bare = read_request(from_json(request)).without_formulas()
    bare.options = {k: v for k, v in bare.options.items() if k not in _ABOUT_FORMULAS}
    task = prepare(bare, _ALREADY_CHECKED)
    return replace(task, problem=replace(task.problem, warnings=()))


def _unpack(packed: bytes) -> Task:
    _, text, arrays = packed.split(b"\n", 2)
    header = json.loads(text)
    float_count = sum(header["floats"])
    floats = _pieces(np.frombuffer(arrays, float, float_count).copy(), header["floats"])
    all_integers = np.frombuffer(arrays, np.int32, offset=8 * float_count).astype(np.intp)
    integers = _pieces(all_integers, header["integers"])

    def blocks(listed: list[Any]) -> list[Block]:
        return [Block(*_tuples(fields)) for fields in listed]

    def graph(layers: list[Any]) -> Graph:
        *inner, outputs = (
            Sums(layer, next(integers), next(integers), next(floats))
            if isinstance(layer, int)
            else Terms(
                [Group(at, tuple(shape), next(integers).reshape(k, -1)) for at, shape, k in layer]
            )
            for layer in layers
        )
        assert isinstance(outputs, Sums)
        return Graph(len(variables.start), inner, outputs)

    variables = Variables(blocks(header["blocks"]), *islice(floats, 3), *islice(integers, 2))
    constraints = [ConstraintRows(*_tuples(fields)) for fields in header["constraints"]]
    rows, reported = (constraints, next(floats), next(floats), next(floats)), header["definitions"]
    problem = Problem(
        variables,
        graph(header["layers"]),
        header["sign"],
        *rows,
        tuple(header["warnings"]),
        definitions=reported and Reported(blocks(reported[0]), graph(reported[1])),
    )
    method = find_method(header["method"])
    return Task(problem, method, method.options(**header["options"]), header["seconds"])


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list) else value


def _pieces(array: NDArray[Any], lengths: list[int]) -> Iterator[NDArray[Any]]:
    return (array[start:stop] for start, stop in pairwise(accumulate(lengths, initial=0)))
