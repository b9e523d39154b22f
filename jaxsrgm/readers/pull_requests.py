"""Pull requests among GitHub's issues, in a file or in an import."""

from collections.abc import Mapping
from typing import Any


def is_pull_request(record: Mapping[str, Any]) -> bool:
    """Whether a record of the REST API is one. GitHub once gave plain issues the field too, full of nulls."""
    links = record.get("pull_request")
    return isinstance(links, dict) and (not links or any(link is not None for link in links.values()))
