"""What a command gives back: its result as JSON, and in words."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class CommandResult:
    """`json` is printed with --json, and `lines` otherwise. `status` is the exit status."""

    json: dict[str, Any]
    lines: list[str]
    status: int = 0
