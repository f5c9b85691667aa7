"""Runs `cutset` in a process of its own, forked from one that has done the slow imports."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

_PRELOADED = [
    "support.commands",
    "cutset.cli.demo",
    "cutset.store.gds",
    "cutset.services.exports",
    "cutset_loaders.mains.reader",
    "distributed",
]
_TIMEOUT_S = 180


def _run(arguments, environment, folder, outputs):
    os.environ.clear()
    os.environ.update(environment)
    os.chdir(folder)
    for number, path in enumerate(outputs, start=1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT), number)
    sys.argv = ["cutset", *arguments]
    from cutset.cli.main import main

    main()


def run_cutset(arguments, environment, folder):
    if sys.platform != "linux":
        command = [sys.executable, "-m", "cutset", *arguments]
        return subprocess.run(command, env=environment, cwd=folder, capture_output=True, text=True, timeout=_TIMEOUT_S)
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(_PRELOADED)
    with tempfile.TemporaryDirectory() as scratch:
        outputs = [Path(scratch, name) for name in ("out", "err")]
        child = context.Process(target=_run, args=(arguments, environment, folder, outputs))
        child.start()
        child.join(_TIMEOUT_S)
        child.kill()
        return subprocess.CompletedProcess(arguments, child.exitcode, *(path.read_text() for path in outputs))
