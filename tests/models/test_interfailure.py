"""Models of the times between failures, and the descriptions of growth that need no likelihood."""

import math

import jax
import numpy as np
import pytest
from scipy import stats

import jaxsrgm as srgm
from jaxsrgm import pure
from support import fitted, load, reference, resamples

pytestmark = pytest.mark.slow
NAMES = srgm.models.names("interfailure")
DATA = load("musa-sys1").until(91208)


def law(name, p, i):
    """The distribution of the gaps with the numbers `i`."""
    if name == "jelinski-moranda":
        return stats.expon(scale=1 / np.maximum(p["phi"] * (p["N"] - i + 1), 1e-300))
    if name == "geometric":
        return stats.expon(scale=1 / (p["D"] * p["phi"] ** (i - 1.0)))
    return stats.lomax(p["alpha"], scale=p["beta0"] + p["beta1"] * i ** (1 + name.endswith("quadratic")))


def arrivals(name, p, done=0, age=0.0, paths=20_000, count=300):
    """The times of the next failures on many paths, after `done` failures and `age` without one."""
    gaps = law(name, p, done + np.arange(1, count + 1))
    u = np.random.default_rng(0).random((paths, count))
    u[:, 0] *= gaps.sf(age)[0]
    return gaps.isf(u).cumsum(axis=1) - age


@pytest.mark.parametrize(
    "row", reference("interfailure"), ids=lambda r: f"{r['dataset']}-{r['end']}-{r['model']}"
)
def test_reference_optima(row):
    data = load(row["dataset"]).until(float(row["end"]))
    fit = srgm.fit(data, row["model"])
    assert fit.loglik == pytest.approx(float(row["best_loglik"]), abs=1e-4)
    assert (fit.status == "boundary") == row["status"].startswith(("bound", "limit"))
    spiked = fit.name.startswith("littlewood") and np.diff(data.times).min() == 0
    assert any("gap of 0" in note for note in fit.notes) == spiked
    gaps, tail = (
        law(fit.name, fit.params, np.arange(1, data.rows + 1)),
        law(fit.name, fit.params, data.rows + 1),
    )
    expected = gaps.logpdf(np.diff(data.times, prepend=0)).sum() + tail.logsf(data.end - data.times[-1])
    assert fit.loglik == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("name", NAMES[1:3])
def test_predictions_are_those_of_the_process(name):
    fit = srgm.fit(DATA, name)
    ask, coming = srgm.Questions(fit), arrivals(name, fit.params, 136, 91208 - 88682)
    assert ask.reliability(900).estimate == pytest.approx(np.mean(coming[:, 0] > 900), abs=0.01)
    assert ask.mtbf().estimate == pytest.approx(coming[:, 0].mean(), rel=0.03)
    assert ask.time_to_failures(12).estimate == pytest.approx(coming[:, 11].mean(), rel=0.02)
    assert ask.next_faults(3e4).estimate == pytest.approx((coming < 3e4).sum(axis=1).mean(), rel=0.01)
    later = ~((coming > 2e4) & (coming < 21e3)).any(axis=1)
    assert fit.reliability(1000, 91208 + 2e4) == pytest.approx(later.mean(), abs=0.015)
    so_far = (arrivals(name, fit.params) < 4e4).sum(axis=1).mean()
    assert fit.mvf(4e4) == pytest.approx(so_far, rel=0.005)
    assert fit.model.mvf(4e4, fit.params) == pytest.approx(so_far, rel=0.005)
    assert ask.remaining() is None


def test_jelinski_moranda_answers_from_the_faults_left():
    fit = srgm.fit(DATA, "jelinski-moranda")
    ask, left, phi = srgm.Questions(fit), fit.params["N"] - 136, fit.params["phi"]
    assert ask.remaining().estimate == pytest.approx(left)
    assert ask.intensity().estimate == pytest.approx(phi * left)
    assert ask.reliability(2000).estimate == pytest.approx(math.exp(-phi * left * 2000))
    assert ask.next_faults(2e4).estimate == pytest.approx(left * -math.expm1(-phi * 2e4))
    assert ask.time_to_failures(2).estimate == pytest.approx(1 / (phi * left) + 1 / (phi * (left - 1)))
    assert ask.time_to_intensity(phi * (left - 1.5)).estimate == pytest.approx(
        ask.time_to_failures(2).estimate
    )
    assert ask.time_to_failures(8).estimate == math.inf


