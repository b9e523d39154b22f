"""Reading an earlier release with the options of the present one."""

from collections.abc import Callable, Mapping
from typing import Any

from jaxsrgm.data import FaultData
from jaxsrgm.errors import DataError
from jaxsrgm.readers import read
from jaxsrgm.readers._source import Source

_OWN = ("end", "since", "until", "covariates")  # these options describe the present release alone


def read_earlier(
    opened: Callable[[], Source], options: Mapping[str, Any]
) -> tuple[FaultData, dict[str, Any]]:
    """The release, and the options that read it. It need not have the present one's column of effort."""
    shared = {name: value for name, value in options.items() if name not in _OWN}
    try:
        return read(opened(), **shared), shared
    except DataError:
        columns = shared.get("columns", {})
        needed = {role: name for role, name in columns.items() if not role.lower().endswith("effort")}
        if needed == columns:
            raise
        shared["columns"] = needed
        return read(opened(), **shared), shared
