"""Maps bags of two lengths, to show how time and memory grow: python -m tests.files.tenfold"""

import json
import os
import re
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

from tests.files import yard
from tests.files.bags import Bag
from tests.files.command import BIN

SCANS = 20


def write(path, kind, scans):
    """A straight drive at 1 m/s, with 28,800 points at 10 Hz and odometry at 50 Hz."""
    points = yard.scan(yard.pose(y=-50, z=yard.SENSOR_HEIGHT), columns=720)
    with Bag(path, kind) as bag:
        for step, seconds in enumerate(np.arange(5 * scans) / 50):
            bag.odometry("/odom", seconds, yard.pose(x=seconds, z=yard.SENSOR_HEIGHT), child="lidar")
            if step % 5 == 0:
                bag.cloud("/points", seconds, "lidar", points)
    return bag


def measure(*command):
    """CPU seconds, and peak memory in MB. The peak in `rusage` would include this process's."""
    process, peak = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL), 0
    while found := re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text()):
        peak = int(found[1])
        time.sleep(0.01)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return usage.ru_utime + usage.ru_stime, peak / 1000


if __name__ == "__main__":
    print(
        "| Bag | Scans | File (MB) | CPU (s) | Reported (s) | Peak memory (MB) |\n|---|---|---|---|---|---|"
    )
    for kind, scans in ((kind, scans) for kind in ("ros1", "db3", "mcap") for scans in (SCANS, 10 * SCANS)):
        with tempfile.TemporaryDirectory() as folder:
            bag = write(Path(folder) / "drive", kind, scans)
            seconds, peak = measure(BIN / "stepnav", "map", bag.path, "--no-record", "--out", folder)
            timing = json.loads(Path(folder, "summary.json").read_text())["timing_ms"]["scan_to_risk"]
            reported, size = timing["count"] * timing["p50"] / 1000, bag.file.stat().st_size / 1e6
            print(f"| {kind} | {scans} | {size:.0f} | {seconds:.2f} | {reported:.2f} | {peak:.0f} |")
