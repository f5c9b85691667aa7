"""Every page of docs/tutorials/ is run as a reader would run it, and must print what it shows.

With CUTSET_TUTORIALS=refresh the pages get the new output instead, and with CUTSET_TUTORIALS=pictures new pictures too.
"""

import contextlib
import difflib
import io
import os
import re
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest
from PIL import Image

from cutset.hydraulics.batch.loading import make_ready
from cutset.store.networks import list_networks
from support import browsing, tutorials
from support.commands import run_cutset

FOLDER = Path(__file__).parents[2] / "docs" / "tutorials"
PAGES = sorted(FOLDER.glob("*.md"))
MODE = os.environ.get("CUTSET_TUTORIALS", "check")
PICTURE_SIZE = {"width": 1100, "height": 640}
PICTURE_COLOURS = 96


class Reader:
    """Someone who follows one tutorial, in a folder of their own."""

    def __init__(self, folder, environment, cypher):
        self.folder = folder
        self.environment = environment
        self.cypher = cypher
        self.python_names = {}
        self.latest_run = "RUN"

    def run(self, step):
        runners = {"console": self.run_command, "python": self.run_python, "cypher": self.run_cypher}
        return tutorials.tidied(runners[step.language](step.code))

    def run_command(self, command):
        program, *arguments = shlex.split(command, comments=True)
        assert program == "cutset", f"only cutset commands are run; put this in an `sh` block: {command}"
        arguments = [self.latest_run if argument == "RUN" else argument for argument in arguments]
        done = run_cutset(arguments, self.environment, self.folder)
        assert done.returncode == 0, f"$ {command}\n{done.stderr}"
        if run_id := tutorials.RUN_ID.search(done.stdout):
            self.latest_run = run_id[0]
        # A warning that comes up while a run is in progress is printed again at its end.
        warnings = dict.fromkeys(done.stderr.splitlines(keepends=True))
        return done.stdout + "".join(warnings)

    def run_python(self, code):
        with contextlib.redirect_stdout(io.StringIO()) as printed, contextlib.chdir(self.folder):
            exec(code, self.python_names)
        return printed.getvalue()

    def run_cypher(self, query):
        rows = self.cypher(query)
        return pd.DataFrame(rows).to_string(index=False) if rows else ""


def take_picture(address, query, path):
    with browsing.chromium() as browser:
        page = browser.new_page(viewport=PICTURE_SIZE)
        page.set_default_timeout(120_000)
        page.goto(f"{address}/?{query}")
        picture = Image.open(io.BytesIO(browsing.settled(page).screenshot()))
    picture.convert("RGB").quantize(PICTURE_COLOURS, Image.Quantize.FASTOCTREE).save(path, optimize=True)


@pytest.fixture(scope="module")
def examples(environment, tmp_path_factory):
    # Which solver a small job gets depends on whether the batched one has been compiled.
    make_ready(may_compile=True)
    folder = tmp_path_factory.mktemp("examples")
    done = run_cutset(["examples", "."], environment, folder)
    assert done.returncode == 0, done.stderr
    return folder


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.stem)
def test_tutorial_prints_what_it_shows(path, examples, db, cypher, environment, address, tmp_path, monkeypatch):
    page = path.read_text(encoding="utf-8")
    steps = tutorials.steps_of(page)
    assert steps, "a tutorial needs a `console`, `python` or `cypher` block"
    monkeypatch.setenv("CUTSET_URL", address)
    monkeypatch.setenv("CUTSET_NEO4J_URI", db.connection.uri)
    monkeypatch.setenv("CUTSET_NEO4J_PASSWORD", db.connection.password)
    reader = Reader(shutil.copytree(examples, tmp_path / "examples"), environment, cypher)
    # A network that is left from an earlier tutorial would change the revisions that this one prints.
    words = {word for step in steps if step.language == "console" for word in step.code.split()}
    for network in list_networks(db):
        if network.name in words:
            reader.run_command(f"cutset delete {network.name} --yes")

    pictures = tutorials.pictures_of(page) if MODE == "pictures" else []
    changed = {}
    for step in sorted([*steps, *pictures], key=lambda step: step.start):
        if isinstance(step, tutorials.Picture):
            take_picture(address, re.sub(r"\bRUN\b", reader.latest_run, step.query), path.parent / step.file)
            continue
        output = reader.run(step)
        shown = page[step.start : step.end]
        if tutorials.agrees(shown, output):
            continue
        changed[step] = output
        difference = "".join(difflib.ndiff(shown.splitlines(True), output.splitlines(True)))
        assert MODE != "check", f"{step.code}\n{difference}\nIf the new output is right, run `make tutorials`."
    if changed:
        path.write_text(tutorials.with_outputs(page, changed), encoding="utf-8", newline="\n")
