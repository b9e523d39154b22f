"""Every model's curves against reference values, special cases and differential equations."""

import math
from itertools import pairwise

import mpmath as mp
import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp

import jaxsrgm as srgm
import oracle
from jaxsrgm.models import get
from support import reference

MVF = reference("mvf")
T = np.array([0.0, 0.01, 0.7, 3.0, 9.0, 25.0])
HUANG = {"a": 1000.0, "alpha": 2.5, "beta": 0.1, "eta": 0.5, "delta": 0.8}


def test_the_reference_covers_the_catalogue():
    assert {row["model"] for row in MVF} == set(srgm.models.names("all"))


@pytest.mark.parametrize("name", srgm.models.names("all"))
def test_reference_values(name):
    tolerance = 1e-8 if "gamma" in name or name == "huang-2022-ode" else 1e-9
    for row in (row for row in MVF if row["model"] == name):
        for curve in ("mvf", "intensity"):
            value = get(name).curve(curve, float(row["t"]), row["params"])
            assert value == pytest.approx(float(row[curve]), rel=tolerance, abs=0), (curve, row)


GO = ("exp", {"omega": 90, "rate": 0.2})
INFLECTED = ("inflection-s", {"a": 90, "b": 0.2, "beta": 3})


@pytest.mark.parametrize(
    ("general", "special"),
    [
        (
            ("luo", {"a": 50, "p": 0, "q": 1, "b": 0.1, "alpha": 0, "beta": 0.02}),
            ("musa-okumoto", {"shape": 50, "scale": 10}),
        ),
        (("luo", {"a": 90, "b": 0.2, "alpha": 0, "beta": 0}), GO),
        (("pnz", {"a": 90, "b": 0.2, "alpha": 0, "beta": 3}), INFLECTED),
        (
            ("pnz", {"a": 90, "b": 0.2, "alpha": 0.1, "beta": 0}),
            ("yamada-id2", {"a": 90, "b": 0.2, "alpha": 0.1}),
        ),
        (("chiu", {"a": 90, "alpha": 0.2, "eta": 0}), GO),
        (("inflection-s", {"a": 90, "b": 0.2, "beta": 0}), GO),
        (("hossain-dahiya", {"a": 90, "b": 0.2, "c": 0}), GO),
        (("yamada-id1", {"a": 90, "b": 0.2, "alpha": 0}), GO),
        (("yamada-id2", {"a": 90, "b": 0.2, "alpha": 0}), GO),
        (("yamada-exp", {"a": 90, "gamma": 2e11, "beta": 1e-12}), GO),
        (
            ("yamada-rayleigh", {"a": 90, "gamma": 2e11, "beta": 1e-13}),
            ("weibull", {"omega": 90, "loc": math.log(10), "scale": 0.5}),
        ),
        (("pham-zhang", {"a": 0, "b": 0.2, "c": 90, "alpha": 1, "beta": 3}), INFLECTED),
        (
            ("pham-zhang", {"a": 90, "b": 0.2, "c": 0, "alpha": 0.2, "beta": 0}),
            ("delayed-s", {"a": 90, "b": 0.2}),
        ),
        (("delayed-s", {"a": 90, "b": 0.2}), ("gamma", {"omega": 90, "shape": 2, "rate": 0.2})),
        (
            ("huang-2005", {"a": 90, "r": 2, "A": 9, "alpha": 0.3, "kappa": 1}),
            ("hkl", {"a": 90, "b": 2, "A": 9, "alpha": 0.3}),
        ),
        (
            ("huang-2022", {**HUANG, "eta": 1e-13, "delta": 1e-13}),
            ("yamada-exp", {"a": 1000, "gamma": 2.5, "beta": 0.1}),
        ),
        (
            ("huang-2022-ode", {**HUANG, "eta": 1e12, "delta": 1e-13}),
            ("yamada-exp", {"a": 1000, "gamma": 2.5, "beta": 0.1}),
        ),
        (("cox-lewis", {"alpha": math.log(18), "beta": -0.2}), GO),
        (("cox-lewis", {"alpha": math.log(18), "beta": 0}), ("hpp", {"rate": 18})),
    ],
    ids=lambda case: case[0],
)
def test_special_cases(general, special):
    np.testing.assert_allclose(
        get(general[0]).mvf(T, general[1]), get(special[0]).mvf(T, special[1]), rtol=1e-8
    )


