"""Times each stage beside a peer, on one core, and prints the table of docs/benchmarks.md."""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pyastar2d
import pypatchworkpp
from scipy import sparse

from benchmarks.localiser import localiser
from benchmarks.mpc_peer import compare
from benchmarks.programs import Record, drive, workload

Row = tuple[str, str, str, str]

MARS_DRIVES = [("-1.65,1.85,-0.47", "-20.55,15.05"), ("11.95,1.65,-2.47", "-0.45,-13.85")]


def milliseconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return (time.perf_counter() - began) * 1e3


def median(records: list[Record], key: str) -> float:
    return statistics.median(record[key] for record in records)


def perception(data: Path) -> Iterator[Row]:
    folder = data / "kitti00"
    scans = [np.fromfile(file, np.float32).reshape(-1, 4) for file in sorted(folder.glob("velodyne/*.bin"))]
    parameters = pypatchworkpp.Parameters()
    parameters.sensor_height = 1.73
    patchwork = pypatchworkpp.patchworkpp(parameters)
    # In turns, so that a machine whose speed varies treats both alike.
    peer_times, stages, live = [], [], []
    for _ in range(7):
        peer_times += [milliseconds(partial(patchwork.estimateGround, scan)) for scan in scans * 3]
        stages += workload("perception", folder, 1, 20)
        live += workload("live-perception", folder)
    ours, peer = median(stages, "scan_to_risk"), statistics.median(peer_times)
    yield "Scan to CVaR map", f"{ours:.1f} ms", f"Patchwork++ {peer:.1f} ms", f"{ours / peer:.2f} ×"
    parts = [f"{name} {median(stages, name):.2f}" for name in stages[0] if name != "scan_to_risk"]
    yield "Of which, in ms", ", ".join(parts), "", ""
    on_robot = median(live, "scan_to_risk")
    yield "The same with far features in turns", f"{on_robot:.1f} ms", "", f"{on_robot / peer:.2f} ×"
    for name, copies, size in (("points", 10, 20), ("cells", 1, 63.3)):
        more = median(workload("perception", folder, copies, size), "scan_to_risk")
        yield f"The same with ten times the {name}", f"{more:.1f} ms", "", f"{more / ours:.1f} × the time"


def least_cost(weights: np.ndarray) -> float:
    """By SciPy's Dijkstra, with the planner's edge costs."""
    index, flat = np.arange(weights.size).reshape(weights.shape), weights.ravel().astype(float)
    pairs = [(index[:, 1:], index[:, :-1], 1), (index[1:], index[:-1], 1)]
    diagonals = [(index[1:, 1:], index[:-1, :-1], 2), (index[1:, :-1], index[:-1, 1:], 2)]
    edges = [(a.ravel(), b.ravel(), np.full(a.size, square**0.5)) for a, b, square in pairs + diagonals]
    a, b, length = (np.concatenate(column) for column in zip(*edges, strict=True))
    graph = sparse.csr_array((length * (flat[a] + flat[b]) / 2, (a, b)), shape=(flat.size, flat.size))
    return sparse.csgraph.dijkstra(graph, directed=False, indices=0)[-1]


def search(_: Path) -> Iterator[Row]:
    def ours(weights: np.ndarray) -> float:
        with tempfile.NamedTemporaryFile() as file:
            weights.tofile(file.name)
            runs = workload("grid-search", file.name)
        if not np.isclose(runs[0]["cost"], least_cost(weights), rtol=1e-5):
            raise SystemExit("A* did not find the cheapest path")
        return median(runs, "ms")

    def pyastar(weights: np.ndarray) -> float:
        find = partial(pyastar2d.astar_path, weights, (0, 0), (399, 399), allow_diagonal=True)
        return statistics.median(milliseconds(find) for _ in range(7))

    turns = []
    for random in map(np.random.default_rng, range(7)):
        grid, tenfold = (random.uniform(1, 10, (side, side)).astype("<f4") for side in (400, 1265))
        turns.append((pyastar(grid), ours(grid), ours(tenfold)))
    peer, small, large = map(statistics.median, zip(*turns, strict=True))
    yield "A* on 400 × 400 cells", f"{small:.1f} ms", f"`pyastar2d` {peer:.1f} ms", f"{small / peer:.2f} ×"
    yield "The same with ten times the cells", f"{large:.0f} ms", "", f"{large / small:.1f} × the time"


def mpc(_: Path) -> Iterator[Row]:
    found = []
    for world, seed in (("rubble", 0), ("rubble", 1), ("subway", 0), ("lava-tube", 0)):
        config, *situations = workload(
            "situations", f"sim.world={world}", f"sim.seed={seed}", "sim.timeout=30"
        )
        found += [compare(config, situation) for situation in situations]
    ours, peer = (
        statistics.median(each.our_ms for each in found),
        statistics.median(each.peer_ms for each in found),
    )
    title = f"An MPC cycle, in {len(found)} situations"
    yield title, f"{ours:.2f} ms", f"CasADi with IPOPT {peer:.0f} ms", f"{peer / ours:.0f} × faster"
    ratios = np.array([each.our_cost / each.peer_cost for each in found if each.peer_converged])
    within = f"within 5% in {np.mean(ratios <= 1.05):.0%}"
    yield (
        f"Its cost, in the {len(ratios)} where IPOPT converged",
        "",
        "",
        f"median {np.median(ratios):.3f} ×, {within}",
    )


def simulation(data: Path) -> Iterator[Row]:
    began, world = time.perf_counter(), data / "terrain/marsyard.tif"
    drives = [drive("--world", world, f"--start={start}", f"--goal={goal}") for start, goal in MARS_DRIVES]
    pace = sum(each["drive"]["seconds"] for each in drives) / (time.perf_counter() - began)
    yield "`stepnav sim`, Husky on the Mars yard", "", "", f"{pace:.1f} × real time"


def main() -> None:
    parts = {part.__name__: part for part in (localiser, perception, search, mpc, simulation)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "data", type=Path, help="a folder with kitti00/, orchard/, campus/ and terrain/marsyard.tif"
    )
    parser.add_argument("--only", choices=parts)
    arguments = parser.parse_args()
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})

    print("| Measure | stepnav | Peer | Ratio |\n|---|---|---|---|")
    for name, part in parts.items():
        if part in (perception, simulation) and not arguments.data.is_dir():
            print(f"| Skipped {name}: there is no folder {arguments.data} | | | |")
        elif arguments.only in (None, name):
            for row in part(arguments.data):
                print(f"| {' | '.join(row)} |", flush=True)
    if not arguments.only:
        os.sched_setaffinity(0, cores)
        print(flush=True)
        subprocess.run([sys.executable, "-m", "benchmarks.live_graph"], check=True)


if __name__ == "__main__":
    main()
