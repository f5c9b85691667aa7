"""What Windows needs done differently. Elsewhere these change nothing."""

import ctypes
import os
import subprocess
import sys

_LONGEST_PATH = 32_768
_CTRL_C = """
import ctypes, sys
kernel = ctypes.windll.kernel32
kernel.FreeConsole()
kernel.SetConsoleCtrlHandler(None, True)
sys.exit(not (kernel.AttachConsole(int(sys.argv[1])) and kernel.GenerateConsoleCtrlEvent(0, 0)))
"""
"""A process can send Ctrl-C only within its own console, so a helper joins that of the other."""


def plain_path(path: str | os.PathLike[str]) -> str:
    """Return a path that C and Java can take. On Windows they get it in a code page that lacks most letters."""
    text = os.fspath(path)
    if sys.platform == "win32" and not text.isascii():
        # Only what exists has a short name, and only on a volume that keeps them.
        short = ctypes.create_unicode_buffer(_LONGEST_PATH)
        if ctypes.windll.kernel32.GetShortPathNameW(text, short, len(short)):
            return short.value
        folder, name = os.path.split(text)
        return os.path.join(plain_path(folder), name) if name else text
    return text


def sent_ctrl_c(pid: int) -> bool:
    """Ask a process to end in good order, and return whether that was possible. `terminate` gives it no time there."""
    if sys.platform == "win32":
        command = [sys.executable, "-I", "-c", _CTRL_C, str(pid)]
        return subprocess.run(command, creationflags=subprocess.CREATE_NO_WINDOW).returncode == 0
    return False
