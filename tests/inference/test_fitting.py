"""What a fit promises, whatever the data."""

import math

import mpmath as mp
import numpy as np
import optax
import pytest
from scipy import optimize

import jaxsrgm as srgm
import oracle
from jaxsrgm import FaultData
from support import fitted, load

LIFETIME = srgm.models.names("lifetime")
RISING = FaultData.from_counts([1, 1, 2, 3, 3, 5, 6, 8, 9, 12])


@pytest.mark.parametrize("name", [*LIFETIME, "cox-lewis", "pnz", "luo", "hkl"])
def test_the_time_unit_changes_nothing(name):
    for data in (load("tandem-1"), RISING):
        logliks = [
            srgm.fit(FaultData.from_counts(data.counts, data.times * unit), name).loglik
            for unit in (1, 1e-6, 1e9)
        ]
        assert np.ptp(logliks) <= 1e-6


def test_the_same_seed_gives_the_same_result():
    first, second = (srgm.fit(load("printer-3"), "tlogis-inf", seed=7) for _ in range(2))
    assert (first.params, first.optima) == (second.params, second.optima)
    assert first.starts_at_best > 1


@pytest.mark.parametrize(
    "data",
    [
        FaultData.from_times([1, 2, 2, 2, 5, 9, 9, 20], end=45),
        FaultData.from_counts([5, 0, 0, 3, 1, 0], [0.5, 1, 4, 4.1, 9, 20]).until(33),
        FaultData.from_mixed([0, 3, 0, 2, 1, 0], [1, 2, 3.5, 6, 11, 20], [1, 0, 1, 1, 0, 0]),
        FaultData.from_times(np.sort(np.random.default_rng(0).exponential(1, 1600))),
    ],
    ids=["ties and a tail", "empty and unequal periods", "mixed", "long"],
)
def test_each_kind_of_likelihood_against_scipy(data):
    def minus_loglik(x):
        omega, rate = np.exp(x)
        gains = omega * -np.diff(np.exp(-rate * np.r_[0, data.times]))
        counted = sum(
            y * math.log(g) - math.lgamma(y + 1) for y, g in zip(data.counts, gains, strict=True) if y
        )
        return omega * -math.expm1(-rate * data.end) - counted - data.exact @ (x.sum() - rate * data.times)

    best = optimize.minimize(
        minus_loglik,
        np.log([data.faults, 3 / data.end]),
        method="Nelder-Mead",
        options={"xatol": 1e-9, "fatol": 1e-11},
    )
    fit = srgm.fit(data, "exp")
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-8)
    assert list(fit.params.values()) == pytest.approx(np.exp(best.x), rel=1e-5)


def test_random_data_get_honest_fits_and_nested_models_are_in_order():
    rng = np.random.default_rng(3)
    shapes = [rng.gamma(0.7, 10 ** rng.uniform(-0.5, 3), rng.integers(3, 30)) for _ in range(8)]
    sets = [
        FaultData.from_counts(
            rng.poisson(s * np.geomspace(1, 10 ** rng.uniform(-3, 1), len(s))) + (np.arange(len(s)) == 1)
        )
        for s in shapes
    ]
    sets += [
        FaultData.from_counts(c)
        for c in ([9, 0, 0, 0], [0, 0, 0, 7], [0, 0, 40, 0, 0], [3, 3, 3, 3], [0, 1, 0])
    ]
    fits = {name: srgm.fit_many(sets, name, starts=64) for name in LIFETIME}
    for name, own in fits.items():
        for fit in own:
            assert fit.status != "failed", (name, fit.data.counts)
            assert fit.loglik == pytest.approx(oracle.fit_loglik(fit), abs=1e-5), (name, fit.data.counts)
    nested = [(wide, "exp") for wide in ("gamma", "pareto", "tnorm", "tlogis", "txvmax", "txvmin", "lxvmin")]
    for wide, narrow in [*nested, ("exp", "exp-inf"), ("pareto", "pareto-inf"), ("lxvmin", "lxvmin-inf")]:
        for general, special in zip(fits[wide], fits[narrow], strict=True):
            assert general.loglik >= special.loglik - 1e-3, (wide, narrow, general.data.counts)


def test_no_growth_is_said_and_no_total_is_given():
    fit = srgm.fit(RISING, "exp")
    assert fit.status == "boundary"
    assert fit.message.startswith("no growth yet: the total number of faults cannot be estimated")
    assert fit.limits == {"omega": math.inf, "rate": 0}
    assert fit.remaining() == math.inf
    assert fit.mvf(20) == pytest.approx(100, rel=1e-6)


