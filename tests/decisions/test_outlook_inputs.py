"""The outlook with effort, covariates and earlier releases, from Python and in the command's words."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import jaxsrgm as srgm
from jaxsrgm import FaultData
from support import ROOT, load

HOURS = np.array([80, 76, 70, 60, 55, 44, 40, 30, 26, 20, 14, 10, 8, 6, 4, 4.0])
HUMP = np.array([2, 5, 9, 14, 16, 15, 13, 12, 6, 2, 1, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0])


def outlook(data, **options):
    return srgm.compare(data, "exp").outlook(scope="release", **options)


@pytest.fixture
def summary(run, tmp_path):
    """Runs `fit` on weekly counts and further columns."""

    def summary(counts, *flags, **columns):
        frame = pd.DataFrame({"week": np.arange(1, len(counts) + 1), "faults": counts, **columns})
        frame.to_csv(tmp_path / "in.csv", index=False)
        return run("fit", "in.csv", "--models", "exp", "--scope", "release", *flags)

    return summary


@pytest.mark.parametrize("found", [[2, 1, 1, 0, 1], [12, 8, 5, 3, 1, 1]])
def test_a_finished_test_may_ship(found, summary):
    counts = np.pad(found, (0, 20 - len(found)))
    view = outlook(FaultData.from_counts(counts))
    assert view.remaining().estimate < 1 and view.remaining().upper <= 6
    assert "met now" in summary(counts, "--target-rate", 0.2)


def test_faults_that_fall_with_the_effort_are_no_growth(summary):
    data = FaultData.from_counts(HOURS // 2, effort=HOURS)
    assert srgm.trend(replace(data, effort=None)).passed and not srgm.trend(data).passed
    view = outlook(data, planned_effort=40)
    assert view.next_faults(2).estimate == pytest.approx(40, rel=0.25) and view.remaining().upper == math.inf
    words = summary(HOURS // 2, "--planned-effort", 40, **{"Test hours": HOURS})
    assert "only because less effort" in words and "no growth yet" in words
    assert next(line for line in words.splitlines() if "your plan" in line).startswith("Ranges are")


def test_faults_that_stay_level_as_the_effort_rises_are_growth():
    data = FaultData.from_counts(np.full(16, 8), effort=HOURS[::-1])
    assert srgm.trend(data).passed and not srgm.trend(replace(data, effort=None)).passed


def test_the_trend_in_even_effort_is_that_in_time():
    data = FaultData.from_counts(HUMP, effort=np.full(len(HUMP), 7))
    assert srgm.trend(data).statistic == pytest.approx(srgm.trend(replace(data, effort=None)).statistic)


def test_rates_are_stated_at_a_named_pace(summary):
    data = FaultData.from_counts(HUMP[:10], effort=np.full(10, 20))
    recent, double = outlook(data), outlook(data, pace=40)
    assert (recent.pace, double.pace) == pytest.approx((20, 40))
    assert double.intensity().estimate == pytest.approx(2 * recent.intensity().estimate)
    assert double.next_faults(3) == outlook(data, planned_effort=40).next_faults(3)
    assert "at an effort of 40 per week" in summary(HUMP[:10], "--pace", 40, effort=data.effort)


def test_without_a_plan_the_pace_is_uncertain():
    data = FaultData.from_counts(HUMP[:10], effort=np.full(10, 20))
    free, planned = (outlook(data, planned_effort=plan).next_faults(3) for plan in ((), 20))
    assert free.lower < planned.lower and free.upper > planned.upper


def test_idle_weeks_lower_no_rate_per_effort_and_are_named(summary):
    counts, hours = np.r_[[9] * 10, [0] * 10], np.r_[[20] * 10, [0] * 10]
    active, idle = (outlook(FaultData.from_counts(counts[:n], effort=hours[:n])) for n in (10, 20))
    assert idle.intensity() == pytest.approx(active.intensity())
    assert idle.time_to_intensity(1).estimate > 100
    assert "no effort was logged in the last 10 weeks" in summary(counts, effort=hours)


def test_a_test_that_peters_out_meets_no_target():
    data = FaultData.from_counts([20] * 10 + [0] * 20, effort=[40] * 10 + [0] * 18 + [1, 1])
    view = outlook(data)
    assert view.pace == pytest.approx(40) and view.intensity().estimate > 5
    assert view.time_to_intensity(1).estimate > 100


@pytest.mark.parametrize("hours", [[0, 5, 0, 5, 0, 0], [0, 0, 0, 0, 0, 5], [5, 0, 0, 0, 0, 0]])
def test_faults_without_logged_effort_are_ordinary(hours):
    view = outlook(FaultData.from_counts([3, 4, 2, 2, 1, 0], effort=hours), planned_effort=5)
    assert 0 < view.next_faults(2).estimate < view.next_faults(2).upper < 1000 and view.pace > 0


@pytest.mark.parametrize(
    "flags",
    [("--planned-effort", 5), ("--pace", 5), ("--backlog", 3), ("--steps", 9), ("--estimation", "joint")],
)
def test_a_flag_that_can_have_no_effect_is_named(summary, flags):
    assert f"Warning: {flags[0]} has no effect" in summary(HUMP, *flags)


def test_a_plan_without_effort_warns_in_python():
    with pytest.warns(srgm.FitWarning, match="have no effort"):
        outlook(FaultData.from_counts(HUMP), planned_effort=5)


def test_the_json_says_where_there_is_no_bound(summary):
    level, falling = (
        summary(y, "--json", "--bootstrap", 0)["outlook"]["remaining"] for y in ([9, 8] * 6, HUMP)
    )
    assert (level["bounded"], level["upper"], falling["bounded"]) == (False, None, True)
    assert "no upper bound" in level["note"]


def test_a_target_that_is_not_met_says_so_and_times_have_units(summary):
    words = summary(HUMP[:8], "--target-rate", 2)
    assert "Target of at most 2 per week: not met yet, and expected in" in words
    assert "Made after 4 weeks" in words


def test_alike_releases_teach_and_unlike_ones_do_no_harm():
    rng = np.random.default_rng(0)
    now, truth = FaultData.from_counts(HUMP[:8]), HUMP[8:].sum()
    alike = [FaultData.from_counts(rng.poisson(HUMP)) for _ in range(5)]
    unlike = [FaultData.from_counts(rng.poisson(rate, 30)) for rate in (200, 0.5, 60)]
    alone, taught, misled = (outlook(now, earlier=each) for each in ((), alike, unlike))
    errors = [abs(math.log(v.next_faults(16).estimate / truth)) for v in (alone, taught)]
    assert errors[1] < 0.6 * errors[0] and sum(taught.earlier_weights) > 0.4
    assert misled.next_faults(16).estimate == pytest.approx(alone.next_faults(16).estimate, rel=0.05)


def test_an_earlier_release_may_count_time_in_another_unit():
    now, earlier = (replace(FaultData.from_counts(y), unit="week") for y in (HUMP[:8], HUMP))
    in_days = replace(earlier, times=7 * earlier.times, end=7 * earlier.end, unit="day")
    assert outlook(now, earlier=[in_days]).remaining() == pytest.approx(
        outlook(now, earlier=[earlier]).remaining()
    )
    with pytest.raises(srgm.DataError, match="counts time in CPU hours"):
        outlook(now, earlier=[load("tandem-1")])
    with pytest.raises(srgm.DataError, match="must be fault data"):
        outlook(now, earlier=["old.csv"])


def weekly(counts, start):
    return pd.Series(counts, pd.date_range(start, periods=len(counts), freq="W"))


def test_an_earlier_release_is_known_only_up_to_the_day_of_the_forecast():
    now = FaultData.from_counts(weekly(HUMP[:8], "2024-02-04"))
    whole, other = (
        FaultData.from_counts(weekly(y, "2024-01-07")) for y in (HUMP, np.r_[HUMP[:12], [30] * 9])
    )
    first, second = (outlook(now, earlier=[release]) for release in (whole, other))
    assert first.earlier[0].rows == 12 and first.earlier_weights[0] > 0
    assert (first.next_faults(20), first.trials) == (second.next_faults(20), second.trials)


def test_earlier_releases_from_files(summary, tmp_path):
    FaultData.from_counts(HUMP).to_frame().to_csv(tmp_path / "old.csv", index=False)
    fields = summary(HUMP[:8], "--earlier", "old.csv", "--earlier", "old.csv", "--json", "--bootstrap", 0)
    view = outlook(FaultData.from_counts(HUMP[:8]), earlier=[FaultData.from_counts(HUMP)] * 2)
    assert fields["outlook"]["next_faults"] == view.next_faults(2)._asdict()
    assert [own["weight"] for own in fields["outlook"]["earlier"]] == list(view.earlier_weights)


def test_earlier_releases_from_a_version_column(run, tmp_path):
    starts = {"1.9": "2023-01-01", "1.10": "2023-05-07", "1.11": "2023-09-03", "trunk": "2023-01-01"}
    rows = [
        (version, day)
        for version, start in starts.items()
        for day in weekly(HUMP, start).index.repeat(HUMP)
        if day < pd.Timestamp("2023-10-25")
    ]
    issues = pd.DataFrame(rows, columns=["Version", "Created"]).assign(
        Key=lambda f: "X-" + f.index.astype(str)
    )
    issues.to_csv(tmp_path / "issues.csv", index=False)
    flags = "fit", "issues.csv", "--models", "exp", "--bootstrap", 0, "--period", "week", "--earlier"
    newest, middle = (
        run(*flags, "version", "--json"),
        run(*flags, "Version", "--where", "Version=1.10", "--json"),
    )
    assert [own["name"] for own in newest["outlook"]["earlier"]] == ["1.9", "1.10"]
    assert [own["name"] for own in middle["outlook"]["earlier"]] == ["1.9"]
    assert (newest["data"]["faults"], middle["data"]["faults"]) == (HUMP[:8].sum(), HUMP.sum())
    assert all(own["weight"] > 0.1 for own in newest["outlook"]["earlier"])
    late = run(*flags, "Version", "--since", "2023-09-01", "--json")
    assert [own["name"] for own in late["outlook"]["earlier"]] == ["1.9", "1.10"]
    assert "no earlier release" in run(*flags, "Version", "--where", "Version=1.9", code=2)
    assert "no file 'old.cvs'" in run(*flags, "old.cvs", code=2)


def test_the_outlook_follows_the_planned_covariates():
    def planned(hours):
        plan = {"E": hours, "F": 10, "C": 2}
        return srgm.compare(load("csfrat-ds1"), "covariate-gm", planned_covariates=plan).outlook()

    low, high, wild = map(planned, (1, 6, 1000))
    assert low.next_faults(3).estimate < high.next_faults(3).estimate < wild.next_faults(3).estimate < 200
    assert (low.intensity(), low.remaining()) == (high.intensity(), high.remaining())
    assert wild.axis.curbed and not high.axis.curbed and len(low.trials) == 2


def test_the_plot_of_the_rate_marks_the_target_and_ends_where_it_is_told():
    from matplotlib.figure import Figure

    view = outlook(srgm.read(ROOT / "examples" / "camel-2.14.csv").head(52))
    ax = srgm.plot.outlook_rate(view, Figure().add_subplot(), until=60, target=0.5)
    (target,) = [line for line in ax.lines if line.get_label().startswith("target")]
    assert (target.get_ydata()[0], ax.get_xlim()[1]) == (0.5, 60)


@pytest.mark.parametrize("rate", [30, 1000])
def test_the_rate_of_a_steady_test_is_the_one_that_it_shows(rate):
    counts = np.random.default_rng(0).poisson(rate, 100)
    now = outlook(FaultData.from_counts(counts)).intensity()
    assert now.lower < counts[-10:].mean() < now.upper and now.estimate > 0.75 * rate


def test_earlier_releases_that_ended_do_not_stop_a_busy_one():
    busy = FaultData.from_counts([40] * 12)
    ended = [FaultData.from_counts([40] * 12 + [0] * 20)] * 4
    assert outlook(busy, earlier=ended).intensity().upper > 40


def test_an_abrupt_stop_is_named_and_a_gradual_one_is_not(summary):
    assert "stopped abruptly" in summary([20] * 10 + [0] * 5)
    assert "stopped abruptly" not in summary(HUMP)


def test_much_unlogged_effort_is_named(summary):
    assert "without logged effort. That effort was guessed" in summary(
        [9, 7] * 4, effort=[5, 0, 0, 0, 5, 4, 5, 4]
    )
    assert "was guessed" not in summary([9, 7] * 4, effort=[5, 0, 5, 4, 5, 4, 5, 4])


def test_an_earlier_release_need_not_have_the_column_of_effort(summary, tmp_path):
    FaultData.from_counts(HUMP).to_frame().to_csv(tmp_path / "old.csv", index=False)
    flags = "--column", "effort=spent", "--earlier", "old.csv", "--json", "--bootstrap", 0
    assert len(summary(HUMP[:8], *flags, spent=[5] * 8)["outlook"]["earlier"]) == 1


def test_a_forecast_takes_the_options_of_the_outlook():
    table = srgm.compare(FaultData.from_counts(HUMP[:8]), "exp")
    options = {"scope": "release", "earlier": [FaultData.from_counts(HUMP)] * 3}
    coming = table.outlook(**options).next_faults(4).estimate
    assert table.forecast([12], **options).iloc[0, 0] == pytest.approx(HUMP[:8].sum() + coming)


def test_a_blank_cell_of_effort_says_what_to_write(run, tmp_path):
    (tmp_path / "in.csv").write_text("week,faults,effort\n1,4,8\n2,3,\n3,1,6\n")
    assert "line 3: `effort` is missing (empty). Write 0" in run("fit", "in.csv", code=2)
