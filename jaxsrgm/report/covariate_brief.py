"""The short summary for a best model with covariates. The outlook does not know them, so it speaks itself."""

from __future__ import annotations

from jaxsrgm import text
from jaxsrgm.report.brief import MOST_WARNINGS, Brief
from jaxsrgm.report.summary import Summary


class CovariateBrief(Brief):
    """`Brief`, from the best model's own answers."""

    def __init__(self, summary: Summary) -> None:
        super().__init__(summary)
        self._summary = summary

    def verdict(self) -> str:
        names = ", ".join(self._summary.best.model.covariates)
        return (
            f"{self._summary.data.faults:,} faults have been found. The best model explains them by {names}."
        )

    def answers(self) -> list[str]:
        return [self._summary.remaining_sentence(), *self._summary.future_sentences()]

    def legend(self) -> str:
        planned = self._summary.best.settings.planned_covariates
        if not planned:
            return "For a forecast, give the coming periods' covariates: --planned NAME=VALUE for each."
        plan = "; ".join(f"{name} = {', '.join(map(text.number, own))}" for name, own in planned.items())
        return f"The forecast assumes {plan}. The last values repeat."

    def record(self) -> list[str]:
        return []

    def warnings(self) -> list[str]:
        fits = len(self._summary.table)
        chosen = f", though it was chosen from {fits:,} fits" * (fits > 1)
        first = f"These intervals take {self._summary.best.name} to be true{chosen}."
        return [first, *self._summary.warnings()][:MOST_WARNINGS]

    def rest(self) -> list[str]:
        return []


def brief_of(summary: Summary) -> Brief:
    """The short summary that suits the best model."""
    return CovariateBrief(summary) if summary.on_covariates else Brief(summary)
