"""What a summary is asked to answer. Importing this does not load JAX."""

from collections.abc import Sequence
from dataclasses import dataclass

from jaxsrgm import effort, limits
from jaxsrgm.data import FaultData
from jaxsrgm.settings import KINDS, SCOPES, choice


@dataclass(frozen=True)
class Request:
    """The options of `jaxsrgm fit` that shape the answers and not the fits."""

    resamples: int = 1000
    seed: int = 0
    kind: str = "parametric"
    level: float = 0.95
    interval: str = "percentile"
    horizon: float | None = None
    mission: float | None = None
    failures: float | None = None
    target_rate: float | None = None
    target_reliability: float | None = None
    backlog: float = 1.0
    eic: bool = False
    scope: str | None = None
    outlook_level: float = 0.9
    target_mtbf: float | None = None
    pace: float | None = None
    planned_effort: tuple[float, ...] | None = None  # None leaves it to the fits
    earlier: Sequence[FaultData] = ()
    idle: tuple[str, ...] = ()  # warnings about options that can have no effect

    def __post_init__(self) -> None:
        limits.whole("The number of resamples", self.resamples, 0, limits.MAX_RESAMPLES)
        limits.probability("The level", self.level)
        choice("kind of bootstrap", self.kind, KINDS)
        if self.scope is not None:
            choice("scope", self.scope, SCOPES)
        choice("interval method", self.interval, ("percentile", "bca", "wald", "profile"))
        for name in ("horizon", "mission", "failures", "target_rate", "target_mtbf", "backlog", "pace"):
            if getattr(self, name) is not None:
                limits.positive(f"--{name.replace('_', '-')}", getattr(self, name))
        if self.target_reliability is not None:
            limits.probability("The target reliability", self.target_reliability)

    def idle_for(self, data: FaultData) -> tuple[str, ...]:
        """A warning for each option that was given, but can have no effect on these data."""
        causes = {
            "--pace has no effect, because the data have no effort.": self.pace and not effort.known(data),
            "--backlog has no effect, because the data have no corrections.": (
                self.backlog != Request.backlog and data.corrected is None
            ),
            "--resampling, --interval bca and --eic have no effect with --bootstrap 0.": (
                not self.resamples and (self.eic or self.kind != Request.kind or self.interval == "bca")
            ),
        }
        return tuple(warning for warning, holds in causes.items() if holds)
