"""What the papers' scripts share."""

import numpy as np

ABSENT = "not redistributable, and absent here"


def beside(paper, ours, digits=5):
    return f"{'-' if paper is None else paper} / {ours:.{digits}g}"


def later_error(fit, data):
    """The squared errors of the cumulative count on the rows of `data` that `fit` did not see."""
    if fit.status == "failed":
        return np.array([np.inf])
    with np.errstate(over="ignore"):
        return (fit.mvf(data.times) - data.cumulative)[fit.data.rows :] ** 2
