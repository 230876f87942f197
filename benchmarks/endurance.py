"""Drives the live graph to and fro, and checks that memory stays flat and the recording bounded.

tests/isolated .venv/bin/python -m benchmarks.endurance --minutes 30
"""

import argparse
import itertools
import sys
import tempfile
import time
import tomllib
from pathlib import Path

import numpy as np
from rerun.experimental import RrdReader

from tests.graph import yard
from tests.graph.harness import Graph

WARM_UP_SHARE = 1 / 6  # five minutes of thirty
MAX_GROWTH = 0.05
REPORTS = 30


def drive(graph: Graph, seconds: float) -> list[dict[str, float]]:
    """Each process's PSS in MB, at even intervals."""
    graph.run("dataflow.yml", *yard.settings(graph.folder), *yard.ENDLESS)
    graph.until_phase("driving")
    nodes, goals = graph.nodes(), itertools.cycle([yard.EAST, yard.WEST])
    start, legs, samples = time.monotonic(), 0, []
    print("| Minute | Legs begun | PSS (MB) | Recording (MB) |\n|---|---|---|---|")
    for report in range(1, REPORTS + 1):
        while time.monotonic() < start + seconds * report / REPORTS:
            if legs == 0 or graph.status()["phase"] in ("reached", "unreachable"):
                graph.order("goal", "{},{}".format(*next(goals)))
                legs += 1
            time.sleep(0.5)
        samples.append({name: process.memory_full_info().pss / 1e6 for name, process in nodes.items()})
        minute, total = (time.monotonic() - start) / 60, sum(samples[-1].values())
        print(f"| {minute:.1f} | {legs} | {total:.0f} | {recording_mb(graph):.0f} |", flush=True)
    return samples


def recording_mb(graph: Graph) -> float:
    return sum(file.stat().st_size for file in graph.latest.glob("*.rrd")) / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=30)
    minutes = parser.parse_args().minutes
    with tempfile.TemporaryDirectory() as folder, Graph(Path(folder)) as graph:
        samples = drive(graph, minutes * 60)[round(REPORTS * WARM_UP_SHARE) :]
        graph.interrupt()
        size = recording_mb(graph)
        chunks = sum(1 for _ in RrdReader(graph.latest / "run.rrd").stream())
        limit = tomllib.loads((graph.latest / "config.toml").read_text())["record"]["max_megabytes"]

    def ends(names: list[str]) -> tuple[float, float]:
        totals = [sum(sample[name] for name in names) for sample in samples]
        return float(np.median(totals[:5])), float(np.median(totals[-5:]))

    print("\nPSS after the warm-up and at the end (MB):")
    for name in sorted(samples[0]):
        print("  {}: {:.1f}, {:.1f}".format(name, *ends([name])))
    before, after = ends(list(samples[0]))
    print(f"memory {before:.0f} MB, then {after:.0f} MB; recording {size:.0f} MB of at most {limit:.0f} MB")
    print(f"the last file opens, with {chunks} chunks")
    sys.exit(after > before * (1 + MAX_GROWTH) or size > limit or chunks == 0)


if __name__ == "__main__":
    main()
