"""The bootstrap information criterion (Ishiguro, Sakamoto and Kitagawa), in its variance-reduced form."""

import warnings

import numpy as np

from jaxsrgm.engine.sample import Sample
from jaxsrgm.errors import FitWarning
from jaxsrgm.inference.bootstrap import Bootstrap
from jaxsrgm.inference.fitting import logliks


def eic(boot: Bootstrap) -> float:
    """−2 log L + 2·mean(ℓ(X*|θ*) − ℓ(X*|θ) + ℓ(X|θ) − ℓ(X|θ*))."""
    fit = boot.fit
    at_parent = [
        logliks(fit._problem, sample, fit._curves.params.repeat(len(sample), axis=0))
        for _, sample in boot._samples()
    ]
    on_data = logliks(fit._problem, Sample.of([fit.data]), boot._params)
    with np.errstate(invalid="ignore"):
        optimism = boot.loglik - np.concatenate(at_parent) + fit.loglik - on_data
    usable = np.isfinite(optimism)
    if not usable.all():
        text = (
            f"The EIC leaves out {np.sum(~usable)} of {len(boot)} resamples that give no finite likelihood."
        )
        warnings.warn(text, FitWarning, stacklevel=4)
    return -2 * fit.loglik + 2 * float(optimism[usable].mean()) if usable.any() else np.inf
