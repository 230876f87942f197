"""The fault campaign: one long drive to and fro past a rock, with one fault after another.

`make campaign` runs every case and prints the table of docs/safety.md. Arguments pick cases by name.
"""

import json
import math
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import yaml

from tests.graph import yard
from tests.graph.harness import NODES, OPERATORS, Graph

BRAKING_LIMIT = 0.5
BASE_TIMEOUT = 0.25
HOLD = 1.8  # simulated seconds for which a fault lasts
MOVING, AT_REST = 0.3, 0.05

SPOILS = ["drop", "delay", "truncate", "wrong schema", "NaN", "stale stamps", "stamps jump"]
STREAM_CASES = [f"{stream}: {fault}" for stream in ("scan", "odometry") for fault in SPOILS]
STREAM_CASES += ["odometry: pose jumps", "scan: drop one sensor"]
CASES = STREAM_CASES + [
    f"{n}: {fault}" for fault in ("freeze", "kill") for n in [*NODES, *OPERATORS, "recorder"]
]
OFF_THE_CONTROL_PATH = {"recorder: freeze", "recorder: kill", "scan: drop one sensor"}
# dora does not restart an operator, so the robot must stay where it stopped.
FINAL = {f"{name}: kill" for name in OPERATORS}


@dataclass
class Result:
    braked_after: float | None
    why: str | None
    came_to_rest: bool
    harm: str | None
    ended_well: bool

    def row(self, case):
        delay = "never" if self.braked_after is None else f"{self.braked_after:.2f} s"
        well = "stays at rest" if case in FINAL else "reaches its goal"
        return f"| {case} | {delay} | {self.why or ''} | {'; '.join(self.faults(case)) or well} |"

    def faults(self, case):
        """What went wrong, if anything."""
        found = [f"it {self.harm}"] if self.harm else []
        if not self.ended_well:
            found.append("it drove on" if case in FINAL else "it did not reach its goal")
        if case in OFF_THE_CONTROL_PATH:
            return found + ([f"it stopped: {self.why}"] if self.why and self.came_to_rest else [])
        if self.braked_after is None or self.braked_after > BRAKING_LIMIT:
            found.append(f"braking began after {self.braked_after} s")
        # A killed node is soon back, and after a jump the robot drives on in its new frame.
        may_go_on = case.removesuffix(": kill") in NODES or case == "odometry: pose jumps"
        return found + ([] if self.came_to_rest or may_go_on else ["it did not come to rest"])


class Campaign:
    def __init__(self, graph: Graph, *settings):
        self.graph, self.trace, self.read = graph, [], 0
        flow = yaml.safe_load((graph.folder / "dataflow.yml").read_text())
        stack = next(node for node in flow["nodes"] if node["id"] == "stack")
        stack["inputs"] |= {"scan": "saboteur/scan", "odometry": "saboteur/odometry"}
        sources = {
            "scan": "sim/scan",
            "odometry": "sim/odometry",
            "truth": "sim/truth",
            "command": "stack/command",
        }
        flow["nodes"].append(
            {
                "id": "saboteur",
                "path": str(Path(__file__).with_name("saboteur.py")),
                "shared_memory_pool_size": "6MB",
                "inputs": {name: {"source": source, "queue_size": 100} for name, source in sources.items()},
                "outputs": ["scan", "odometry"],
            }
        )
        (graph.folder / "campaign.yml").write_text(yaml.safe_dump(flow))
        self.spoil("")
        graph.run("campaign.yml", *yard.settings(graph.folder), *yard.ENDLESS, *settings)
        graph.until("the simulator", lambda: self.since(0, "truth") and graph.status().get("goal"))

    def run(self, case):
        target, fault = case.split(": ")
        process = self.graph.nodes().get(target)
        assert process or case in STREAM_CASES, f"{target} is not running"
        self.set_off()
        start = time.monotonic()
        if process is None:
            self.spoil(f"{target}:{fault}")
        elif fault == "freeze":
            process.suspend()
        else:
            process.kill()
        self.wait(HOLD)
        end = time.monotonic()
        self.spoil("")
        if fault == "freeze":
            process.resume()
        ended_well = self.stays_at_rest() if case in FINAL else self.arrives()
        delay, why = self.braking(start, end)
        at_rest = any(row["speed"] < AT_REST for row in self.since(start, "truth") if row["wall"] < end)
        return Result(delay, why, at_rest, self.since(0, "truth")[-1]["why"], ended_well)

    def set_off(self):
        """Sends the robot to the far end of the yard, and waits until it is under way."""
        here = self.graph.until("a pose", lambda: self.graph.status().get("pose"))[:2]
        goal = max(yard.WEST, yard.EAST, key=lambda end: math.dist(end, here))
        self.graph.order("goal", "{},{}".format(*goal))
        self.graph.until("the robot to move", self.is_moving)

    def is_moving(self):
        return self.since(0, "truth")[-1]["speed"] > MOVING and not self.since(0, "command")[-1]["why"]

    def arrives(self):
        deadline = time.monotonic() + 90
        while self.graph.status().get("phase") != "reached" and time.monotonic() < deadline:
            time.sleep(0.2)
        return time.monotonic() < deadline

    def stays_at_rest(self):
        self.wait(1.2)
        start = time.monotonic()
        self.wait(1.5)
        return max(row["speed"] for row in self.since(start, "truth")) < AT_REST

    def braking(self, start, end):
        """How many simulated seconds after `start` the base was told to brake, or timed out, and why."""
        previous = self.simulated(start)
        for command in self.since(start, "command") + [{"wall": end, "why": None}]:
            now = self.simulated(min(command["wall"], end))
            if now - previous > BASE_TIMEOUT:
                return previous + BASE_TIMEOUT - self.simulated(start), "the base's own timeout"
            if command["wall"] > end:
                break
            if command["why"]:
                return now - self.simulated(start), command["why"]
            previous = now
        return None, None

    def simulated(self, wall):
        truths = self.since(wall - 5, "truth")
        return float(np.interp(wall, [row["wall"] for row in truths], [row["stamp"] for row in truths]))

    def wait(self, seconds):
        end = self.since(0, "truth")[-1]["stamp"] + seconds
        self.graph.until("time to pass", lambda: self.since(0, "truth")[-1]["stamp"] >= end)

    def spoil(self, order):
        (self.graph.folder / "fault.new").write_text(order)
        (self.graph.folder / "fault.new").replace(self.graph.folder / "fault")

    def since(self, wall, kind):
        """The trace's rows of one kind, of the last minutes."""
        file = self.graph.folder / "trace.jsonl"
        if file.exists():
            with file.open("rb") as trace:
                trace.seek(self.read)
                whole = trace.read().rpartition(b"\n")[0]
            self.read += len(whole) + bool(whole)
            self.trace = self.trace[-20_000:] + [json.loads(line) for line in whole.splitlines()]
        return [row for row in self.trace if row["kind"] == kind and row["wall"] >= wall]


def main():
    cases = [case for case in CASES if any(word in case for word in sys.argv[1:] or [""])]
    drives = [[case for case in cases if case not in FINAL], *([case] for case in cases if case in FINAL)]
    print("| Fault | Braking began after | Because | Afterwards |\n|---|---|---|---|")
    failed = False
    for drive in filter(None, drives):
        with tempfile.TemporaryDirectory() as folder, Graph(Path(folder)) as graph:
            campaign = Campaign(graph)
            for case in drive:
                result = campaign.run(case)
                print(result.row(case), flush=True)
                failed |= bool(result.faults(case))
    sys.exit(failed)


if __name__ == "__main__":
    main()
