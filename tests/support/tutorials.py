"""Reads the steps of a tutorial from its page, and compares or replaces the output that the page shows.

docs/reference/development.md says how a page is written.
"""

import math
import re
from dataclasses import dataclass

RUN_ID = re.compile(r"(?<=\(run )\w+(?=, revision)|(?<=This is run )\w+")
_BLOCK = re.compile(r"^```(?P<language>\w*)\n(?P<body>.*?)^```$", re.MULTILINE | re.DOTALL)
_COMMAND = re.compile(r"^\$ (?P<code>(?:.*\\\n)*.*)\n(?P<output>(?:(?!\$ ).*\n)*)", re.MULTILINE)
_PICTURE = re.compile(r"^<!-- map page: (?P<query>\S+) -->\n!\[[^\]]*\]\((?P<file>[^)]+)\)", re.MULTILINE)
_NUMBER = re.compile(r"((?<![\w.-])-?\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?(?!\w))")
_TIMING = re.compile(r"\b(in|took) [\d.,]+ m?s\b")
# Solvers differ in their last digits from one machine to the next.
_RELATIVE_TOLERANCE = 0.01
_ROUNDING_NOISE = 1e-4


@dataclass(frozen=True)
class Step:
    """Something that the reader runs, and the part of the page that shows its output."""

    language: str
    code: str
    start: int
    end: int


@dataclass(frozen=True)
class Picture:
    """A picture of the map page, with the query of the address that shows it."""

    query: str
    file: str
    start: int


def steps_of(page):
    """Return the commands of the `console` blocks, and the `python` and `cypher` blocks, in the page's order."""
    blocks = list(_BLOCK.finditer(page))
    steps = []
    for block, following in zip(blocks, [*blocks[1:], None], strict=True):
        if block["language"] == "console":
            for command in _COMMAND.finditer(page, *block.span("body")):
                steps.append(Step("console", command["code"].replace("\\\n", " "), *command.span("output")))
        elif block["language"] in ("python", "cypher"):
            shows_output = following is not None and following["language"] == "text"
            span = following.span("body") if shows_output else (block.end(), block.end())
            steps.append(Step(block["language"], block["body"], *span))
    return steps


def pictures_of(page):
    return [Picture(found["query"], found["file"], found.start()) for found in _PICTURE.finditer(page)]


def tidied(output):
    """Return output as a page shows it, with no spaces at the ends of lines and no empty lines at the end."""
    return "".join(f"{line.rstrip()}\n" for line in output.rstrip().splitlines())


def agrees(shown, actual):
    """Return whether two outputs say the same, whatever their run ids, timings, spacing and last digits."""
    shown_parts = _parts(shown)
    actual_parts = _parts(actual)
    if len(shown_parts) != len(actual_parts) or shown_parts[::2] != actual_parts[::2]:
        return False
    return all(map(_same_number, shown_parts[1::2], actual_parts[1::2]))


def with_outputs(page, outputs):
    """Return the page with new output for some of its steps."""
    for step in sorted(outputs, key=lambda step: step.start, reverse=True):
        assert step.language == "console" or page[step.start - 1] == "\n", f"add a `text` block after:\n{step.code}"
        page = page[: step.start] + outputs[step] + page[step.end :]
    return page


def _parts(output):
    """Return the text and the numbers of some output, by turns."""
    for run_id in RUN_ID.findall(output):
        output = output.replace(run_id, "RUN")
    output = _TIMING.sub("TIME", output)
    output = re.sub("─+", "─", output)
    return _NUMBER.split(" ".join(output.split()))


def _same_number(shown, actual):
    if not re.search("[.e]", shown + actual):
        return shown == actual
    values = [float(text.replace(",", "")) for text in (shown, actual)]
    return math.isclose(*values, rel_tol=_RELATIVE_TOLERANCE, abs_tol=_ROUNDING_NOISE)
