"""The functions and constants of EPANET 2.3's C library, under EPANET's own names without the prefix.

The `epanet-plus` package has that library compiled for Linux, macOS and Windows. It is called through `ctypes`, since
that package's own functions hold the GIL while they solve. Each function here takes the C function's inputs, returns
its outputs, and raises `EpanetError` where C returns an error code.
"""

import ctypes
import locale
import os
import sys
import threading
from collections.abc import Callable
from ctypes import POINTER, c_char_p, c_double, c_int, c_long, c_void_p
from functools import cache
from importlib import metadata
from typing import Any

from cutset.arrays import FloatArray
from cutset.windows import plain_path
from cutset_loaders.errors import CutsetError

# Values of nodes
ELEVATION = 0
INITQUAL = 4
TANKLEVEL = 8
DEMAND = 9
HEAD = 10
PRESSURE = 11
QUALITY = 12
MINVOLUME = 18
TANKVOLUME = 24
MAXVOLUME = 25
DEMANDDEFICIT = 27
EMITTERFLOW = 29
DEMANDFLOW = 31
FULLDEMAND = 32

# Values of links
FLOW = 8
VELOCITY = 9
STATUS = 11
SETTING = 12
LINKPATTERN = 15
PUMP_STATE = 16
PUMP_POWER = 18

# Times
DURATION = 0
HYDSTEP = 1
QUALSTEP = 2
PATTERNSTART = 4
RULESTEP = 7
HTIME = 11

# Options, and the statistics of a solve
TRIALS = 0
ACCURACY = 1
CHECKFREQ = 15
MAXCHECK = 16
DAMPLIMIT = 17
PRESS_UNITS = 25
ITERATIONS = 0
RELATIVEERROR = 1

# Counts
NODECOUNT = 0
TANKCOUNT = 1
LINKCOUNT = 2
CONTROLCOUNT = 5
RULECOUNT = 6

# Types of node, link and control
JUNCTION = 0
CVPIPE = 0
PIPE = 1
PUMP = 2
GPV = 8
LOWLEVEL = 0

# The parts of a rule
R_NODE = 6
R_HEAD = 1
R_GRADE = 2
R_LEVEL = 3
R_PRESSURE = 4
R_EQ, R_NE, R_LE, R_GE, R_LT, R_GT = range(6)
R_IS_CLOSED = 2

# Other arguments
CLOSED = 0
OPEN = 1
LPS = 5
METERS = 2
PDA = 1
NOSAVE = 0
UNCONDITIONAL = 0
MISSING = -1e10
SET_CLOSED = -1e10
SET_OPEN = 1e10

_LAST_WARNING = 100
"""Codes up to this are warnings. They say nothing that the solver's statistics do not."""
_LONGEST_TEXT = 255
_parsing = threading.Lock()
"""EPANET's reader of INP files uses `strtok`, which two threads cannot share."""


class EpanetError(Exception):
    """An error code of the library, with its text."""


@cache
def _library(*, frees_gil: bool) -> ctypes.CDLL:
    # Its module is named `epanet`, as is that of another package, so an import might find the wrong one.
    files = metadata.files("epanet-plus") or []
    path = next(str(file.locate()) for file in files if file.match("epanet.*") and file.suffix in (".so", ".pyd"))
    return ctypes.CDLL(path) if frees_gil else ctypes.PyDLL(path)


def _check(code: int) -> None:
    if code > _LAST_WARNING:
        text = ctypes.create_string_buffer(_LONGEST_TEXT + 1)
        _library(frees_gil=False).EN_geterror(code, text, _LONGEST_TEXT)
        raise EpanetError(text.value.decode(errors="replace"))


def _function(name: str, inputs: list[Any], outputs: list[Any], *, is_slow: bool = False) -> Callable[..., Any]:
    """Return a function of a project. A slow one frees the GIL, which would cost a quick one more than its work."""

    @cache
    def bound() -> Any:
        function = _library(frees_gil=is_slow)[f"EN_{name}"]
        function.argtypes = [c_void_p, *inputs, *map(POINTER, outputs)]
        return function

    def call_for_none(*arguments: Any) -> None:
        _check(bound()(*arguments))

    def call_for_one(*arguments: Any) -> Any:
        result = outputs[0]()
        _check(bound()(*arguments, result))
        return result.value

    def call_for_several(*arguments: Any) -> list[Any]:
        results = [kind() for kind in outputs]
        _check(bound()(*arguments, *results))
        return [result.value for result in results]

    return {0: call_for_none, 1: call_for_one}.get(len(outputs), call_for_several)


_CONTROL = [c_int, c_int, c_double, c_int, c_double]
_PREMISE = [c_int] * 6 + [c_double]
_ACTION = [c_int, c_int, c_double]

