"""The models as their papers print them, in mpmath. This shares no code with the library."""

import mpmath as mp
from mpmath import exp, log

mp.mp.dps = 60

_G = {
    "norm": lambda z: mp.ncdf(-z),
    "logis": lambda z: 1 / (1 + exp(z)),
    "xvmax": lambda z: -mp.expm1(-exp(-z)) if z > -50 else mp.mpf(1),
    "xvmin": lambda z: exp(-exp(z)),
}


def survival(name, t, shape=None, rate=None, loc=None, scale=None):
    if t == 0:
        return mp.mpf(1)
    if name == "exp":
        return exp(-rate * t)
    if name == "gamma":
        return mp.gammainc(shape, rate * t, mp.inf, regularized=True)
    if name == "pareto":
        return (1 + t / scale) ** -shape
    g = _G[name[1:]]
    return g((log(t) - loc) / scale) if name[0] == "l" else g((t - loc) / scale) / g(-loc / scale)


def mvf(name, t, params):
    p = {key: mp.mpf(value) for key, value in params.items()}
    if name.endswith("-inf"):
        return -log(survival(name[:-4], mp.mpf(t), **p))
    return p.pop("omega") * (1 - survival(name, mp.mpf(t), **p))


def loglik(curve, data, digits=60):
    """The log-likelihood of the function `curve` of time."""
    with mp.workdps(digits):
        total, before = -curve(data.end), 0
        for t, count, exact in zip(data.times, data.counts, data.exact, strict=True):
            now = curve(t)
            if count:
                total += count * log(now - before) - mp.loggamma(count + 1)
            if exact:
                step = mp.mpf(t) * mp.mpf(10) ** -20
                total += log((curve(t + step) - now) / step)
            before = now
        return float(total)


def fit_loglik(fit):
    # A fit on a limit has omega up to 1e130, which 1 − S(t) must resolve.
    digits = 60 + int(max(mp.log10(fit.params.get("omega", 1)), 0))
    return loglik(lambda t: mvf(fit.name, t, fit.params), fit.data, digits)


def _kappa(t, alpha, h, k, mu, delta):
    inner = 1 - k * (t - mu) / delta
    if inner <= 0:
        return alpha if k > 0 else 0
    return alpha * max(1 - h * inner ** (1 / k), 0) ** (1 / h)


EFFORTS = {
    "exponential": lambda t, alpha, beta: alpha * (1 - exp(-beta * t)),
    "rayleigh": lambda t, alpha, beta: alpha * (1 - exp(-beta * t**2)),
    "weibull": lambda t, alpha, beta, delta: alpha * (1 - exp(-beta * t**delta)),
    "gen-exponential": lambda t, alpha, beta, m: alpha * (1 - exp(-beta * t)) ** m,
    "burr-x": lambda t, alpha, beta, m: alpha * (1 - exp(-beta * t**2)) ** m,
    "exp-weibull": lambda t, alpha, beta, delta, m: alpha * (1 - exp(-beta * t**delta)) ** m,
    "burr-xii": lambda t, alpha, beta, delta, m: alpha * (1 - (1 + (beta * t) ** delta) ** -m),
    "burr-iii": lambda t, alpha, beta, delta, m: alpha * (1 + (beta * t) ** -delta) ** -m if t else 0,
    "log-logistic": lambda t, alpha, beta, delta: alpha * (beta * t) ** delta / (1 + (beta * t) ** delta),
    "extreme-value": lambda t, alpha, beta, gamma: alpha * (1 - exp(-beta * exp(gamma * t))),
    "modified-weibull": lambda t, alpha, beta, delta, gamma: (
        alpha * (1 - exp(-beta * t**delta * exp(gamma * t)))
    ),
    "gmw": lambda t, alpha, beta, delta, gamma, m: alpha * (1 - exp(-beta * t**delta * exp(gamma * t))) ** m,
    "logistic": lambda t, alpha, A, beta: alpha / (1 + A * exp(-beta * t)),
    "gen-logistic": lambda t, alpha, A, beta, k: alpha * (1 + A * exp(-beta * k * t)) ** (-1 / k),
    "logistic-exponential": lambda t, alpha, beta, m: alpha * (1 - 1 / (1 + (exp(beta * t) - 1) ** m)),
    "s-shaped": lambda t, alpha, beta, phi: alpha * (1 - exp(-beta * t)) / (1 + phi * exp(-beta * t)),
    "improved-logistic": lambda t, alpha, beta, k, **p: (
        alpha * (1 - p["l"] * exp(-beta * t)) / (1 + k * exp(-beta * t))
    ),
    "kappa": _kappa,
    "power": lambda t, alpha, beta: alpha * t**beta,
}
