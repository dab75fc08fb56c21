"""Results go to standard output; progress and warnings go to standard error."""

import sys
from collections.abc import Iterable


def say(text: str) -> None:
    print(_plain(text), flush=True)


def note(text: str) -> None:
    print(_plain(text), file=sys.stderr, flush=True)


def warn(text: str) -> None:
    note(f"Warning: {text}")


def conclude(lines: Iterable[str], warnings: Iterable[str] = ()) -> None:
    for warning in warnings:
        warn(warning)
    say("\n".join(lines))


def _plain(text: str) -> str:
    """Names from users' files must not reach the terminal as control codes."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text)
