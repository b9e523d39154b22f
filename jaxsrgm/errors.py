"""The errors and warnings that the library raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches


class DataError(ValueError):
    """Input that cannot be used. The message names the place and the cause."""


class FitWarning(UserWarning):
    """A result was returned, but it needs care."""


def unknown(what: str, name: object, known: Iterable[str], hint: str = "") -> DataError:
    """The error for a name that is not among `known`, with the nearest match."""
    nearest = get_close_matches(str(name).lower(), list(known), n=1, cutoff=0.0)
    advice = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return DataError(f"Unknown {what} {name!r}.{advice} {hint}".strip())
