"""Which of very many points a picture shows."""

import numpy as np

from trustsolve.arrays import Indices, Vector

MOST_POINTS = 2000


def extremes(x: Vector, *series: Vector) -> Indices:
    """In their own order: both ends, and each series' lowest and highest in each stretch of x."""
    if len(x) <= MOST_POINTS:
        return np.arange(len(x))
    order = np.argsort(x, kind="stable")
    kept = [order[0], order[-1]]
    for stretch in np.array_split(order, (MOST_POINTS - 2) // (2 * len(series))):
        for values in (own[stretch] for own in series):
            if not np.isnan(values).all():
                kept += stretch[np.nanargmin(values)], stretch[np.nanargmax(values)]
    return np.unique(kept)
