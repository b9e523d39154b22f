"""Bugzilla 5 and later, and Mozilla's own."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

from jaxsrgm.calendar import DAY
from jaxsrgm.errors import DataError
from jaxsrgm.trackers._address import ALL_STATES, Address, unusable_filter
from jaxsrgm.trackers._client import Client, ServiceError
from jaxsrgm.trackers._credentials import from_environment
from jaxsrgm.trackers._model import Issue, Query, Total, moment, stamp

_FIELDS = "id,creation_time,status,resolution,severity,type,cf_last_resolved"
_PAGE, _HISTORIES = 1000, 100
_STATE = ("bug_status", "status", "resolution")
_OF_THE_PAGE = ("list_id", "query_format", "columnlist", "order", "limit", "offset", "ctype", "known_name")
_UNPAGED = (
    "quicksearch",
    "cmdtype",
    "namedcmd",
)  # the API drops the offset of the first, and lacks the others


class Bugzilla:
    """The bugs of a product, or of a search."""

    def __init__(self, address: Address, query: Query, max_wait: float) -> None:
        folder, _, script = (
            address.path.rpartition("/") if address.path.endswith(".cgi") else (address.path, "", "")
        )
        for name in _UNPAGED:
            if address.values(name):
                raise unusable_filter(name)
        self._search = {
            name: address.values(name) for name, _ in address.query if name not in _STATE + _OF_THE_PAGE
        }
        if not self._search or script == "show_bug.cgi":
            raise DataError(
                "The address names no product or search. Give that of a list of bugs, such as "
                f"{address.origin}{folder}/buglist.cgi?product=NAME."
            )
        self.notes = [ALL_STATES] * any(address.values(name) for name in _STATE)
        self._narrow(query)
        # Mozilla's takes the key in a header. Others take it only in the query.
        param = "" if address.host.endswith(".mozilla.org") else "Bugzilla_api_key"
        credentials = from_environment(("BUGZILLA_API_KEY",), "X-BUGZILLA-API-KEY", param=param)
        self.client = Client(f"{address.origin}{folder}/rest", credentials, max_wait)

    def total(self) -> Total | None:
        """Mozilla's gives a count. Others ignore `count_only`, and with no limit list every ID."""
        params = self._search | {"count_only": ["1"], "limit": ["0"], "include_fields": ["id"]}
        try:
            answer = self.client.get("/bug", params).body
        except ServiceError:  # the search itself will say what is wrong, if anything is
            return None
        return Total(
            int(answer.get("bug_count") or answer.get("total_matches") or len(answer.get("bugs", ())))
        )

    def pages(self) -> Iterator[list[Issue]]:
        """By ID, until a page is empty: a server may shorten a page without saying so."""
        offset, last = 0, None
        while True:
            paging = {"order": "bug_id", "limit": _PAGE, "offset": offset, "include_fields": _FIELDS}
            bugs = self.client.get("/bug", {**self._search, **{n: str(v) for n, v in paging.items()}}).body[
                "bugs"
            ]
            if not bugs:
                return
            if bugs[-1]["id"] == last:
                raise ServiceError("The server sends the same page of bugs at every offset.")
            undated = [bug["id"] for bug in bugs if bug.get("resolution") and not bug.get("cf_last_resolved")]
            resolved = self._resolution_dates(undated)
            yield [_issue(bug, resolved.get(bug["id"])) for bug in bugs]
            offset, last = offset + len(bugs), bugs[-1]["id"]

    def _narrow(self, query: Query) -> None:
        """Add the options to the address's search. Bugzilla's keywords are its labels."""
        wanted = {
            "keywords": ",".join(query.labels),
            "version": query.version,
            "target_milestone": query.milestone,
            # The server compares in its own time zone, so a day is spared, and the rest is dropped later.
            "creation_time": stamp(query.since - DAY) if query.since else None,
        }
        for name, value in wanted.items():
            if value and name in self._search:
                raise DataError(
                    f"The address filters by {name} already. Give it there or as an option, not both."
                )
            self._search |= {name: [value]} if value else {}
        self._search |= {"keywords_type": ["allwords"]} if query.labels else {}

    def _resolution_dates(self, ids: Sequence[int]) -> dict[int, datetime | None]:
        """Only Mozilla's has a field for this; elsewhere it is in each bug's history.

        Servers give several histories at once, though their manual does not promise it.
        """
        found: dict[int, datetime | None] = {}
        while missing := [each for each in ids if each not in found][:_HISTORIES]:
            params = {"ids": [str(each) for each in missing]} if len(missing) > 1 else None
            bugs = self.client.get(f"/bug/{int(missing[0])}/history", params).body["bugs"]
            found |= {bug["id"]: _last_resolved(bug["history"]) for bug in bugs}
            if missing[0] not in found:
                raise ServiceError(f"The server sent no history of bug {int(missing[0])}.")
        return found


def _last_resolved(history: Sequence[dict[str, Any]]) -> datetime | None:
    changes = ((entry["when"], change) for entry in history for change in entry["changes"])
    dates = (
        moment(when) for when, change in changes if change["field_name"] == "resolution" and change["added"]
    )
    return max(dates, default=None)


def _issue(bug: dict[str, Any], resolved: datetime | None) -> Issue:
    return Issue(
        id=str(bug["id"]),
        created=moment(bug["creation_time"]),
        resolved=moment(bug["cf_last_resolved"]) if bug.get("cf_last_resolved") else resolved,
        type=bug.get("type") or "",
        severity=bug.get("severity") or "",
        status=bug["status"],
        resolution=bug.get("resolution") or "",
    )
