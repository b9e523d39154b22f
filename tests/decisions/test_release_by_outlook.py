"""A release plan that rests on the outlook, against sums over its paths."""

import numpy as np
import pytest

import jaxsrgm as srgm
from jaxsrgm import FaultData, Outlook
from jaxsrgm.decisions.outlook.axis import Axis, EffortAxis
from support import ROOT

DATA = FaultData.from_counts([30, 26, 20, 18, 12, 11, 7, 5, 4, 3, 2, 2])
VIEW = Outlook(Axis(DATA), scope="release")
COSTS = {"testing": 10, "warranty": 48, "errors": [{"testing": 1, "warranty": 40}]}
CAMEL = ROOT / "examples" / "camel-costs.toml", ROOT / "examples" / "camel-2.14.csv", "--until", "2015-07-19"


def test_the_plan_minimises_the_mean_cost_of_the_paths():
    plan = srgm.release(COSTS, VIEW)
    coming = VIEW.future.paths.expected(np.array([[1.0], [5.0]])).mean(axis=1)
    assert plan.cost_at(24) == pytest.approx(
        10 * 72 + DATA.faults + coming[0] + 40 * np.diff(coming)[0], 0.01
    )
    assert plan.cost.estimate <= plan.cost_at(np.linspace(12, 300, 500)).min() * (1 + 1e-9)
    assert plan.case == "interior" and plan.time.lower < plan.time.estimate < plan.time.upper
    assert plan.cost.lower < plan.cost.estimate < plan.cost.upper
    assert sum(plan.parts.values()) == pytest.approx(plan.cost.estimate)


def test_dearer_testing_never_delays_the_release():
    times = srgm.release(COSTS, VIEW).sweep("testing", [1, 5, 20, 1000])["time"].tolist()
    assert times == sorted(times, reverse=True) and times[0] > times[-1] == DATA.end


def test_a_requirement_is_met_on_average_and_has_its_chance():
    costs = COSTS | {"testing": 1000, "warranty": 0, "mission": 1, "reliability": 0.6}
    plan = srgm.release(costs, VIEW)
    wait = plan.time.estimate - DATA.end
    assert plan.case == "constrained" and plan.reliability == pytest.approx(0.6, abs=1e-4)
    assert wait == pytest.approx(VIEW.time_to_reliability(0.6, 1).estimate, rel=0.3)
    assert (
        plan.chance
        == plan.outlook_chance
        == pytest.approx(VIEW.chance_of_reliability(0.6, 1, wait), abs=0.05)
    )


def test_a_living_project_may_never_meet_a_requirement():
    stream = Outlook(Axis(FaultData.from_counts([20, 22] * 10)), scope="stream")
    assert srgm.release(COSTS | {"mission": 1, "reliability": 0.99}, stream).case == "infeasible"


def test_to_stop_testing_saves_no_fix():
    data = FaultData.from_counts(DATA.counts, effort=[40] * 12)
    plan = srgm.release(COSTS, Outlook(EffortAxis.of(data, [0]), scope="release"))
    assert plan.time.estimate == data.end and plan.parts["fixes in warranty"] > 40


def test_a_release_in_the_past_counts_the_faults_on_record():
    plan = srgm.release(COSTS | {"earliest": 0, "warranty": 4}, VIEW)
    assert plan.cost_at(2) == pytest.approx(10 * 6 + 56 + 40 * (20 + 18 + 12 + 11))


def test_the_band_and_the_plot():
    plan = srgm.release(COSTS, VIEW)
    band = plan.cost_band([12, 30])
    assert (band["lower"] < band["estimate"]).all() and (band["estimate"] < band["upper"]).all()
    assert srgm.plot.release(plan, level=0.9).lines[-1].get_xdata() == [plan.time.estimate]


def test_the_command_goes_by_the_outlook_unless_a_model_is_named(run):
    by_outlook, by_model = (run("release", *CAMEL, *more, "--json") for more in ([], ["--models", "exp"]))
    assert (by_outlook["model"], by_model["model"]) == (
        "outlook",
        "exp",
    ) and by_outlook.keys() == by_model.keys()
    view = srgm.analyse(srgm.read(CAMEL[1], until="2015-07-19"), "exp").outlook
    assert by_outlook["cost"] == srgm.release(CAMEL[0], view).cost._asdict()
    assert "by the outlook" in run("release", *CAMEL)
