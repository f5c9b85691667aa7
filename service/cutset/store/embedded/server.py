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
from cutset.store.embedded.jars import ensure_jars, pinned_jars
from cutset.windows import plain_path, sent_ctrl_c

USER = "neo4j"
_READY = "Started."
_PORT_TAKEN = "already in use"
_START_ATTEMPTS = 3
_START_TIMEOUT_S = 600
_STOP_TIMEOUT_S = 120
_LOG_LINES_SHOWN = 12


@dataclass(frozen=True)
class State:
    """The process and the ports of a running server."""

    pid: int
    bolt_port: int
    http_port: int

    @property
    def bolt_uri(self) -> str:
        """The address for drivers."""
        return f"bolt://{config.LOOPBACK}:{self.bolt_port}"

    @property
    def browser_url(self) -> str:
        """The address of Neo4j Browser."""
        return f"http://{config.LOOPBACK}:{self.http_port}/browser/"


class EmbeddedServer:
    """The Neo4j server of one data folder, which outlives the process that starts it."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.folder = settings.home / "neo4j"
        self.password_file = self.folder / "password"
        self.log_file = self.folder / "console.log"
        self._state_file = self.folder / "server.json"

    @property
    def _home_argument(self) -> str:
        return f"--home-dir={plain_path(self.folder)}"

    def state(self) -> State | None:
        """Return the running server, if there is one."""
        with suppress(OSError, ValueError, psutil.Error):
            state = State(**json.loads(self._state_file.read_text()))
            # Process ids are reused, so the command line must name this folder. It is empty while Java starts.
            process = psutil.Process(state.pid)
            arguments = process.cmdline()
            is_ours = self._home_argument in arguments if arguments else process.name() in ("java", "java.exe")
            if is_ours and process.status() != psutil.STATUS_ZOMBIE:
                return state
        return None

    def connection(self) -> Connection | None:
        """Return how to reach the running server, if there is one."""
        state = self.state()
        return Connection(state.bolt_uri, USER, self._password()) if state else None

    def start(self) -> Connection:
        """Return how to reach the server once it answers, having started it if need be."""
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
        """Stop the server, and return whether there was one."""
        with self._lock():
            if (state := self.state()) is None:
                return False
            with suppress(psutil.NoSuchProcess):
                process = psutil.Process(state.pid)
                if not sent_ctrl_c(state.pid):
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
        """Return whether the server starts. Recovery after a crash can be long, so this watches its process and log."""
        deadline = time.monotonic() + _START_TIMEOUT_S
        while self.state() and time.monotonic() < deadline:
            if _READY in self._log():
                return True
            time.sleep(0.1)
        return False

    def _last_ports(self) -> tuple[int, int]:
        """Return the ports of the last start, at which clients will look for a restarted server."""
        with suppress(OSError, ValueError, TypeError):
            state = State(**json.loads(self._state_file.read_text()))
            return state.bolt_port, state.http_port
        return 0, 0

    def _check_version(self, version: str) -> None:
        """Refuse a folder of another version of Neo4j, since a newer server would upgrade its store for good."""
        noted = self.folder / "version"
        if noted.exists():
            made_by = noted.read_text()
        elif self.password_file.exists():
            made_by = NEO4J_VERSIONS[0]
        else:
            made_by = version
        if made_by != version:
            raise DatabaseError(
                f"{self.folder} belongs to Neo4j {made_by}; set CUTSET_NEO4J_VERSION to that, "
                "or back it up and restore it into a new CUTSET_HOME"
            )
        if not noted.exists():
            noted.write_text(version)

    def _launch(self, *, usual_ports: bool) -> State:
        version = self._settings.neo4j_version
        self._check_version(version)
        jars = ensure_jars(pinned_jars(version), self._settings.cache, self._settings.mirror)
        print(f"Starting Neo4j in {self.folder}", file=sys.stderr)
        last_bolt, last_http = self._last_ports()
        bolt = config.free_port(config.BOLT_PORT, last_bolt) if usual_ports else config.free_port()
        http = config.free_port(config.HTTP_PORT, last_http) if usual_ports else config.free_port()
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
                    f"--config-dir={plain_path(conf)}",
                    "--console-mode",
                ],
                cwd=plain_path(self.folder),
                env=config.java_environment(),
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
                # On Windows it gets a hidden console of its own, through which it can be stopped in good order.
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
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
            [*java, "-XX:TieredStopAtLevel=1", f"@{plain_path(arguments)}"],
            env=config.java_environment() | {"NEO4J_HOME": plain_path(self.folder), "NEO4J_CONF": plain_path(conf)},
            capture_output=True,
            text=True,
            errors="replace",
        )
        arguments.unlink()
        if done.returncode:
            raise DatabaseError(f"could not set Neo4j's password: {(done.stderr or done.stdout).strip()}")
        _write_private(self.password_file, password)


def _write_private(path: Path, text: str) -> None:
    with open(path, "w", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        file.write(text + "\n")
