"""Runs a real graph in a folder of its own, and ends every process that it started."""

import contextlib
import json
import os
import re
import shutil
import signal
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Self

import psutil

ROOT = Path(__file__).resolve().parents[2]
BIN = ROOT / "target" / "release"
OPERATORS = ["collision", "step", "tip-over", "contact-loss", "slippage", "sensor-uncertainty"]
NODES = ["mapper", "fusion", "geometric-planner", "mpc", "controller", "supervisor"]


def ordinary_user() -> list[str]:
    """A prefix that runs a command with 8 MB of lockable memory, and no right to more."""
    drop = ["setpriv", "--bounding-set=-ipc_lock", "--inh-caps=-ipc_lock"] if os.geteuid() == 0 else []
    return [*drop, "prlimit", f"--memlock={8 << 20}"]


class Graph:
    """A copy of the project's graphs, and what is started from it."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        shutil.copytree(ROOT / "graphs", folder / "graphs", ignore=shutil.ignore_patterns("bin", "out"))
        shutil.copytree(ROOT / "examples", folder / "examples")
        shutil.copytree(ROOT / "robots", folder / "robots")
        shutil.copy(ROOT / "dataflow.yml", folder)
        (folder / "graphs" / "bin").symlink_to(BIN)
        # A socket's path must be short.
        self.control = tempfile.mkdtemp(prefix="stepnav-")
        hidden = ("DISPLAY", "WAYLAND_DISPLAY", "XDG_", "STEPNAV_", "DORA_")
        self.env = {name: value for name, value in os.environ.items() if not name.startswith(hidden)}
        self.env |= {"STEPNAV_CONTROL_DIR": self.control, "HOME": str(folder), "DORA_ZENOH_MULTICAST": "off"}
        self.started: list[subprocess.Popen[bytes]] = []
        self.seen: set[psutil.Process] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        pools = self.pools()
        for process in self.processes():
            with contextlib.suppress(psutil.Error):
                process.kill()
        for started in self.started:
            started.wait()
        for pool in pools:
            pool.unlink(missing_ok=True)
        shutil.rmtree(self.control)

    def spawn(self, *command: str, within: str = ".") -> "subprocess.Popen[bytes]":
        with (self.folder / "log.txt").open("ab") as log:
            streams: dict[str, Any] = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
            process = subprocess.Popen(
                command, cwd=self.folder / within, env=self.env, process_group=0, **streams
            )
        self.started.append(process)
        self.seen.add(psutil.Process(process.pid))
        return process

    def run(self, file: str, *settings: str, prefix: Sequence[str] = ()) -> None:
        """Starts `dora run`, with overrides."""
        self.spawn(*prefix, "dora", "run", file, "--env", "STEPNAV_SET_TEST=" + ";".join(settings))

    def wait(self, timeout: float = 300) -> dict[str, Any]:
        """Waits for the graph to end by itself, and gives its summary."""
        self.until("the graph to end", lambda: self.started[-1].poll() is not None, timeout)
        assert (self.latest / "summary.json").exists(), self.log()[-4000:]
        return json.loads((self.latest / "summary.json").read_text())

    def interrupt(self) -> dict[str, Any]:
        """Does what Ctrl-C in a terminal does."""
        os.killpg(self.started[-1].pid, signal.SIGINT)
        return self.wait(60)

    def until(self, what: str, holds: Callable[[], Any], timeout: float = 60) -> Any:
        deadline = time.monotonic() + timeout
        while not (result := holds()):
            assert time.monotonic() < deadline, f"waited in vain for {what}\n{self.log()[-4000:]}"
            time.sleep(0.1)
        return result

    def stepnav(self, *arguments: str) -> "subprocess.CompletedProcess[str]":
        command = [str(BIN / "stepnav"), *arguments]
        return subprocess.run(command, cwd=self.folder, env=self.env, capture_output=True, text=True)

    def order(self, *arguments: str) -> None:
        done = self.stepnav(*arguments)
        assert done.returncode == 0, done.stderr

    def status(self) -> dict[str, Any]:
        """What `stepnav status` says, or nothing while no supervisor answers."""
        return json.loads(self.stepnav("status", "--json").stdout or "{}")

    def until_phase(self, phase: str, timeout: float = 120) -> None:
        def holds() -> bool:
            assert self.started[-1].poll() is None, f"the graph has ended\n{self.log()[-4000:]}"
            return self.status().get("phase") == phase

        self.until(f"the phase `{phase}`", holds, timeout)

    def log(self) -> str:
        return (self.folder / "log.txt").read_text(errors="replace")

    def copies(self) -> int:
        """How many large messages the nodes of a finished graph did not get through shared memory."""
        return sum(map(int, re.findall(r"in all, (\d+) arrived as a copy", self.log())))

    @property
    def latest(self) -> Path:
        return self.folder / "runs" / "latest"

    def processes(self) -> list[psutil.Process]:
        """What was started here and its descendants, also those that have since lost their parent."""
        for process in list(self.seen):
            with contextlib.suppress(psutil.Error):
                self.seen.update(process.children(recursive=True))
        return [process for process in self.seen if is_alive(process)]

    def nodes(self, with_localiser: bool = False) -> dict[str, psutil.Process]:
        """The process of each node and operator, by its id without its module's.

        The localiser is listed only on request, since it may leave at any time.
        """
        found = {}
        for process in self.processes():
            with contextlib.suppress(psutil.Error):
                variables = process.environ()
                config = variables.get("DORA_NODE_CONFIG", "") + variables.get("DORA_RUNTIME_CONFIG", "")
                if match := re.search(r"node_id\W+(?:[\w-]+\.)?([\w-]+)", config):
                    found[match[1]] = process
        return {name: process for name, process in found.items() if with_localiser or name != "localiser"}

    def sockets(self) -> list[tuple[str, str]]:
        """The local address and the state of each network socket. The localiser may leave meanwhile."""
        found = []
        for process in self.processes():
            with contextlib.suppress(psutil.NoSuchProcess):
                found += [(each.laddr.ip, each.status) for each in process.net_connections("inet")]
        return found

    def pools(self) -> set[Path]:
        """The shared-memory files that the graph has mapped."""
        found = set()
        for process in self.processes():
            with contextlib.suppress(OSError):
                found |= set(re.findall(r"/dev/shm/\S+", Path(f"/proc/{process.pid}/maps").read_text()))
        return set(map(Path, found))


def is_alive(process: psutil.Process) -> bool:
    with contextlib.suppress(psutil.Error):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False
