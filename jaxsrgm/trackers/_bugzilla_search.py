"""A search of Bugzilla's pages, put so that its API finds the same bugs.

The API turns some parameters into further rows of the custom search. There they are joined by the user's
`j_top`, may take the number of one of the user's rows, and lose their operator. So they are sent as boolean
charts, the older form of a custom search, which are always joined to the rest by AND.
"""

import re

from jaxsrgm.data.calendar import DAY
from jaxsrgm.errors import DataError
from jaxsrgm.trackers._address import ALL_STATES, SOME_STATES, Address, label_list, unusable_filter
from jaxsrgm.trackers._model import Query

Search = dict[str, list[str]]

_STATE = ("bug_status", "status", "resolution")
_OF_THE_PAGE = ("list_id", "query_format", "columnlist", "order", "limit", "offset", "ctype", "known_name")
_UNPAGED = ("quicksearch", "cmdtype", "namedcmd")  # the API drops the first's offset, and lacks the others
_ROWS = {  # each such parameter's field, and its operator unless the address gives one
    **{role: (role, "anyexact") for role in ("assigned_to", "reporter", "qa_contact", "cc")},
    "creator": ("reporter", "anyexact"),
    "longdesc": ("longdesc", "allwordssubstr"),
    **dict.fromkeys(("creation_time", "creation_ts"), ("creation_ts", "greaterthaneq")),
    **dict.fromkeys(("last_change_time", "delta_ts"), ("delta_ts", "greaterthaneq")),
}


def search_of(address: Address, query: Query, site: str) -> tuple[Search, list[str]]:
    """The parameters for the address's search and the options, and notes on them."""
    for name in _UNPAGED:
        if address.values(name):
            raise unusable_filter(name)
    search = {name: address.values(name) for name, _ in address.query if name not in _STATE + _OF_THE_PAGE}
    if not search or address.path.endswith("/show_bug.cgi"):
        raise DataError(
            "The address names no product or search. Give that of a list of bugs, such as "
            f"{site}/buglist.cgi?product=NAME."
        )
    for name, (field, usual) in _ROWS.items():
        if values := search.pop(name, None):
            _add_chart(search, field, search.pop(f"{name}_type", [usual])[0], ",".join(values))
    _add_options(search, query)
    fields = {value for name, value in address.query if re.fullmatch(r"f\d+|field[\d-]+", name)}
    notes = [ALL_STATES] * any(map(address.values, _STATE)) + [SOME_STATES] * bool(fields & set(_STATE))
    return search, notes


def _add_options(search: Search, query: Query) -> None:
    """Bugzilla's keywords are its labels."""
    wanted = {
        "keywords": label_list(query.labels),
        "version": query.version,
        "target_milestone": query.milestone,
    }
    for name, value in wanted.items():
        if not value:
            continue
        if name in search:
            raise DataError(
                f"The address filters by {name} already. Give it there or as an option, not both."
            )
        search[name] = [value]
        search.pop(f"{name}_type", None)  # a form sends the operator of an empty box too
    search |= {"keywords_type": ["allwords"]} if query.labels else {}
    if query.since:  # the server compares in its own time zone, so a day is spared, and dropped later
        _add_chart(search, "creation_ts", "greaterthaneq", (query.since - DAY).date().isoformat())


def _add_chart(search: Search, field: str, operator: str, value: str) -> None:
    charts = (re.fullmatch(r"(?:field|negate)(\d+)[\d-]*", name) for name in search)
    cell = f"{max((int(chart[1]) for chart in charts if chart), default=-1) + 1}-0-0"
    search |= {f"field{cell}": [field], f"type{cell}": [operator], f"value{cell}": [value]}
