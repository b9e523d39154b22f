"""The conventions of pandas and NumPy: an index, the pairing of labelled columns, and masks."""

import jax
import numpy as np
import pandas as pd
import pytest

import jaxsrgm as srgm
from jaxsrgm import DataError, FaultData, FitWarning, pure
from jaxsrgm.engine.settings import Settings

pytestmark = pytest.mark.filterwarnings("error")
counts = FaultData.from_counts
FOUND, FIXED, POSITIONS = [16, 14, 11, 12, 8, 9], [3, 8, 10, 12, 11, 9], [1, 2, 3, 4, 5, 6]
WEEKS = pd.date_range("2024-01-07", periods=6, freq="W")
FRAME = pd.DataFrame({"week": WEEKS, "found": FOUND, "fixed": FIXED, "count": sorted(FOUND)})
RISING = [1, 2, 3, 5, 7, 9, 12, 15]


def series(labels, name=None, values=FOUND):
    return pd.Series(values, pd.Index(labels, name=name), name="faults")


@pytest.mark.parametrize("name", [None, "week", "Woche"])
@pytest.mark.parametrize("dtype", [int, float, "Int64", "category"])
def test_value_counts_are_put_in_time_order(name, dtype):
    week = pd.Series(np.repeat(np.arange(1, 9), RISING), name=name).astype(dtype)
    data = counts(week.value_counts())
    assert (data.counts.tolist(), data.end) == (RISING, 8)


def test_value_counts_of_other_labels():
    assert counts(pd.cut(pd.Series([5, 12, 15, 31, 33, 38]), [0, 10, 30, 40]).value_counts()).times[1] == 30
    with pytest.warns(FitWarning, match="sorted by their index"):
        assert counts(pd.Series([0, 1, 1, 2, 2, 2]).value_counts()).counts.tolist() == [1, 2, 3]
    with pytest.warns(FitWarning, match="ordered by size"):
        counts(pd.Series(["W1", "W2", "W2"]).value_counts())
    with pytest.warns(FitWarning, match="effort is paired with them in that order"):
        counts(pd.Series([1, 2, 2]).value_counts(), effort=[5, 6])


@pytest.mark.parametrize(
    ("labels", "name"),
    [
        ([1, 2, 3, 5, 9, 14], "week"),
        ([0, 1, 2, 5, 7, 8], "week"),
        ([23, 24, 25, 26, 28, 29], "Week"),
        (range(2019, 2025), "year"),
        ([500, 550, 600, 700, 720, 800], "hours"),
        ([10, 20, 30, 40, 50, 60], "time"),
        ([5, 6, 7, 8, 9, 12], "hours"),
        ([2, 3, 5, 9, 14, 15], "week"),
        ([0.5, 1, 1.5, 2, 3, 4], "time"),
    ],
)
def test_an_index_of_times_is_read_as_in_a_file(labels, name):
    given = series(labels, name)
    for arranged in (given, given[::-1], given.iloc[[2, 0, 5, 1, 4, 3]]):
        assert counts(arranged).checksum == srgm.read(given).checksum


@pytest.mark.parametrize(
    "column",
    [
        FRAME.found[2:],
        FRAME.found[::2],
        FRAME.found[FRAME.found != 11],
        FRAME.found[::-1],
        FRAME["count"][::-1],
        FRAME.sort_values("fixed").found,
        series(list("abcdef")),
        series([0, 7, 14, 21, 28, 35], "day"),
        series(pd.MultiIndex.from_product([[2023, 2024], [1, 2, 3]])),
    ],
)
def test_row_labels_are_not_times(column):
    assert counts(column).checksum == counts(column.to_numpy()).checksum


@pytest.mark.parametrize(
    "column",
    [
        pd.Series(FOUND, [1, 2, 4, 7, 8, 9]),
        series([2410, 2411, 2412, 2501, 2502, 2503], "month"),
        series([1, 2, 4, 7, 8, 9], "id"),
        series([6, 5, 4, 3, 2, 1], "weeks_left"),
        pd.Series([1, 2, 2, 3, 3, 3]).value_counts().rename("faults"),
        series([50, 51, 52, 1, 2, 3], "week"),
        series([202450, 202451, 202452, 202501, 202502, 202503], "week"),
        series([110, 120, 130, 140, 150, 160], "hour"),
    ],
)
def test_a_doubtful_index_is_left_alone_with_advice_that_works(column):
    with pytest.warns(FitWarning, match="`times`.*to_numpy") as caught:
        assert counts(column).checksum == counts(column.to_numpy()).checksum
    assert caught[0].filename == __file__
    assert counts(column, 2 * np.arange(1, len(column) + 1)).end == 2 * len(column)


@pytest.mark.parametrize(
    "labels", [WEEKS, WEEKS.date, pd.Index(POSITIONS, name="week"), range(10, 16), [*"abcdef"]]
)
def test_labelled_columns_are_paired_by_label(labels):
    found, other = pd.Series(FOUND, labels), pd.Series(FIXED, labels)[::-1]
    for covariates in ({"x": other}, other.to_frame("x")):
        data = counts(found, corrected=other, effort=other, covariates=covariates)
        assert data.corrected.tolist() == data.effort.tolist() == data.covariates["x"].tolist() == FIXED
    ends, exact = pd.Series(POSITIONS, labels)[::-1], pd.Series([1, 0, 0, 0, 0, 0], labels)[::-1]
    assert counts(found, ends).checksum == counts(FOUND).checksum
    assert FaultData.from_mixed(found, ends, exact).exact[0] == 1
    with jax.enable_x64():
        assert pure.observe(counts=found, effort=other).effort.tolist() == FIXED


