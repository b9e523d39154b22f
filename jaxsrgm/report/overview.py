"""The summary of `jaxsrgm fit` for one data set. The answers come last, where a terminal leaves the eye."""

from jaxsrgm.analysis.findings import Findings
from jaxsrgm.report.brief import Brief
from jaxsrgm.report.ranking import NUMERIC, footnotes, ranking
from jaxsrgm.report.screen import Screen
from jaxsrgm.report.summary import Summary

_BEST_SUBSETS = 12


def show(screen: Screen, findings: Findings) -> None:
    """The table of models, the best one, and the outlook."""
    best, verbose = findings.best, findings.request.verbose
    if verbose:
        findings.work_ahead()
    brief, summary = Brief(findings), Summary(findings)
    answers = [brief.verdict(), *brief.answers()]  # a question that has no answer is refused before the table
    _ranking(screen, findings, None if verbose or not best.model.periods else _BEST_SUBSETS)
    screen.paragraph([f"Best model: {best.name} ({best.model.description})"], "bold" * verbose)
    if verbose or best.model.covariates:
        screen.table(summary.parameter_header(), summary.parameter_rows(), [1])
    else:
        screen.say("--verbose adds its parameters, answers and checks.", "dim")
    if verbose:
        passed = [check.message for check in findings.checks if check.passed]
        screen.paragraph([f"Only if {best.name} holds:", *(f"  {line}" for line in summary.details())])
        screen.paragraph(passed + [f"Note: {line}" for line in summary.warnings()])
        screen.paragraph([f"By the outlook: {line}" for line in brief.rest()])
    screen.paragraph(answers, "bold")
    screen.say(brief.legend(), "dim")
    screen.paragraph(brief.record())
    screen.warnings(brief.warnings())


def _ranking(screen: Screen, findings: Findings, most: int | None) -> None:
    for title, header, rows in ranking(findings.table):
        screen.say()
        if title:
            screen.say(title, "bold")
        screen.table(header, rows[:most], NUMERIC)
        if len(rows[:most]) < len(rows):
            screen.say(f"--verbose shows all {len(rows):,} fits.", "dim")
    for line in footnotes(findings.table):
        screen.say(line, "dim")
