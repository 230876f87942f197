"""Runs the built programs."""

import json
import os
import subprocess
import tempfile
from pathlib import Path
from typing import Any

RELEASE = Path(os.environ.get("CARGO_TARGET_DIR", "target")) / "release"

Record = dict[str, Any]


def workload(*arguments: object) -> list[Record]:
    command = [RELEASE / "examples/workloads", *arguments]
    done = subprocess.run(list(map(str, command)), stdout=subprocess.PIPE, text=True, check=True)
    return [json.loads(line) for line in done.stdout.splitlines()]


def drive(*arguments: object) -> Record:
    """The summary of one `stepnav sim`."""
    with tempfile.TemporaryDirectory() as out:
        command = [RELEASE / "stepnav", "sim", "--no-record", "--out", out, *arguments]
        done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False)
        if done.returncode not in (0, 3):
            raise SystemExit(done.stderr)
        return json.loads((Path(out) / "summary.json").read_text())