def test_a_fault_far_in_the_tail_keeps_its_true_likelihood():
    data = FaultData.from_counts([4000, 900, 50, 2, *[0] * 25, 1])
    fit, same = srgm.fit(data, "delayed-s"), srgm.fit(data, "gamma", fixed={"shape": 2})
    a, b = map(mp.mpf, fit.params.values())
    assert fit.loglik == pytest.approx(
        oracle.loglik(lambda t: a * (1 - (1 + b * t) * mp.exp(-b * t)), data), abs=1e-6
    )
    assert fit.loglik == pytest.approx(same.loglik, abs=1e-6)


def test_a_failed_model_is_last_unranked_and_alone():
    table = srgm.compare(FaultData.from_times([0, 3, 4, 9, 20, 55]), "lnorm,exp,time/constant/exp")
    assert [fit.status for fit in table] == ["converged", "failed", "failed"]
    assert table.to_frame()["rank"].isna().tolist() == [False, True, True]
    assert "time 0" in table["lnorm"].message
    with pytest.raises(srgm.DataError, match="failed"):
        table["lnorm"].mvf(1)


def test_fixed_and_bounded_parameters():
    data = load("tandem-1")
    free, fixed = fitted("tandem-1", "exp"), srgm.fit(data, "exp", fixed={"omega": 150})
    expected = optimize.minimize_scalar(
        lambda x: -oracle.loglik(lambda t: 150 * (1 - mp.exp(-mp.exp(x) * t)), data), (-10, -8)
    )
    assert (fixed.k, fixed.held, fixed.params["omega"]) == (1, ("omega",), 150)
    assert fixed.loglik == pytest.approx(-expected.fun, abs=1e-8)
    bounded = srgm.fit(data, "exp", bounds={"omega": (150, None)})
    assert bounded.loglik == pytest.approx(fixed.loglik, abs=1e-8)
    assert (bounded.status, bounded.message) == ("boundary", "omega is at the bound given")
    assert srgm.fit(data, "exp", bounds={"omega": (100, 200)}).params == pytest.approx(free.params)
    assert srgm.fit(data, "exp", fixed=free.params).loglik == pytest.approx(free.loglik, abs=1e-9)
    assert srgm.fit(data, "exp", fixed={"rate": free.params["rate"]}).params == pytest.approx(free.params)


def test_inseparable_parameters_are_held():
    luo, hkl = fitted("tandem-1", "luo"), fitted("tandem-1", "hkl")
    assert (luo.held, luo.k, hkl.held, hkl.k) == (("p", "q"), 4, ("beta", "W"), 4)
    assert "convention" in luo.notes[0]
    assert srgm.fit(luo.data, "luo", fixed={"p": 0.1, "q": 0.8}).loglik == pytest.approx(luo.loglik, abs=1e-4)


@pytest.mark.parametrize("weights", [None, "poisson", np.linspace(2, 0, 20)])
def test_least_squares_against_scipy(weights):
    data = load("tandem-1")
    w = np.ones(20) if weights is None else 1 / data.cumulative if isinstance(weights, str) else weights
    best = optimize.least_squares(
        lambda p: w**0.5 * (p[0] * -np.expm1(-p[1] * data.times / 1e4) - data.cumulative),
        [100, 1],
        xtol=1e-14,
        ftol=1e-14,
    )
    fit = srgm.fit(data, "exp", "lse", weights=weights)
    assert list(fit.params.values()) == pytest.approx(best.x / [1, 1e4], rel=1e-6)
    assert fit.optima[0].objective == pytest.approx(2 * best.cost)
    assert fit.loglik == pytest.approx(oracle.fit_loglik(fit))


def test_criteria():
    fit = fitted("zhang-pham-1998", "exp", "lse")
    y = fit.data.cumulative
    e = fit.mvf(fit.data.times) - y
    c = fit.criteria
    assert (c["mse_dof"], c["r2"]) == pytest.approx((33.309, 0.966), abs=0.001)  # Huang et al., Table 2
    assert (c["mae"], c["mae_dof"]) == pytest.approx(np.abs(e).sum() / [25, 23])
    assert c["aic_lse"] == pytest.approx(25 * math.log(766.10 / 25) + 4, abs=1e-3)
    assert (c["aicc"] - c["aic"], c["bic"] - c["aic"]) == pytest.approx((12 / 22, 2 * math.log(25) - 4))
    assert (c["bias"], c["variation"], c["rmspe"] ** 2, c["mse"]) == pytest.approx(
        (e.mean(), e.std(), c["mse"], 766.10 / 25), rel=1e-5
    )
    assert (c["accuracy"], c["relative_error"]) == pytest.approx(
        (abs(136 - fit.params["omega"]) / 136, np.abs(e / y).mean())
    )
    np.testing.assert_allclose(fit.relative_errors(), e / y)


