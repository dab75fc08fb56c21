"""`sixport-window`: the window with no console, as a desktop shortcut starts it.

On Windows `sys.stdout` and `sys.stderr` are then None, and elsewhere nobody sees them. What would
be printed goes to a file, and a failure is shown by the system, since Qt may be what failed.
"""

import io
import os
import shutil
import subprocess
import sys
import traceback
from contextlib import redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from typing import TextIO

import platformdirs

_SHOWN_CHARACTERS = 1200
_BY_SIGNAL = 128
"""A status above this means that the program was told to end, as at logging out."""
_BOXES = (
    ("osascript", "-e", "on run a", "-e", "display alert (item 1 of a)", "-e", "end run"),
    ("zenity", "--error", "--no-markup", "--title=sixport", "--text"),
    ("kdialog", "--title", "sixport", "--error"),
    ("xmessage", "-center"),
)


def main() -> int:
    with _console() as console:
        with redirect_stdout(console), redirect_stderr(console):
            status = _run()
        if 0 < status <= _BY_SIGNAL:
            console.seek(0)
            show_failure(f"sixport has stopped.\n\n{console.read()[-_SHOWN_CHARACTERS:]}")
    return status


def _console() -> TextIO:
    """Beside the window's own log. A folder that cannot be written must not stop the window."""
    folder = Path(os.environ.get("SIXPORT_HOME") or platformdirs.user_log_dir("sixport", False))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        return (folder / "console.log").open("w+", 1, encoding="utf-8", errors="replace")
    except OSError:
        return io.StringIO()


def _run() -> int:
    try:
        from .cli import main as command_line

        sys.argv[1:] = ["gui", *sys.argv[1:]]
        command_line()
    except SystemExit as end:
        return end.code if isinstance(end.code, int) else int(end.code is not None)
    except Exception:
        traceback.print_exc()
        return 1
    return 0


def show_failure(words: str) -> None:
    if sys.platform == "win32":
        import ctypes

        ctypes.windll.user32.MessageBoxW(None, words, "sixport", 0x10)  # MB_ICONERROR
    elif box := next((box for box in _BOXES if shutil.which(box[0])), None):
        with suppress(OSError):
            subprocess.run([*box, words], check=False)


if __name__ == "__main__":
    sys.exit(main())