@pytest.mark.parametrize("name", [NAMES[0], NAMES[3]])
def test_resamples_follow_the_process_and_reach_their_optima(name):
    fit = srgm.fit(DATA, name)
    boot = fit.bootstrap(300)
    drawn = resamples(boot)
    counts = (arrivals(name, fit.params) < DATA.end).sum(axis=1)
    assert stats.ks_2samp(drawn.rows, counts).pvalue > 0.01
    some = [srgm.FaultData.from_times(drawn.times[i, : drawn.rows[i]], DATA.end) for i in range(7)]
    np.testing.assert_allclose(boot.loglik[:7], [own.loglik for own in srgm.fit_many(some, name)], atol=1e-5)
    answer = srgm.Questions(boot).next_faults(2e4)
    assert answer.lower <= answer.estimate < answer.upper
    assert len(srgm.check(boot)) == 3 and boot.eic == pytest.approx(fit.aic, abs=3)


def test_a_fit_that_leaves_no_fault_does_not_rule_some_out():
    fit = fitted("musa-sys3", "jelinski-moranda")
    answer = srgm.Questions(fit.bootstrap(300)).remaining()
    assert answer.estimate == 0 and answer.upper > 0.5 and "leaves none" in fit.message


def test_they_are_ranked_and_backtested_with_the_rest():
    table = srgm.compare(DATA, "exp,jelinski-moranda,geometric")
    assert [fit.name for fit in table] == ["geometric", "jelinski-moranda", "exp"]
    assert not set(NAMES) & {model.name for model in srgm.models.select()}
    score, early = (
        srgm.backtest(DATA, "geometric", train=100)["geometric"],
        srgm.fit(DATA.head(100), "geometric"),
    )
    later = law("geometric", early.params, np.arange(101, 137)).logpdf(np.diff(DATA.times)[99:])
    assert score.prequential == pytest.approx(later.sum())


def test_pure():
    fit = srgm.fit(DATA, "geometric")
    with jax.enable_x64():
        obs = pure.observe(DATA)
        assert pure.loglik("geometric", fit.params, obs) == pytest.approx(fit.loglik)
        assert pure.fit("geometric", obs).params["phi"] == pytest.approx(fit.params["phi"])


def test_bad_input():
    with pytest.raises(srgm.DataError, match="times between failures, but the data have counts"):
        srgm.fit(load("tandem-1"), "geometric")
    with pytest.raises(srgm.DataError, match="only 'parametric'"):
        srgm.fit(DATA, "geometric").bootstrap(10, kind="events")
    tied = srgm.fit(srgm.FaultData.from_times(np.repeat([1, 3, 7, 12, 20], 6)), NAMES[2])
    assert tied.status == "failed" and "gaps are 0" in tied.message


def test_duane_against_scipy():
    data = load("ntds")
    mtbf = data.times / np.arange(1, 35)
    line, expected = srgm.duane(data), stats.linregress(np.log(data.times), np.log(mtbf))
    assert line == pytest.approx((expected.slope, math.exp(expected.intercept), expected.rvalue**2))
    assert line.cumulative_mtbf(line.time_of_cumulative_mtbf(40)) == pytest.approx(40)
    np.testing.assert_allclose(
        srgm.running_mean(data), np.diff(data.times, prepend=0).cumsum() / np.arange(1, 35)
    )


def test_the_growth_rate_and_the_time_to_a_cumulative_mtbf_of_the_power_law():
    data = load("ntds")
    power = 34 / np.log(data.end / data.times).sum()  # Crow's estimate
    ask = srgm.Questions(fitted("ntds", "duane"))
    assert ask.growth_rate().estimate == pytest.approx(1 - power)
    reached = data.end * (40 * 34 / data.end) ** (1 / (1 - power))
    assert ask.time_to_cumulative_mtbf(40).estimate == pytest.approx(reached - data.end, rel=1e-5)