def test_luo_matches_its_paper_and_its_own_equations():
    luo, p = (
        get("luo"),
        {"a": 74.5899, "p": 0.04614, "q": 0.9899, "b": 1.3054e-3, "alpha": 3.5569e-3, "beta": 4.1844e-5},
    )
    assert luo.mvf(680.02, p) == pytest.approx(21.39, abs=0.02)
    assert luo.corrected(680.02, p) == pytest.approx(21.16, abs=0.02)
    rate, left, content, fixed = (
        luo.curve(c, 100 * T, p) for c in ("detection_rate", "remaining_content", "content", "corrected")
    )
    np.testing.assert_allclose(luo.intensity(100 * T, p), rate * left, rtol=1e-10)
    np.testing.assert_allclose(content - fixed, left)
    removed = quad(lambda t: luo.intensity(t, p) * luo.curve("reduction_factor", t, p), 0, 300)[0]
    assert luo.corrected(300, p) == pytest.approx(removed)


@pytest.mark.parametrize("changes", [[], [(5.0, 3.5)], [(2.0, 0.7), (8.0, 6.0)]])
@pytest.mark.parametrize("p", [HUANG, {"a": 80.0, "alpha": 40.0, "beta": 0.02, "eta": 3.0, "delta": 2.0}])
def test_huang_ode_solves_its_equations(p, changes):
    def slopes(t, y, alpha):
        found = alpha * p["beta"] * math.exp(-p["beta"] * t) * (y[1] - y[2])
        fade = math.exp(-p["eta"] * t)
        return [found, fade * math.sin(p["delta"] * math.pi * t / 2) * found, (1 - fade) * found]

    model = get("huang-2022-ode" + (f"-cp{len(changes)}" if changes else ""))
    params = p | {
        f"{key}_{j}": v
        for j, change in enumerate(changes, 1)
        for key, v in zip(("tau", "alpha"), change, strict=True)
    }
    state, pieces = [0, p["a"], 0], [(0.0, p["alpha"]), *changes, (25.0, None)]
    for (start, alpha), (stop, _) in pairwise(pieces):
        t = np.linspace(start, stop, 5)
        solved = solve_ivp(slopes, (start, stop), state, "DOP853", t, args=(alpha,), rtol=1e-12, atol=1e-12).y
        state = solved[:, -1]
        for curve, expected in zip(("mvf", "content", "corrected"), solved, strict=True):
            np.testing.assert_allclose(model.curve(curve, t, params), expected, rtol=1e-8, atol=1e-9)


def test_printed_huang_with_a_change_point_and_its_other_curves():
    plain, later = get("huang-2022"), {**HUANG, "alpha": 3.5}
    changed = get("huang-2022-cp1").mvf([3.0, 9.0], {**HUANG, "tau_1": 5, "alpha_1": 3.5})
    np.testing.assert_allclose(
        changed, [plain.mvf(3, HUANG), plain.mvf(5, HUANG) + plain.mvf(9, later) - plain.mvf(5, later)]
    )
    a, alpha, beta, eta, delta = HUANG.values()
    t, w = T[1:-1], delta * math.pi * T[1:-1] / 2
    level = np.exp(alpha * (np.exp(-beta * t) - 1))
    swing = delta * math.pi * (np.exp(eta * t) - np.cos(w)) - 2 * eta * np.sin(w)
    content = a * (
        1
        + 2 * alpha * beta * level * np.exp(-(beta + eta) * t) * swing / (delta**2 * math.pi**2 + 4 * eta**2)
    )
    removed = a * (1 + (alpha * beta * (np.expm1(-eta * t) / eta + t) * np.exp(-beta * t) - 1) * level)
    rate = plain.intensity(t, HUANG) / (content - removed)
    for curve, expected in {
        "content": content,
        "corrected": removed,
        "remaining_content": content - removed,
        "detection_rate": rate,
    }.items():
        np.testing.assert_allclose(plain.curve(curve, t, HUANG), expected, rtol=1e-9)


