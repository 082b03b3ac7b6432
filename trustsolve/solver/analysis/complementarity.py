"""Finds the rows that say "one of these two is 0", such as `q*F == 0`."""

import numpy as np

from trustsolve.arrays import Mask, add_up
from trustsolve.problem.operations import BLANK
from trustsolve.solver.nlp.nlp import NLP

_PRODUCT = (BLANK, BLANK, "times")


def complementarity_rows(nlp: NLP) -> Mask:
    """The rows that hold at 0 one product, or a sum of products that each have a signed factor."""
    graph = nlp.structure.graph
    products = [group for group in graph.groups if group.shape == _PRODUCT]
    if not products:
        return np.zeros(nlp.row_count, bool)
    is_product, is_signed = np.zeros((2, graph.size), bool)
    is_signed[nlp.free] = (nlp.lower == 0) | (nlp.upper == 0)
    for group in products:
        is_product[group.span] = True
        is_signed[group.span] = is_signed[group.operands[0]] | is_signed[group.operands[1]]

    outputs = graph.outputs
    lengths = np.diff(outputs.pointers)[1:]

    def holds_for_all(entries: Mask) -> Mask:
        found: Mask = add_up(outputs.rows, entries.astype(float), 1 + nlp.row_count)[1:] == lengths
        return found

    has_one_sign = holds_for_all(outputs.weights > 0) | holds_for_all(outputs.weights < 0)
    cannot_cancel = (lengths == 1) | (has_one_sign & holds_for_all(is_signed[outputs.sources]))
    found: Mask = holds_for_all(is_product[outputs.sources]) & cannot_cancel
    return found & (nlp.row_upper == 0)
