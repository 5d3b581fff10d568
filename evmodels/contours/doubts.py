"""The warnings of many directions, as one."""

import re
from collections import defaultdict
from collections.abc import Mapping

_PARTICULARS = re.compile(r"-?\d[\d.]*(e[-+]?\d+)?| for \w+,")  # numbers, and the name of the worst parameter
_MOST_LISTED = 8


def gathered(messages: Mapping[float, list[str]]) -> str:
    """From each angle's messages. Those that differ only in their particulars make one line."""
    alike: dict[str, dict[float, str]] = defaultdict(dict)
    for angle, own in messages.items():
        for message in own:
            alike[_PARTICULARS.sub("", message)].setdefault(angle, message)
    n_doubtful = sum(bool(own) for own in messages.values())
    lines = [f"The fits in {n_doubtful} of {len(messages)} directions are doubtful."]
    return "\n".join(lines + [_line(by_angle) for by_angle in alike.values()])


def _line(by_angle: dict[float, str]) -> str:
    angles = [f"{angle:g}" for angle in by_angle]
    where = f"At {', '.join(angles)} degrees" if len(angles) <= _MOST_LISTED else f"In {len(angles)} directions"
    example = f", as at {angles[0]}" if len(set(by_angle.values())) > 1 else ""
    return f"- {where}{example}: {next(iter(by_angle.values()))}"
