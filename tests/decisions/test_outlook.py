"""The outlook: its answers agree with each other, with simulation and with real projects."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import jaxsrgm as srgm
from jaxsrgm import FaultData
from support import ROOT, load

SCOPES = [None, "release", "stream"]


@cache
def random_tables():
    """Counts in unequal periods, with a rate that falls, rises or swings; and some failure times."""
    rng, datasets = np.random.default_rng(0), [load("ntds"), FaultData.from_counts([20, 0, 0])]
    for _ in range(5):
        times = np.cumsum(rng.uniform(0.5, 2, rng.integers(5, 40)))
        rates = np.exp(rng.uniform(0, 4) + np.cumsum(rng.normal(-0.05, 0.3, len(times))))
        datasets.append(FaultData.from_counts(rng.poisson(rates) + (times == times[0]), times))
    return srgm.compare_many(datasets)


@pytest.mark.parametrize("scope", SCOPES)
def test_bands_never_fall_and_stay_within_the_remaining_faults(scope):
    for table in random_tables():
        view, periods = table.outlook(scope=scope), table.data.end * np.geomspace(1e-3, 1e7, 60)
        rows = view.new_faults(periods)
        assert np.all(np.diff(rows) >= 0)
        assert np.all((rows[1] <= rows[0]) & (rows[0] <= rows[2]))
        assert np.all(rows[:, -1] <= view.remaining()[:3])
        frame = table.forecast(table.data.end + periods[30], scope=scope)
        np.testing.assert_allclose(frame.iloc[0] - table.data.faults, view.next_faults(periods[30])[:3])


def answers(table, unit):
    view, end = table.outlook(scope="release"), table.data.end
    rate = view.intensity().estimate
    waits = (
        view.time_to_failures(3),
        view.time_to_intensity(rate / 3),
        view.time_to_reliability(0.9, end / 50),
    )
    counts = view.next_faults(end / 3), view.remaining(), view.reliability(end / 50)
    return np.r_[
        np.array([a[:3] for a in waits]) / unit,
        [a[:3] for a in counts],
        [np.array(view.intensity()[:3]) * unit],
    ]


@pytest.mark.parametrize("unit", [1e-3, 3600])
def test_the_unit_of_time_changes_nothing(unit):
    for table in random_tables()[::2]:
        data = table.data
        other = srgm.compare(replace(data, times=data.times * unit, end=data.end * unit))
        np.testing.assert_allclose(answers(other, unit), answers(table, 1), rtol=1e-3)


def test_waits_counts_and_reliability_tell_one_story():
    view = srgm.compare(load("tandem-1")).outlook()
    assert view.reliability(view.time_to_failures(1).estimate).estimate == pytest.approx(0.5, abs=0.04)
    assert view.next_faults(view.time_to_failures(10).estimate).estimate == pytest.approx(10, abs=1)
    rate = view.intensity().estimate
    assert view.next_faults(100).estimate == pytest.approx(100 * rate, rel=0.15)
    assert view.time_to_intensity(100 * rate).estimate == 0


def test_a_finished_release_is_bounded_and_a_living_project_is_not():
    truth = {"omega": 100 / 0.95, "rate": math.log(20) / 20}
    tables = srgm.compare_many(srgm.simulate("exp", truth, 20, size=7))
    limits = np.array([table.outlook(scope="release").remaining().upper for table in tables])
    assert np.isfinite(limits).sum() >= 6
    assert np.all(limits > 9)  # the 95% quantile of the faults that are really left
    assert all(table.outlook(scope="stream").remaining().upper == math.inf for table in tables)


def test_the_next_year_of_a_camel_release_is_no_surprise():
    data = srgm.read(ROOT / "examples" / "camel-2.14.csv")
    view = srgm.compare(data.head(52)).outlook()
    year, rate = view.next_faults(52), view.intensity()
    assert year.lower <= data.counts[52:104].sum() <= year.upper
    assert rate.lower < data.counts[39:52].mean() < rate.upper and view.remaining().upper == math.inf


def test_planned_effort_sets_the_pace():
    def faults(effort):
        table = srgm.compare(load("printer-3"), "exp,observed/constant", planned_effort=[effort])
        return table.outlook().next_faults

    single = faults(100)
    assert faults(200)(3) == pytest.approx(single(6))
    assert faults(0)(3)[:3] == (0, 0, 0)


def test_a_steady_backlog_stays_and_one_that_is_worked_off_clears():
    counts = np.full(40, 10)
    steady = srgm.compare(FaultData.from_counts(counts, corrected=np.r_[0, 0, 0, counts[3:]])).outlook()
    assert steady.open_faults(10).lower < 30 < steady.open_faults(10).upper
    truth = {"a": 200, "r": 0.2, "delay_theta": 0.4}
    ending = srgm.compare(srgm.simulate("time/constant/exp", truth, 20)).outlook(scope="release")
    assert 0 < ending.time_to_backlog(1).estimate < 60
    with pytest.raises(srgm.DataError, match="corrected"):
        srgm.compare(load("tandem-1"), "exp").outlook().open_faults(1)


def test_a_trial_is_the_outlook_of_the_earlier_data():
    data = load("printer-3")
    trial = srgm.compare(data).outlook().trials[0]
    earlier = srgm.compare(data.head(15)).outlook().next_faults(7)
    assert trial == pytest.approx((15, 22, *earlier[:3], data.counts[15:22].sum()), rel=0.01)


def test_a_wrong_scope_is_named():
    with pytest.raises(srgm.DataError, match="Did you mean 'release'"):
        srgm.compare(load("tandem-1"), "exp").outlook(scope="releas")