EFFORT_VALUES = {
    "alpha": 60.0,
    "beta": 0.07,
    "delta": 1.6,
    "m": 1.8,
    "gamma": 0.05,
    "A": 13.0,
    "k": 0.4,
    "phi": 3.0,
    "l": 0.6,
    "h": 0.3,
    "mu": 4.0,
}


@pytest.mark.parametrize("name", oracle.EFFORTS)
def test_effort_curves(name):
    model = get(f"{name}/constant")
    own = {key: EFFORT_VALUES[key] for key in (n.removeprefix("effort_") for n in model.effort.names)}
    params = {"a": 100, "r": 0.03} | {f"effort_{key}": value for key, value in own.items()}
    exact = [oracle.EFFORTS[name](mp.mpf(t), **{key: mp.mpf(v) for key, v in own.items()}) for t in T]
    np.testing.assert_allclose(model.curve("effort", T, params), np.array(exact, float), rtol=1e-11)
    np.testing.assert_allclose(
        model.mvf(T, params), [float(100 * -mp.expm1(-0.03 * (x - exact[0]))) for x in exact], rtol=1e-9
    )


COVERAGE = {"N": 120.0, "delta": 0.2, "alpha": 0.4, "A": 6.0}


@pytest.mark.parametrize(
    ("law", "params", "slope"),
    [
        ("constant", {"a": 120, "r": 0.2}, lambda x, m: 0.2 * (120 - m)),
        ("linear", {"a": 120, "r": 0.2, "u": 1.5}, lambda x, m: 0.2 * (120 + 1.5 * x - m)),
        ("exponential", {"a": 120, "r": 0.2, "u": 0.03}, lambda x, m: 0.2 * (120 * math.exp(0.03 * x) - m)),
        ("coverage-exact", COVERAGE, lambda x, m: 0.4 / (1 + 6 * math.exp(-0.4 * x)) * (120 + 0.2 * m - m)),
    ],
)
def test_laws_solve_their_equations(law, params, slope):
    solved = solve_ivp(slope, (0, T[-1]), [0.0], "DOP853", T, rtol=1e-12, atol=1e-13).y[0]
    np.testing.assert_allclose(get(f"time/{law}").mvf(T, params), solved, rtol=1e-9)


def test_coverage_is_as_printed():
    printed = 120 / 0.8 * (1 - np.exp(-0.8 * 0.4 * T / (1 + 6 * np.exp(-0.4 * T))))
    np.testing.assert_allclose(get("time/coverage").mvf(T, COVERAGE), printed, rtol=1e-11)


def test_gtefid_is_its_integral():
    effort = {"alpha": 60.0, "beta": 0.3, "k": 5.0, "l": 0.6}
    params = {"a": 4.0, "beta": 2.0, "delta": -0.05, "omega": 0.4} | {
        f"effort_{k}": v for k, v in effort.items()
    }

    def integrand(s):
        pace = mp.diff(lambda t: oracle.EFFORTS["improved-logistic"](t, **effort), s)
        return float(4 * pace * mp.exp(0.05 * s) / (1 + 2 * mp.exp(-0.4 * s)))

    np.testing.assert_allclose(get("gtefid").mvf(T, params), [quad(integrand, 0, t)[0] for t in T], rtol=1e-8)


def test_intensity_at_time_zero_is_its_limit():
    weibull = get("weibull")
    assert [weibull.intensity(0, {"omega": 10, "loc": 0, "scale": s}) for s in (0.5, 1, 2)] == [
        0,
        pytest.approx(10),
        math.inf,
    ]


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("lxvmx", "'lxvmax'"),
        ("burx/linear", "'burr-x'"),
        ("time/lineer", "'linear'"),
        ("time/linear/wiebull", "'weibull'"),
        ("huang-2022-cp9", "limit is 5"),
    ],
)
def test_unknown_names_get_the_nearest_match(name, words):
    with pytest.raises(srgm.DataError, match=words):
        get(name)
