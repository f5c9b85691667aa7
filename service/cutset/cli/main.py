"""The `cutset` command."""

import errno
import io
import sys

from cutset.cli.commands import application
from cutset.cli.help_pages import stored_page
from cutset.garbage import collect_seldom
from cutset_loaders.errors import CutsetError

_USAGE_ERROR = 2


def main() -> None:
    """Run the command that the arguments name. An error that the user can act on is printed without a traceback."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # An id may hold a letter that the terminal's code page lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    arguments = sys.argv[1:]
    if not arguments:
        print(stored_page(["--help"]), end="", file=sys.stderr)
        sys.exit(_USAGE_ERROR)
    if page := stored_page(arguments):
        print(page, end="")
        return
    collect_seldom()
    words = [argument for argument in arguments if not argument.startswith("-")]
    try:
        application(wanted=words[:1])(prog_name="cutset")
    except CutsetError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EFBIG):
            raise
        sys.exit(f"Error: the disk is full ({error.strerror}); make room, or point TMPDIR elsewhere")
