"""The effort of each period, where some of it was not logged.

Finding a fault takes effort. So a period with faults but no logged effort is taken to have had the effort
that as many faults cost in the other periods.
"""

from typing import Any

import numpy as np

from jaxsrgm.data.columns import Floats
from jaxsrgm.data.faults import FaultData


def spent(data: FaultData) -> Floats:
    """The effort of each row of data that have effort, with the unlogged periods filled in."""
    assert data.effort is not None
    return filled(data.counts, data.effort) if unlogged(data) else data.effort


def unlogged(data: FaultData) -> int:
    """The number of periods that have faults but no logged effort."""
    if data.effort is None or data.kind != "counts":
        return 0
    return int(((data.effort == 0) & (data.counts > 0)).sum())


def filled(counts: Any, effort: Any) -> Any:
    """`spent`, on arrays that may be traced. If the logged effort found nothing, a fault costs all of it."""
    found = (counts * (effort > 0)).sum()
    return effort + counts * ((effort == 0) & (counts > 0)) * effort.sum() / (found + (found == 0))


def known(data: FaultData) -> bool:
    """Whether the data have any logged effort."""
    return data.effort is not None and bool(data.effort.any())


def as_time(data: FaultData, amounts: Floats | None = None) -> FaultData:
    """The faults with the `amounts` of testing in place of time. The default is their effort, if known."""
    if amounts is None and not known(data):
        return data
    done = np.cumsum(spent(data) if amounts is None else amounts)
    return FaultData(done, data.counts, data.exact, float(done[-1]))
