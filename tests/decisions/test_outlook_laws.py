"""What any sensible outlook must obey, on random tests from 1 fault to 100,000 and 3 periods to 1,000."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from jaxsrgm import FaultData, Outlook
from jaxsrgm.decisions.outlook import law
from jaxsrgm.decisions.outlook.axis import Axis, EffortAxis
from jaxsrgm.decisions.outlook.evidence import FEATURES, MOMENTA, History, evidence

SCOPES = [None, "release", "stream"]
TOLERANCE = 1e-9  # for rounding alone


def random_counts(rng, faults, periods):
    """A rate that falls, rises or swings, with bursts."""
    x = np.linspace(0, 1, periods)
    walk = np.cumsum(rng.normal(0, rng.uniform(0, 2) / periods**0.5, periods))
    rates = np.exp(rng.uniform(-8, 3) * x + walk) * rng.gamma(rng.choice([0.5, 5, 500]), size=periods) + 1e-12
    return rng.multinomial(faults, rates / rates.sum())


@cache
def cases(count=60):
    """A third each are counts, counts with effort and failure times."""
    rng, every = np.random.default_rng(0), []
    sizes = [(1, 3), (1, 1000), (100_000, 3), (100_000, 1000), (2, 5), (5, 20)]
    for number in range(count):
        faults, periods = np.exp(rng.uniform([0, 1.1], [8, 5])).astype(int)
        counts = random_counts(rng, *(sizes[number // 3] if number < 3 * len(sizes) else (faults, periods)))
        if number % 3 == 2:
            times = np.repeat(np.arange(len(counts)), counts) + rng.random(counts.sum())
            every.append(FaultData.from_times(np.sort(times)))
        else:
            effort = rng.gamma(3, 10, len(counts)) if number % 3 else None
            every.append(FaultData.from_counts(counts, effort=effort))
    return every


def view(data, scope, plan=(30,), **options):
    """With effort, the pace and the plan are held, so that longer data are asked the same question."""
    axis = Axis(data) if data.effort is None else EffortAxis.of(data, plan, 30)
    return Outlook(axis, scope=scope, **options)


def cleaner(data, share):
    """The same test, longer by at least this share, with no further fault."""
    if data.kind == "times":
        return data.until(data.end * (1 + share))
    more = int(np.ceil(share * data.rows))
    effort = None if data.effort is None else np.r_[data.effort, np.full(more, 30.0)]
    return FaultData.from_counts(np.r_[data.counts, np.zeros(more)], effort=effort)


def headlines(outlook, horizon):
    answers = outlook.intensity(), outlook.next_faults(horizon), outlook.next_faults(30 * horizon)
    return np.array([answer[:3] for answer in (*answers, outlook.remaining())])


@pytest.mark.parametrize("scope", SCOPES)
def test_more_clean_periods_never_raise_the_rate_or_the_faults(scope):
    for data in cases():
        longer = [data, *(cleaner(data, share) for share in (0.001, 0.05, 0.3, 1, 4))]
        answers = np.array([headlines(view(each, scope), data.end / 4) for each in longer])
        assert np.all(answers[1:] <= answers[:-1] * (1 + TOLERANCE)), data


def test_after_a_long_clean_stretch_a_release_is_finished():
    lone = [FaultData.from_counts(np.eye(20)[row]) for row in range(20)]
    for data in (cleaner(data, 3) for data in cases() + lone):
        outlook = view(data, "release")
        assert outlook.remaining().lower <= 1 and outlook.remaining().estimate < 3, data
        assert np.isfinite(outlook.remaining().upper), data
        for scope in SCOPES:
            assert view(data, scope).intensity().estimate < data.faults / data.end, data


@pytest.mark.parametrize("scope", SCOPES)
def test_no_median_forecast_accelerates(scope):
    for data in [*cases(), *(cleaner(data, 3) for data in cases())]:
        steps = np.diff(view(data, scope).rates(np.linspace(0, 8 * data.end, 50))[0])
        assert np.all(steps <= 1e-3 * view(data, scope).intensity().estimate), data


@pytest.mark.parametrize("scope", SCOPES)
def test_a_tenth_of_the_faults_does_not_leave_more(scope):
    counted = [data for data in cases() if data.kind == "counts" and data.faults <= 10_000]
    for data in (each for own in counted for each in (own, cleaner(own, 0.3), cleaner(own, 3))):
        few, many = (view(replace(data, counts=data.counts * n), scope).remaining() for n in (1, 10))
        assert few.estimate <= many.estimate * (1 + TOLERANCE) and few.upper <= many.upper, data


@pytest.mark.parametrize("unit", [1e-3, 3600])
def test_the_units_of_time_and_effort_change_nothing(unit):
    def answers(data, unit):
        outlook = Outlook(Axis(data) if data.effort is None else EffortAxis.of(data, ()), scope="release")
        rate, mission = outlook.intensity(), data.end / 50
        waits = (
            outlook.time_to_failures(3),
            outlook.time_to_intensity(rate.estimate / 3),
            outlook.time_to_reliability(0.9, mission),
        )
        counts = outlook.next_faults(data.end / 3), outlook.remaining(), outlook.reliability(mission)
        return np.r_[
            np.array([a[:3] for a in waits]) / unit, [a[:3] for a in counts], [np.array(rate[:3]) * unit]
        ]

    for data in cases()[::2]:
        effort = None if data.effort is None else data.effort / unit
        other = replace(data, times=data.times * unit, end=data.end * unit, effort=effort)
        np.testing.assert_allclose(answers(other, unit), answers(data, 1), rtol=1e-5, atol=1e-12)


def test_the_present_does_not_depend_on_the_plan():
    for data in cases()[1::3]:
        views = [Outlook(EffortAxis.of(data, plan), scope="release") for plan in ((), (0,), (10,), (80, 5))]
        assert len({(v.intensity(), v.remaining(), v.reliability(1), v.pace) for v in views}) == 1
        stopped, rate = views[1], views[1].intensity().estimate
        assert stopped.next_faults(5)[:3] == (0, 0, 0)
        assert stopped.time_to_intensity(rate / 2).estimate == stopped.time_to_failures(1).estimate == np.inf


@pytest.mark.parametrize("scope", SCOPES)
def test_the_answers_never_contradict_each_other(scope):
    for data in cases():
        outlook = view(data, scope)
        rows, rate = outlook.new_faults(data.end * np.geomspace(1e-3, 1e7, 30)), outlook.intensity().estimate
        assert np.all(np.diff(rows) >= 0) and np.all((rows[1] <= rows[0]) & (rows[0] <= rows[2]))
        assert np.all(rows[:, -1] <= outlook.remaining()[:3])
        assert (
            outlook.time_to_intensity(1.01 * rate).estimate
            == 0
            < outlook.time_to_intensity(0.99 * rate).estimate
        )
        chance = outlook.reliability(0.3 / rate).estimate
        assert outlook.time_to_reliability((1 + chance) / 2, 0.3 / rate).estimate > 0


def test_no_weight_applies_beyond_the_cases_that_it_was_fitted_on():
    seen = evidence(History.of(cases()[15]))
    for own in law.fitted_constants()["laws"].values():
        for end, beyond in ("least", -5), ("most", 5):
            edge = seen._replace(features=law.by_feature(own[end]))
            outside = edge._replace(features=edge.features + beyond * (np.array(FEATURES) != "one"))
            np.testing.assert_allclose(law.fan(own, outside), law.fan(own, edge))


def test_no_momentum_has_a_negative_weight():
    curves = [own[name] for own in law.fitted_constants()["laws"].values() for name in law.Fan._fields]
    assert (
        min(curve[when].get(name, 0) for curve in curves for when in ("now", "far") for name in MOMENTA) >= 0
    )
