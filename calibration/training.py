"""Fitting all of the outlook's constants: which cases each part learns from, and how much each counts."""

import numpy as np
from scipy.optimize import minimize

from calibration import curves, resemblance
from calibration.curves import Design, Table, firmness
from jaxsrgm.decisions.outlook import backlog, law
from jaxsrgm.decisions.outlook.axis import EffortAxis
from jaxsrgm.decisions.outlook.evidence import FEATURES, MOMENTA
from jaxsrgm.decisions.outlook.law import Curve, Fan, by_feature

THINNED, CLASSIC = 0.15, 0.1  # the weights of such cases, where a tracker's has 1
CAMPAIGNS = 4.0  # that of a campaign for the low and high curves, so that they hold for few, unlike sources
OTHER_SCOPE = (0.2, 0.5)  # what campaigns of the other scope keep of theirs, for the low and middle curve
FINISHED = 0.1  # for the law of effort: that of a case in time whose rate has fallen far
_RANGE = (0.02, 0.98)  # the quantiles of each feature between which its weight applies
_ASSUMED = {"surest": 0.94, "streams": 0.1}
"""These concern times far beyond any series, so the data cannot fit them."""

_LEVEL = Curve(by_feature({}), by_feature({}), 0.0, 0.0, -1.0, 1.0, 1.5)
TIME = Design(
    centre=("late", "recent", "latest", "wave", "size", "few", "swing", "start", "tail"),
    edges=("late", "recent", "latest", "wave", "size", "few", "swing", "start"),
    width=("range", "scatter", "rough", "jitter"),
    start=_LEVEL,
    firmness=firmness(1e-3),
    edge_firmness=firmness(4e-3),
)
_GOES_ON = by_feature({"late": 0.3, "latest": 0.45})
EFFORT = Design(  # few sources have effort, so this law stays near "the recent faults per hour go on"
    centre=("late", "recent", "latest", "fall"),
    edges=("late", "recent", "latest", "fall", "size"),
    width=("scatter", "rough"),
    start=_LEVEL._replace(now=_GOES_ON, far=_GOES_ON),
    firmness=firmness(np.where(np.isin(FEATURES, "fall"), 2e-3, 0.3), 0.1, 0.1),
    edge_firmness=firmness(2e-2, trend=1e-2),
)
DESIGNS = {
    "unknown": TIME._replace(outside=(0.07, 0.03)),  # its low curve allows for both scopes as it is
    "release": TIME._replace(least_fade=(0.25, 1.5), low_fade=0.5),
    "stream": TIME,
}
"""Few releases were followed for long after a decline. That it goes on is assumed, and validates well."""
EFFORT_DESIGNS = {"effort": EFFORT, "release by effort": EFFORT._replace(least_fade=(0.1, 0.8), low_fade=0.5)}


def _named(values):
    return {name: round(float(v), 4) for name, v in zip(FEATURES, values, strict=True) if round(v, 4)}


def _stored(curve):
    return {name: _named(v) if np.ndim(v) else round(float(v), 4) for name, v in curve._asdict().items()}


def _ranges(table, weights):
    least, most = np.quantile(table.seen.features[weights > 0], _RANGE, axis=0)
    return {"least": _named(least), "most": _named(most)}


def _law(design, table, weights, width=None):
    ranges = _ranges(table, weights[1])
    fitted, width = curves.fit(design, table._replace(seen=law.within(ranges, table.seen)), weights, width)
    return ranges | dict(zip(Fan._fields, map(_stored, fitted), strict=True)), width


def _column(cases, value):
    return np.array([value(case) for case in cases])


def _time_laws(cases, table, weights):
    """The features that widen the fan are learnt once, from all cases."""
    campaign, scopes = (
        _column(cases, lambda c: c.series.kind == "campaign"),
        _column(cases, lambda c: c.series.scope),
    )
    outer, laws, width = np.where(campaign, CAMPAIGNS, 1), {}, None
    for name, design in DESIGNS.items():
        own = (scopes == name) | (name == "unknown")
        rows = [
            outer * np.where(own, 1, OTHER_SCOPE[0] * campaign),
            np.where(own, 1, OTHER_SCOPE[1] * campaign),
            outer * own,
        ]
        laws[name], width = _law(design, table, weights * np.array(rows), width)
    return laws


def _effort_laws(table, weights):
    return {name: _law(design, table, np.array([weights] * 3))[0] for name, design in EFFORT_DESIGNS.items()}


def _ending(cases, table, weights):
    """A logistic regression of the scope. Only momenta enter, so that the size of a test says nothing."""
    ranges, used = _ranges(table, weights), np.isin(FEATURES, ("one", "late", "recent"))
    features = law.within(ranges, table.seen).features[:, used]
    signs = _column(cases, lambda case: 1 if case.series.scope == "release" else -1)

    def loss(w):
        return np.average(np.logaddexp(0, -signs * (features @ w)), weights=weights)

    fitted = np.zeros(len(FEATURES))
    bounds = [(None, 0 if name in MOMENTA else None) for name in np.array(FEATURES)[used]]
    fitted[used] = minimize(loss, fitted[used], bounds=bounds).x
    return ranges | {"weights": _named(fitted)} | _ASSUMED


def _correction(cases):
    """The centre and spread of the log of the coming rate of correction, relative to the recent one."""
    ratios = []
    for case in cases:
        whole, later = case.whole, slice(case.rows, case.stops[0] + 1)
        if case.series.kind == "tracker" and whole.corrected is not None:
            corrected, waited = backlog.recent_work(case.head)
            will_wait = backlog.waiting(whole)[later].sum()
            ratios.append(np.log((whole.corrected[later].sum() + 0.5) / will_wait * waited / corrected))
    low, middle, high = np.quantile(ratios, [0.05, 0.5, 0.95])
    return {"level": round(middle, 4), "spread": round((high - low) / (2 * law.EDGE), 4)}


def _pace(cases):
    """How far the log of the effort that followed lay below and above that of the recent pace."""
    ratios = []
    for case in cases:
        unplanned = EffortAxis.of(case.head, ()).schedule(case.periods)
        slight = 0.002 * case.axis.history.length  # less effort than this is as good as none
        ratios += list(np.log((case.axis.schedule(case.periods) + slight) / (unplanned + slight))[:2])
    low, high = np.quantile(ratios, [0.05, 0.95])
    return {"down": round(-low, 4), "up": round(high, 4)}


def fit(every, cases, left_out=()):
    """The constants that suit the `cases` of `every` series, apart from those of the sources `left_out`."""
    table, kept = Table.of(cases), [case for case in cases if case.series.source not in left_out]
    weights = _column(cases, lambda c: (c.series.source not in left_out) * (THINNED if c.thinned else 1.0))
    by_effort, classic = (
        _column(cases, lambda c: c.with_effort),
        _column(cases, lambda c: c.series.kind == "classic"),
    )
    in_time = weights * ~by_effort * np.where(classic, CLASSIC, 1)
    in_effort = weights * by_effort + FINISHED * in_time * (table.seen.feature("fall") < 0)
    laws = _time_laws(cases, table, in_time) | _effort_laws(table, in_effort)
    whole = [case for case in kept if not case.thinned]
    return {
        "laws": laws,
        "ending": _ending(cases, table, in_time),
        "correction": _correction(whole),
        "pace": _pace([case for case in whole if case.with_effort]),
        "precedents": resemblance.fit(
            every, [case for case in kept if not case.with_effort], laws["release"]
        ),
    }
