"""Whether a large array would fit. Linux grants more memory than it has, and kills the process that then uses it."""

import math
import re
from pathlib import Path

import numpy as np

_MIN_CHECKED_BYTES = 10**7
_MEMINFO = Path("/proc/meminfo")
_CGROUP = Path("/sys/fs/cgroup")
# For each version of control groups: the file of the limit, that of the usage, and the usage that cannot be freed.
_CONTAINER_FILES = (
    ("memory.max", "memory.stat", "anon"),
    ("memory/memory.limit_in_bytes", "memory/memory.stat", "total_rss"),
)


def has_room_for(n_bytes: float) -> bool:
    """Whether this process could use so much more memory, as far as the system tells."""
    if n_bytes < _MIN_CHECKED_BYTES:
        return True
    try:
        np.empty(int(n_bytes), np.uint8)  # it is never touched, so it costs nothing
    except MemoryError:
        return False
    return n_bytes <= _free_bytes()


def _free_bytes() -> float:
    free = [1024 * (_number_in(_MEMINFO, "MemAvailable:") + _number_in(_MEMINFO, "SwapFree:"))]
    for limit, usage, entry in _CONTAINER_FILES:
        free.append(_number_in(_CGROUP / limit) - _number_in(_CGROUP / usage, entry))
    return min((amount for amount in free if not math.isnan(amount)), default=math.inf)


def _number_in(path: Path, label: str = "") -> float:
    """The number after a line's label, or NaN."""
    try:
        found = re.search(rf"^{label}\s*(\d+)", path.read_text(), re.MULTILINE)
    except OSError:
        return math.nan
    return float(found[1]) if found else math.nan
