"""The rule for a merit function's penalty parameter that two of the papers share."""


def raise_penalty(penalty: float, change: float, violation_decrease: float) -> float:
    """Make the predicted decrease of the violation worth twice the predicted `change` of the rest.

    This is (1.18) of Grapiglia, Yuan & Yuan (2013). The merit is then predicted to fall.
    """
    if violation_decrease > 0 and change > penalty * violation_decrease / 2:
        return max(2 * penalty, 2 * change / violation_decrease)
    return penalty
