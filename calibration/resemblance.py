"""Fitting how much earlier releases count: from a product's own, and from strangers passed off as its own."""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from calibration.curves import HORIZONS, STRETCHES, Table
from jaxsrgm.decisions.outlook import law, precedents
from jaxsrgm.decisions.outlook.evidence import History
from jaxsrgm.decisions.outlook.precedents import WINDOWS, Precedents

STRANGERS = 0.3  # the weight of a case with strangers, where one with its own earlier releases has 1
_START = {"trust": 0.8, "size": 0.7, "lately": 0.7, "age": 0.5, "discord": 1.5}
_FIRMNESS = 1e-2


def strangers(case, every, random, count=3):
    """Some series of other sources, of any scope and size, to pass off as the earlier releases of a case."""
    others = [s.data for s in every if s.source != case.series.source and s.kind != "classic"]
    return [replace(others[i], effort=None) for i in random.choice(len(others), count, replace=False)]


def _stacked(each):
    """The precedents of many cases as one. Cases with fewer releases get some that are not usable."""
    most = max(len(own.age) for own in each)

    def padded(column):
        return np.pad(column, [(0, most - len(column))] + [(0, 0)] * (column.ndim - 1))

    return Precedents(*(np.array([padded(c) for c in columns]) for columns in zip(*each, strict=True)))


def fit(every, cases, release_law):
    """The constants under which the blended forecasts of `cases` have the least error."""
    random, sources = np.random.default_rng(0), {case.series.source for case in cases}
    every = [series for series in every if series.source in sources]
    own = [(case, earlier) for case in cases if not case.thinned and (earlier := case.earlier(every))]
    pairs = own + [(case, strangers(case, every, random)) for case, _ in own]
    weights, table = np.repeat([1, STRANGERS], len(own)), Table.of([case for case, _ in pairs])
    middles = np.array([law.fan(release_law, case.seen).middle for case, _ in pairs])
    expected = np.array([precedents.cumulative(middle, WINDOWS) for middle in middles])
    seen = _stacked(
        [
            precedents.precedents(case.axis.history, [History.of(release) for release in earlier], middle)
            for (case, earlier), middle in zip(pairs, middles, strict=True)
        ]
    )
    start = np.array(list(_START.values()))

    def loss(values):
        blended, _ = precedents.blend(dict(zip(_START, values, strict=True)), seen, expected)
        faults = table.expected(precedents.steered(middles, expected, blended)[:, :STRETCHES])
        errors = np.hypot(np.log1p(faults) - np.log1p(table.found), 0.05) @ HORIZONS
        return np.average(errors, weights=weights) + _FIRMNESS * np.sum((values - start) ** 2)

    bounds = [(None, None), *[(0, None)] * 4]
    return dict(zip(_START, minimize(loss, start, bounds=bounds).x.round(4).tolist(), strict=True))
