"""The peers of the refit benchmark. Each fits the same resamples and returns their log-likelihoods."""

import warnings
from functools import cache

import jax
import jax.numpy as jnp
import numpy as np
import optax
import optimistix
from pysrat.data import NHPPData
from pysrat.nhpp import models as pysrat_models
from scipy import optimize, special

import jaxsrgm as srgm
from jaxsrgm_kernels import objectives
from jaxsrgm_kernels import special as kernels

PYSRAT = {
    "exp": "ExponentialNHPP",
    "gamma": "GammaNHPP",
    "pareto": "Pareto2NHPP",
    "tnorm": "TruncatedNormalNHPP",
    "tlogis": "TruncatedLogisticNHPP",
    "txvmax": "TruncatedExtremeValueMaxNHPP",
    "txvmin": "TruncatedExtremeValueMinNHPP",
    "lnorm": "LogNormalNHPP",
    "llogis": "LogLogisticNHPP",
    "lxvmax": "LogExtremeValueMaxNHPP",
    "lxvmin": "LogExtremeValueMinNHPP",
}


def pysrat_data(times, counts, exact, end):
    if exact.any():
        used = exact > 0
        return NHPPData.from_intervals(intervals=np.diff(times[used], prepend=0.0), te=end - times[used][-1])
    return NHPPData.from_intervals(intervals=np.diff(times, prepend=0.0), counts=counts.astype(int))


def pysrat_fit(name, data, start=None):
    """pysrat's default fit, or one from the parameters `start`."""
    model = getattr(pysrat_models, PYSRAT[name])()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if start is None:
            return model.fit(data)
        model.params_ = start.copy()
        return model.fit(data, initialize=False)


# log S and the log density, of z for the location-scale families.
_STANDARD = {
    "norm": (lambda z: special.log_ndtr(-z), lambda z: -z * z / 2 - 0.9189385332046727),
    "logis": (lambda z: -np.logaddexp(0, z), lambda z: z - 2 * np.logaddexp(0, z)),
    "xvmax": (lambda z: np.log(-np.expm1(-np.exp(-z))), lambda z: -z - np.exp(-z)),
    "xvmin": (lambda z: -np.exp(z), lambda z: z - np.exp(z)),
}


def _numpy_logs(name, t, p):
    if name == "exp":
        return -p[0] * t, np.log(p[0]) - p[0] * t
    if name == "gamma":
        density = p[0] * np.log(p[1]) + (p[0] - 1) * np.log(t) - p[1] * t - special.gammaln(p[0])
        return np.log1p(-special.gammainc(p[0], p[1] * t)), density
    if name == "pareto":
        return -p[0] * np.log1p(t / p[1]), np.log(p[0] / p[1]) - (p[0] + 1) * np.log1p(t / p[1])
    survival, density = _STANDARD[name[1:]]
    if name[0] == "l":
        z = (np.log(t) - p[0]) / p[1]
        return survival(z), density(z) - np.log(p[1] * t)
    z, cut = (t - p[0]) / p[1], survival(-p[0] / p[1])
    return survival(z) - cut, density(z) - np.log(p[1]) - cut


def start_of(fit):
    """The parent's optimum as each general optimiser gets it: in logs if positive, and without omega."""
    shape = np.array(list(fit.params.values())[1:])
    real = np.array([p.lower < 0 for p in fit.model.parameters[1:]])
    unit = fit.data.end if fit.name[0] == "t" else 1.0
    return np.where(real, shape / unit, np.log(np.abs(shape))), real, unit


def scipy_fit(fit, times, counts, exact, end):
    x0, real, unit = start_of(fit)
    faults = counts.sum() + exact.sum()

    def loss(x):
        survival, density = _numpy_logs(fit.name, np.r_[times, end], np.where(real, x * unit, np.exp(x)))
        before = np.r_[0.0, survival[:-2]]
        steps = (before + np.log(-np.expm1(survival[:-1] - before)))[counts > 0] @ counts[counts > 0]
        value = faults * (np.log(-np.expm1(survival[-1]) / faults) + 1) - steps - density[:-1] @ exact
        return value if np.isfinite(value) else 1e10

    with np.errstate(all="ignore"):
        return -optimize.minimize(loss, x0, method="L-BFGS-B").fun - special.gammaln(counts + 1).sum()


@cache
def vmapped(solver, name, kind):
    """`vmap` of a general optimiser over resamples, on this project's own kernels."""
    model = srgm.models.get(name)

    def loss(x, args):
        times, counts, exact, end, real, unit = args
        values = jnp.where(real, x * unit, jnp.exp(jnp.where(real, 0.0, x)))
        p = dict(zip(model.names, [1.0, *values], strict=True))
        if kind == "times":
            events = objectives.weighted(exact, model.lifetime.log_intensity(times, p))
        else:
            events = objectives.survival_counts(counts, model.lifetime.hazard(jnp.append(0.0, times), p))
        found = kernels.rise(model.lifetime.hazard(end, p))
        value = objectives.poisson(events, found, counts.sum() + exact.sum(), profile=True)[0]
        return jnp.where(jnp.isfinite(value), value, 1e10)

    def lbfgs(x, args):
        method, function = optax.lbfgs(), lambda x: loss(x, args)
        value_and_grad = optax.value_and_grad_from_state(function)

        def step(carry):
            x, state, count, _ = carry
            value, grad = value_and_grad(x, state=state)
            move, state = method.update(grad, state, x, value=value, grad=grad, value_fn=function)
            return x + move, state, count + 1, value - optax.tree.get(state, "value")

        return function(
            jax.lax.while_loop(lambda c: (c[2] < 100) & (c[3] > 1e-8), step, (x, method.init(x), 0, jnp.inf))[
                0
            ]
        )

    def bfgs(x, args):
        return loss(
            optimistix.minimise(loss, optimistix.BFGS(1e-6, 1e-6), x, args, max_steps=256, throw=False).value,
            args,
        )

    return jax.jit(jax.vmap({"lbfgs": lbfgs, "bfgs": bfgs}[solver], (None, (0, 0, 0, None, None, None))))