def test_ranking_by_a_chosen_criterion():
    frame = srgm.compare(load("tandem-1"), "finite", criterion="r2").to_frame()
    assert len(frame) == 11
    assert np.all(np.diff(frame["r2"]) < 1e-6)
    assert srgm.compare(load("tandem-1"), ["weibull", "lxvmin"])["weibull"].name == "lxvmin"


@pytest.mark.parametrize(
    ("options", "tolerance"),
    [
        (
            {"optimizer": optax.adam(optax.cosine_decay_schedule(0.2, 400)), "steps": 400, "polish": False},
            1e-3,
        ),
        ({"optimizer": "lbfgs", "steps": 15}, 1e-8),
        ({"optimizer": srgm.PSO(size=20, inertia=0.6), "polish": False}, 1e-6),
    ],
    ids=["adam", "lbfgs", "pso"],
)
def test_other_optimizers(options, tolerance):
    fit = srgm.fit(load("printer-3"), "lxvmin", starts=8, **options)
    assert fit.loglik == pytest.approx(fitted("printer-3", "lxvmin").loglik, abs=tolerance)
    assert fit.status == "converged"


def test_an_optimizer_that_stops_short_is_not_called_converged():
    fit = srgm.fit(load("printer-3"), "lxvmin", starts=2, optimizer=srgm.PSO(size=20), steps=1, polish=False)
    assert fit.status == "failed"


@pytest.mark.parametrize(
    "name",
    [
        n if n in ("exp", "txvmax") else pytest.param(n, marks=pytest.mark.sweep)
        for n in [*LIFETIME, "pnz", "luo", "hkl"]
    ],
)
def test_float32_screening_reaches_the_same_optima(name):
    for data in ("tandem-1", "printer-2", "sourcemonitor"):
        assert srgm.fit(load(data), name, screen="float32").loglik == pytest.approx(
            fitted(data, name).loglik, abs=1e-4
        )


def test_change_points_are_found_and_can_be_given():
    truth = {"a": 30000, "alpha": 1.0, "alpha_1": 4.0, "tau_1": 8, "beta": 0.05, "eta": 0.5, "delta": 0.8}
    data = srgm.simulate("huang-2022-cp1", truth, periods=14)
    fit = srgm.fit(data, "huang-2022-cp1", starts=256)
    assert (math.ceil(fit.params["tau_1"]), fit.k) == (8, 7)
    assert fit.loglik >= oracle.loglik(lambda t: mp.mpf(fit.model.mvf(t, truth)), data)
    known = srgm.fit(data, "huang-2022-cp1", starts=256, fixed={"tau_1": fit.params["tau_1"]})
    assert (known.loglik, known.k) == (pytest.approx(fit.loglik, abs=1e-4), 6)


def test_many_data_sets_of_unequal_length_with_one_bad():
    sets = [
        load("tandem-1"),
        load("ntds"),
        FaultData.from_counts([4]),
        load("printer-3"),
        srgm.DataError("unreadable"),
        load("musa-sys2"),
    ]
    fits = srgm.fit_many(sets, "lxvmin")
    assert [fit.status for fit in fits] == [
        "converged",
        "converged",
        "failed",
        "converged",
        "failed",
        "converged",
    ]
    assert "3 parameters" in fits[2].message
    for i in (0, 1, 3, 5):
        assert fits[i].loglik == pytest.approx(fitted(sets[i].name, "lxvmin").loglik, abs=1e-9)
    assert fits[0].bootstrap(20).counts["failed"] == 0


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"method": "ml"}, "Did you mean 'mle'"),
        ({"starts": 10**9}, "from 1 to 1,000,000"),
        ({"fixed": {"omga": 3}}, "Did you mean 'omega'"),
        ({"fixed": {"rate": -1}}, "rate must be"),
        ({"bounds": {"rate": (2, 1)}}, "no room"),
        ({"weights": "poisson"}, "least squares"),
        ({"method": "lse", "weights": [1, 2]}, "2 weights for 20 rows"),
        ({"seed": -1}, "seed"),
        ({"device": "tpu"}, "Unknown device"),
    ],
)
def test_bad_options(options, words):
    with pytest.raises(srgm.DataError, match=words):
        srgm.fit(load("tandem-1"), "exp", **options)


def test_starts_that_get_stuck_are_not_listed_as_optima():
    assert len(fitted("musa-sys1", "lxvmax-inf").optima) == 1