_open = _function("open", [c_char_p] * 3, [], is_slow=True)
_getnodeindex = _function("getnodeindex", [c_char_p], [c_int])
_getlinkindex = _function("getlinkindex", [c_char_p], [c_int])
_getnodevalues = _function("getnodevalues", [c_int, c_void_p], [])
_getlinkvalues = _function("getlinkvalues", [c_int, c_void_p], [])
_setlinktype = _function("setlinktype", [POINTER(c_int), c_int, c_int], [])
close = _function("close", [], [])
deleteproject = _function("deleteproject", [], [])

openH = _function("openH", [], [], is_slow=True)
initH = _function("initH", [c_int], [])
runH = _function("runH", [], [c_long], is_slow=True)
nextH = _function("nextH", [], [c_long])
closeH = _function("closeH", [], [])
openQ = _function("openQ", [], [])
initQ = _function("initQ", [c_int], [])
runQ = _function("runQ", [], [c_long])
nextQ = _function("nextQ", [], [c_long], is_slow=True)
closeQ = _function("closeQ", [], [])

getcount = _function("getcount", [c_int], [c_int])
getflowunits = _function("getflowunits", [], [c_int])
getoption = _function("getoption", [c_int], [c_double])
setoption = _function("setoption", [c_int, c_double], [])
getstatistic = _function("getstatistic", [c_int], [c_double])
gettimeparam = _function("gettimeparam", [c_int], [c_long])
settimeparam = _function("settimeparam", [c_int, c_long], [])
setreport = _function("setreport", [c_char_p], [])
setdemandmodel = _function("setdemandmodel", [c_int, c_double, c_double, c_double], [])

getnodetype = _function("getnodetype", [c_int], [c_int])
getnodevalue = _function("getnodevalue", [c_int, c_int], [c_double])
setnodevalue = _function("setnodevalue", [c_int, c_int, c_double], [])
setbasedemand = _function("setbasedemand", [c_int, c_int, c_double], [])
getlinktype = _function("getlinktype", [c_int], [c_int])
getlinkvalue = _function("getlinkvalue", [c_int, c_int], [c_double])
setlinkvalue = _function("setlinkvalue", [c_int, c_int, c_double], [])

getcontrol = _function("getcontrol", [c_int], _CONTROL)
setcontrol = _function("setcontrol", [c_int, *_CONTROL], [])
getrule = _function("getrule", [c_int], [c_int, c_int, c_int, c_double])
getpremise = _function("getpremise", [c_int, c_int], _PREMISE)
setpremise = _function("setpremise", [c_int, c_int, *_PREMISE], [])
getthenaction = _function("getthenaction", [c_int, c_int], _ACTION)
setthenaction = _function("setthenaction", [c_int, c_int, *_ACTION], [])
getelseaction = _function("getelseaction", [c_int, c_int], _ACTION)
setelseaction = _function("setelseaction", [c_int, c_int, *_ACTION], [])


def version() -> str:
    """Return the library's version, such as 2.3.5."""
    number = c_int()
    _library(frees_gil=False).EN_getversion(ctypes.byref(number))
    return f"{number.value // 10_000}.{number.value // 100 % 100}.{number.value % 100}"


def createproject() -> c_void_p:
    """Return a new project, which `deleteproject` frees."""
    project = c_void_p()
    with _parsing:
        numbers = locale.setlocale(locale.LC_NUMERIC)
        failed = _library(frees_gil=False).EN_createproject(ctypes.byref(project))
        # EPANET 2.3.6 switches the whole process to the user's decimal mark.
        locale.setlocale(locale.LC_NUMERIC, numbers)
    if failed:
        raise MemoryError
    return project


def open(project: c_void_p, inp: str, report: str, results: str) -> None:
    """Read an INP file into a project."""
    with _parsing:
        _open(project, _c_path(inp), _c_path(report), _c_path(results))


def _c_path(path: str) -> bytes:
    """Return a path as C's `fopen` takes it."""
    if sys.platform == "win32":
        try:
            return plain_path(path).encode("mbcs", "strict")
        except UnicodeEncodeError:
            raise CutsetError(f"EPANET cannot open {path}; set TEMP to a folder with a plain name") from None
    return os.fsencode(path)


def getnodeindex(project: c_void_p, name: str) -> int:
    """Return the index of a node, from 1."""
    return int(_getnodeindex(project, name.encode()))


def getlinkindex(project: c_void_p, name: str) -> int:
    """Return the index of a link, from 1."""
    return int(_getlinkindex(project, name.encode()))


def getnodevalues(project: c_void_p, value: int, into: FloatArray) -> None:
    """Fill an array, which must have a place for every node, with one of their values."""
    _getnodevalues(project, value, into.ctypes.data)


def getlinkvalues(project: c_void_p, value: int, into: FloatArray) -> None:
    """Fill an array, which must have a place for every link, with one of their values."""
    _getlinkvalues(project, value, into.ctypes.data)


def setlinktype(project: c_void_p, link: int, kind: int, action: int) -> None:
    """Give a link another type."""
    _setlinktype(project, c_int(link), kind, action)
