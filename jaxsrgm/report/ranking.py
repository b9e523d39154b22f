"""The ranked table of models, as text for the terminal and the page."""

from collections.abc import Iterator

from jaxsrgm.data import text
from jaxsrgm.decisions.compare import Comparison
from jaxsrgm.inference import criteria
from jaxsrgm.inference.result import Fit

NUMERIC = (0, 2, 3, 4, 5, 6, 7)


def _remaining(fit: Fit) -> str:
    if fit.endless:
        return "-"
    return text.count(float(fit.remaining()))


def _row(fit: Fit, rank: int | None, delta: float, criterion: str) -> list[str]:
    if rank is None:
        return ["", fit.name, *[""] * 6, "failed"]
    values = (fit.criterion(criterion), delta)
    shown = [
        f"{v:.2f}" if criterion in (*criteria.LIKELIHOOD, "aic_lse") else text.number(v, 4) for v in values
    ]
    other = f"{fit.loglik:.2f}" if fit.method == "mle" else text.number(fit.sse, 5)
    status = fit.status + (f", {len(fit.optima)} optima" if len(fit.optima) > 1 else "")
    return [
        str(rank),
        fit.name,
        str(fit.k),
        other,
        *shown,
        _remaining(fit),
        f"{fit.starts_at_best}/{fit.starts}",
        status,
    ]


def ranking(table: Comparison) -> Iterator[tuple[str, list[str], list[list[str]]]]:
    """The title, header and rows of each table: one for paired models, if any, and one for the rest."""
    other = "log L" if table.fits[0].method == "mle" else "SSE"
    header = [
        "#",
        "model",
        "k",
        other,
        table.criterion.upper().replace("_", " "),
        "delta",
        "remaining",
        "starts",
        "status",
    ]
    rows: dict[str, list[list[str]]] = {}
    for fit, standing in zip(table.fits, table.standings(), strict=True):
        rows.setdefault(fit.model.process.subject, []).append(_row(fit, *standing, table.criterion))
    for subject, own in rows.items():
        yield f"Models of {subject}" if len(rows) > 1 else "", header, own


def footnotes(table: Comparison) -> list[str]:
    """What the columns mean, and why any fit failed."""
    lines = [
        "remaining: holds only if that model does; '-' where its failures never run out.",
        "starts: how many reached the best value.",
    ]
    if any(fit.status == "boundary" for fit in table):
        lines.append("boundary: the best fit is a limit of the model, such as a simpler model or no growth.")
    return lines + [f"{fit.name} failed: {fit.message}." for fit in table if fit.status == "failed"]
