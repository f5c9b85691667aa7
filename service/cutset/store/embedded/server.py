"""Starts, finds and stops the embedded server of one data folder."""

import json
import os
import secrets
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

import psutil
from filelock import FileLock

from cutset.errors import DatabaseError
from cutset.settings import NEO4J_VERSIONS, Connection, Settings
from cutset.store.embedded import config

USER = "neo4j"
_READY = "Started."
_PORT_TAKEN = "already in use"
_START_ATTEMPTS = 3
_START_TIMEOUT_S = 600
_STOP_TIMEOUT_S = 120
_LOG_LINES_SHOWN = 12


@dataclass(frozen=True)
class State:
    pid: int
    bolt_port: int
    http_port: int

    @property
    def bolt_uri(self) -> str:
        return f"bolt://{config.LOOPBACK}:{self.bolt_port}"

    @property
    def browser_url(self) -> str:
        return f"http://{config.LOOPBACK}:{self.http_port}/browser/"


class EmbeddedServer:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.folder = settings.home / "neo4j"
        self.password_file = self.folder / "password"
        self.log_file = self.folder / "console.log"
        self._state_file = self.folder / "server.json"
        self._home_argument = f"--home-dir={self.folder}"

    def state(self) -> State | None:
        """The running server, if there is one."""
        with suppress(OSError, ValueError, psutil.Error):
            state = State(**json.loads(self._state_file.read_text()))
            # Process ids are reused, so the command line must name this folder. It is empty while Java starts.
            process = psutil.Process(state.pid)
            arguments = process.cmdline() or [self._home_argument] * (process.name() == "java")
            if self._home_argument in arguments and process.status() != psutil.STATUS_ZOMBIE:
                return state
        return None

    def connection(self) -> Connection | None:
        """Of the running server, if there is one."""
        state = self.state()
        return Connection(state.bolt_uri, USER, self._password()) if state else None

    def start(self) -> Connection:
        """Returns once the server answers, having started it if need be."""
        with self._lock():
            state = self.state()
            for attempt in range(_START_ATTEMPTS):
                try:
                    state = state or self._launch(usual_ports=attempt == 0)
                except OSError as error:
                    raise DatabaseError(f"cannot start Neo4j in {self.folder}: {error.strerror}") from error
                if self._becomes_ready():
                    return Connection(state.bolt_uri, USER, self._password())
                if _PORT_TAKEN not in self._log():
                    break
                state = None
        causes = [line[:300] for line in self._log().splitlines() if not line.startswith("\t")]
        raise DatabaseError(f"Neo4j did not start. From {self.log_file}:\n" + "\n".join(causes[-_LOG_LINES_SHOWN:]))

    def stop(self) -> bool:
        """Whether there was a server to stop."""
        with self._lock():
            if (state := self.state()) is None:
                return False
            with suppress(psutil.NoSuchProcess):
                process = psutil.Process(state.pid)
                process.terminate()
                deadline = time.monotonic() + _STOP_TIMEOUT_S
                while self.state():
                    if time.monotonic() > deadline:
                        process.kill()
                    time.sleep(0.1)
            return True

    def _lock(self) -> FileLock:
        try:
            self.folder.mkdir(parents=True, exist_ok=True, mode=0o700)
        except OSError as error:
            raise DatabaseError(f"cannot use {self.folder} ({error.strerror}); set CUTSET_HOME") from error
        return FileLock(self.folder / "server.lock")

    def _password(self) -> str:
        try:
            return self.password_file.read_text().strip()
        except OSError as error:
            raise DatabaseError(f"cannot read the password in {self.password_file}: {error.strerror}") from error

    def _log(self) -> str:
        return self.log_file.read_text(errors="replace")

    def _becomes_ready(self) -> bool:
        """Recovery after a crash takes as long as it takes, so this watches the process and its log."""
        deadline = time.monotonic() + _START_TIMEOUT_S
        while self.state() and time.monotonic() < deadline:
            if _READY in self._log():
                return True
            time.sleep(0.1)
        return False

    def _last_ports(self) -> tuple[int, int]:
        """Where the usual ports are taken, clients find a restarted server at those it had."""
        with suppress(OSError, ValueError, TypeError):
            state = State(**json.loads(self._state_file.read_text()))
            return state.bolt_port, state.http_port
        return 0, 0

    def _launch(self, *, usual_ports: bool) -> State:
        from cutset.store.embedded.jars import ensure_jars, pinned_jars

        version = self._settings.neo4j_version
        noted = self.folder / "version"
        # A newer server would upgrade the store for good.
        made_by = noted.read_text() if noted.exists() else NEO4J_VERSIONS[0] if self.password_file.exists() else version
        if made_by != version:
            raise DatabaseError(
                f"{self.folder} belongs to Neo4j {made_by}; set CUTSET_NEO4J_VERSION to that, "
                "or back it up and restore it into a new CUTSET_HOME"
            )
        if not noted.exists():
            noted.write_text(version)
        jars = ensure_jars(pinned_jars(version), self._settings.cache, self._settings.mirror)
        print(f"Starting Neo4j in {self.folder}", file=sys.stderr)
        wanted = zip((config.BOLT_PORT, config.HTTP_PORT), self._last_ports(), strict=True)
        bolt, http = (config.free_port(*(ports if usual_ports else ())) for ports in wanted)
        conf = self.folder / "conf"
        conf.mkdir(exist_ok=True)
        (conf / "neo4j.conf").write_text(config.neo4j_conf(jars, bolt, http), encoding="utf-8")
        java = config.java_command(jars, self._settings.heap)
        if not self.password_file.exists() and not (self.folder / "data" / "databases" / "system").exists():
            self._set_password(java, conf)
        with self.log_file.open("wb") as log:
            process = subprocess.Popen(
                [
                    *java,
                    config.main_class(version),
                    self._home_argument,
                    f"--config-dir={conf}",
                    "--console-mode",
                ],
                cwd=self.folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
                creationflags=getattr(subprocess, "DETACHED_PROCESS", 0),
            )
        state = State(process.pid, bolt, http)
        self._state_file.write_text(json.dumps(asdict(state)))
        return state

    def _set_password(self, java: list[str], conf: Path) -> None:
        password = secrets.token_hex(16)
        # An argument file keeps the password out of the process list.
        arguments = self.folder / "password.args"
        _write_private(arguments, f"org.neo4j.cli.AdminTool dbms set-initial-password {password}")
        done = subprocess.run(
            [*java, "-XX:TieredStopAtLevel=1", f"@{arguments}"],
            env=os.environ | {"NEO4J_HOME": str(self.folder), "NEO4J_CONF": str(conf)},
            capture_output=True,
            text=True,
        )
        arguments.unlink()
        if done.returncode:
            raise DatabaseError(f"could not set Neo4j's password: {(done.stderr or done.stdout).strip()}")
        _write_private(self.password_file, password)


def _write_private(path: Path, text: str) -> None:
    with open(path, "w", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        file.write(text + "\n")
