"""Signs that a tracker's export holds only some of the issues."""

import numpy as np

from jaxsrgm.calendar import Moments
from jaxsrgm.readers._table import Table

_CAPS = {  # the number of issues at which something stops, and what
    500: "Bugzilla's lists and Redmine's exports stop",
    1000: "Jira's exports, and `gh issue list` with a label or search, stop",
    5000: "`gh issue list --limit 5000` stops",
    10_000: "the exports of Bugzilla and Jira Cloud stop",
}
_PAGE_SIZES = {
    20: "a page of GitLab's API ends",
    30: "`gh issue list` and a page of GitHub's API end",
    50: "a page of Jira's API ends",
    100: "the largest page of most APIs ends",
}
_REMEDY = "`jaxsrgm import` fetches all issues from the tracker."

# A gap is odd if it lasts three weeks, and the pace on each side of it would have filled it with 25 issues.
_GAP_DAYS, _GAP_ISSUES, _FEWEST_BESIDE, _MOST_BESIDE = 21, 25, 8, 30


def truncation(table: Table, issues: int) -> list[str]:
    """A note if the file, which has this many distinct issues, seems to have been cut short."""
    total = table.context.total
    if total is not None and total > issues:
        return [
            f"The file holds only {issues:,} of {total:,} issues, so the counts are incomplete. {_REMEDY}"
        ]
    if total is not None:
        return []
    if table.context.unfinished:
        return [f"The file says that more pages follow its {issues:,} issues, so it is incomplete. {_REMEDY}"]
    caps = _CAPS | _PAGE_SIZES if table.place == "record" else _CAPS
    if len(table) in caps:
        return [
            f"There are exactly {len(table):,} issues, where {caps[len(table)]}. Are some missing? {_REMEDY}"
        ]
    return []


def silences(created: Moments) -> list[str]:
    """A note on the long stretches without any issue in an otherwise busy series."""
    moments = np.sort(created)
    days = (moments - moments[0]) / np.timedelta64(1, "D")
    long = np.flatnonzero(np.diff(days) >= _GAP_DAYS).tolist()
    bounds, odd = [-1, *long, len(days) - 1], []
    for previous, at, following in zip(bounds, long, bounds[2:], strict=False):
        sides = days[previous + 1 : at + 1][-_MOST_BESIDE:], days[at + 1 : following + 1][:_MOST_BESIDE]
        if min(map(len, sides)) >= _FEWEST_BESIDE:
            pace = min((len(side) - 1) / max(np.ptp(side), 1) for side in sides)
            odd += [at] * bool(pace * (days[at + 1] - days[at]) >= _GAP_ISSUES)
    if not odd:
        return []
    dates = moments.astype("datetime64[D]")
    spans = ", ".join(
        f"{dates[at]} to {dates[at + 1]} ({days[at + 1] - days[at]:.0f} days)" for at in odd[:5]
    )
    more = f" and {len(odd) - 5} more" * (len(odd) > 5)
    return [
        f"This busy series has long gaps with no issue at all: {spans}{more}. The export may be incomplete."
    ]