def test_dated_columns_are_paired_with_the_times():
    fixed = pd.Series(FIXED, WEEKS)[::-1]
    for found, times in ((FOUND, WEEKS), (FRAME.found, FRAME.week), (pd.Series(FOUND, WEEKS.date), None)):
        assert counts(found, times, fixed).corrected.tolist() == FIXED


def test_columns_without_labels_of_their_own_are_paired_by_position():
    for found in (pd.Series(FOUND, WEEKS), series(POSITIONS, "week"), series(range(10, 16))):
        assert counts(found, corrected=FRAME.fixed).corrected.tolist() == FIXED


def test_dates_that_do_not_match_are_refused_with_advice_that_works():
    found, late = pd.Series(FOUND, WEEKS), pd.Series(FIXED, WEEKS).shift(1, freq="W")
    with pytest.raises(DataError, match=r"corrected lacks 2024-01-07.*reindex"):
        counts(found, corrected=late)
    matched = late.reindex(found.index, fill_value=0)
    assert counts(found, corrected=matched).corrected.tolist() == [0, 3, 8, 10, 12, 11]
    assert counts(found, corrected=late.to_numpy()).corrected.tolist() == FIXED


def test_doubtful_pairings_warn():
    mondays = pd.Series(FIXED, WEEKS - pd.Timedelta(days=6))[::-1]
    with pytest.warns(FitWarning, match="in time order"):
        assert counts(pd.Series(FOUND, WEEKS), effort=mondays).effort.tolist() == FIXED
    with pytest.warns(FitWarning, match="by position"):
        assert counts(FRAME.found[2:], effort=FRAME.fixed[1:-1]).effort.tolist() == FIXED[1:-1]
    with pytest.warns(FitWarning, match="by its index"):
        assert counts(FRAME.found, effort=FRAME.fixed[::-1]).effort.tolist() == FIXED
    found, fresh = FRAME.sort_values("fixed").found, pd.Series(POSITIONS)
    with pytest.warns(FitWarning, match="by position.*reindex"):
        assert counts(found, effort=fresh).effort.tolist() == POSITIONS
    assert counts(found, effort=fresh.reindex(found.index)).effort.tolist() == (found.index + 1).tolist()


def test_a_filtered_column_gets_a_note():
    assert "taken for row labels" in counts(FRAME.found[FRAME.found != 11]).notes[0]


def test_value_counts_by_other_routes():
    week = pd.Series(np.repeat(np.arange(1, 9), RISING))
    assert counts(week.to_frame("week").value_counts()).counts.tolist() == RISING
    assert srgm.read(week.value_counts(), cumulative=False).counts.tolist() == RISING
    with pytest.warns(FitWarning, match="times is paired with them in that order"):
        counts(week.value_counts(), range(1, 9))
    with pytest.warns(FitWarning), pytest.raises(DataError, match="effort"):
        counts(week.value_counts(), effort=[1] * 7 + [None])


def test_dated_options_are_put_in_time_order():
    newest_first = pd.Series(FIXED, WEEKS)[::-1]
    plans = {"planned_effort": newest_first, "planned_covariates": newest_first.to_frame("x")}
    settings = Settings("lse", weights=newest_first, **plans)
    assert settings.weights == settings.planned_effort == settings.planned_covariates["x"] == tuple(FIXED)
    assert Settings(planned_effort=pd.to_timedelta([12, 48], unit="h")).planned_effort == (0.5, 2)
    assert Settings(planned_effort=pd.Timedelta(hours=12)).planned_effort == (0.5,)
    drawn = srgm.simulate("observed/constant", {"a": 90, "r": 0.02}, effort=newest_first)
    assert drawn.effort.tolist() == FIXED


@pytest.mark.parametrize(
    "call",
    [
        counts,
        FaultData.from_times,
        lambda masked: counts([1, 1, 1], masked),
        lambda masked: counts([9, 9, 9], corrected=masked),
        lambda masked: counts([1, 1, 1], effort=masked.astype("m8[h]")),
        lambda masked: counts([1, 1, 1], covariates={"x": masked}),
        lambda masked: FaultData.from_times(masked.astype("M8[D]")),
        lambda masked: FaultData.from_mixed([1, 1, 1], [1, 2, 3], masked > 1),
        lambda masked: Settings("lse", weights=masked),
        lambda masked: Settings(planned_effort=masked),
        lambda masked: pure.observe(counts=masked),
    ],
)
def test_masked_values_are_refused(call):
    with jax.enable_x64():
        with pytest.raises(DataError, match=r"Row 3: .* is masked"):
            call(np.ma.masked_equal([1, 2, 9], 9))
        assert call(np.ma.masked_equal([1, 2, 3], 9)) is not None


@pytest.mark.parametrize(
    "t", [np.ma.masked_equal([1, 9], 9), pd.to_timedelta([1], unit="D"), WEEKS.to_numpy()]
)
def test_a_curve_is_not_asked_for_at_what_is_no_number(t):
    with pytest.raises(DataError, match=r"masked|not a date"):
        srgm.models.get("exp").mvf(t, {"omega": 1, "rate": 1})


def test_fit_many_keeps_the_keys_of_a_mapping():
    groups = {"ui": counts(FOUND), "db": DataError("It cannot be read."), 3: counts(FOUND[:4])}
    fits = srgm.fit_many(groups, "exp")
    assert list(fits) == ["ui", "db", 3]
    assert [fit.status for fit in fits.values()] == ["converged", "failed", "converged"]
    assert fits[3].data is groups[3]
