"""The graphs that come with stepnav, as a user runs them."""

import socket
import subprocess
import sys

import numpy as np
import pytest
import tifffile

from tests.files.command import shared_data
from tests.graph import yard
from tests.graph.harness import BIN, NODES, OPERATORS, ROOT, ordinary_user


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return str(probe.getsockname()[1])


def use_own_ports(graph):
    """Keeps clear of a dora that the user has running, where the network is shared."""
    graph.env |= {"DORA_COORDINATOR_PORT": free_port(), "DORA_DAEMON_LOCAL_LISTEN_PORT": free_port()}


def track(graph):
    return np.genfromtxt(graph.latest / "trajectory.csv", delimiter=",", names=True)


def test_husky_crosses_the_rubble_under_dora_start_and_listens_only_on_loopback(graph):
    use_own_ports(graph)

    script = "dora up && dora start dataflow.yml --attach; echo $? > status; dora down"
    graph.spawn(sys.executable, str(ROOT / "tests/graph/adopt.py"), "sh", "-c", script)
    graph.until_phase("driving")
    addresses, states = zip(*graph.sockets(), strict=True)
    assert len(graph.nodes()) == 14 and "LISTEN" in states
    assert set(addresses) <= {"127.0.0.1", "::1", "::ffff:127.0.0.1"}

    summary = graph.wait()
    assert summary["outcome"] == "reached", summary["reason"]
    assert (graph.folder / "status").read_text() == "0\n"
    stages = {*NODES, *OPERATORS, "scan_to_risk", "scan_to_trajectory", "command_period"} - {"supervisor"}
    assert all(summary["timing_ms"][stage]["p50"] > 0 for stage in stages)
    assert np.diff(track(graph)["t"]).max() <= 0.05
    for name in ["config.toml", "run.rrd", "layers/elevation.tif", "layers/cvar.tif", "layers/lethal.tif"]:
        assert (graph.latest / name).stat().st_size > 0


def test_spot_walks_through_the_lava_tube(graph):
    graph.run("graphs/spot-lava-tube.yml")
    summary = graph.wait()
    assert (summary["outcome"], summary["robot"]) == ("reached", "spot"), summary["reason"]


def test_replay_gives_the_same_risk_map_as_the_map_command(graph):
    data = shared_data("seosan01")
    scans, poses = data / "Scans", data / "optimized_poses.txt"
    graph.run(
        "graphs/replay.yml", f"replay.input={scans}", f"replay.poses={poses}", "replay.sensor_height=1.6"
    )
    assert graph.wait()["outcome"] == "mapped"
    options = ["--robot", "husky", "--poses", str(poses), "--sensor-height", "1.6", "--no-record"]
    graph.order("map", str(scans), *options, "--out", "direct")
    live, direct = (tifffile.imread(at / "layers/cvar.tif") for at in (graph.latest, graph.folder / "direct"))
    assert np.unique(direct).size > 1000
    np.testing.assert_array_equal(live, direct)


def test_a_python_factor_keeps_an_ordinary_user_out_of_its_zone(graph):
    """Without the zone, the short way round the rock is on its south."""
    flow = graph.folder / "graphs/keep-out.yml"
    flow.write_text(flow.read_text().replace("KEEP_OUT: 4,0,0.8", "KEEP_OUT: 2.5,-1.2,1.3"))
    graph.run("graphs/keep-out.yml", *yard.settings(graph.folder), prefix=ordinary_user())
    summary = graph.wait()
    assert summary["outcome"] == "reached", summary["reason"]
    driven = track(graph)
    assert np.hypot(driven["x"] - 2.5, driven["y"] + 1.2).min() > 1.3 + 0.3
    assert driven["y"].max() > 0.9
    assert np.nanmax(tifffile.imread(graph.latest / "layers/keep-out_hazard_mean.tif")) == 1


def test_a_40_m_map_stays_in_shared_memory_under_an_ordinary_users_lock_limit(graph):
    """One such terrain map is larger than the limit."""
    graph.run("dataflow.yml", *yard.settings(graph.folder), "mapping.size=40", prefix=ordinary_user())
    summary = graph.wait()
    assert summary["outcome"] == "reached", summary["reason"]
    # Each map makes 18 large deliveries. A pool may fill for a moment on a busy machine.
    assert graph.copies() < 0.2 * 18 * summary["timing_ms"]["mapper"]["count"]


def test_copies_are_counted_and_their_cure_is_told(graph):
    stack = graph.folder / "graphs/stack.yml"
    mapper = "args: mapper\n"
    stack.write_text(stack.read_text().replace(mapper, mapper + "    shared_memory_pool_size: 1MB\n"))
    graph.run("dataflow.yml", *yard.settings(graph.folder), "sim.timeout=2")
    summary = graph.wait()
    assert summary["outcome"] == "timeout"
    assert graph.copies() >= summary["timing_ms"]["fusion"]["count"] * 7 > 0
    assert "raise the sender's `shared_memory_pool_size`" in graph.log()


def test_a_node_whose_port_was_given_away_still_shares_its_memory(graph):
    """dora may hand out a port twice. Here a socket that never answers holds the mapper's."""
    wrapper = graph.folder / "graphs/mapper.py"
    wrapper.write_text(
        "import os, socket\n"
        "port = int(os.environ['DORA_ZENOH_LISTEN'].rpartition(':')[2])\n"
        "(holder := socket.create_server(('127.0.0.1', port))).set_inheritable(True)\n"
        f"os.execv('{BIN}/stepnav-mapper', ['mapper'])\n"
    )
    stack = graph.folder / "graphs/stack.yml"
    stack.write_text(stack.read_text().replace("bin/stepnav-node\n    args: mapper", wrapper.name))
    graph.run("dataflow.yml", *yard.settings(graph.folder), "sim.timeout=2", "record.enabled=false")
    # Without its own port, each map would be copied to all seven readers.
    assert 7 * graph.wait()["timing_ms"]["fusion"]["count"] > 2 * graph.copies()


def test_the_recorder_works_on_a_second_daemon(graph):
    use_own_ports(graph)
    graph.spawn("dora", "coordinator", "--port", graph.env["DORA_COORDINATOR_PORT"])
    peers = [f"127.0.0.1:{free_port()}" for _ in range(2)]

    def daemon(name, own, other):
        links = ["--zenoh-no-multicast", "--zenoh-listen", own, "--zenoh-connect", f"tcp/{other}"]
        options = ["--machine-id", name, "--local-listen-port", free_port(), *links]
        return graph.spawn("dora", "daemon", *options, within="graphs")

    robot, base = daemon("robot", *peers), daemon("base", *reversed(peers))
    graph.until("both daemons", lambda: graph.log().count("reports 0 running dataflow") >= 2)
    settings = "STEPNAV_SET=" + ";".join(yard.settings(graph.folder))
    graph.spawn("dora", "start", "graphs/two-machines.yml", "--attach", "--env", settings)
    graph.until_phase("driving")
    daemons = {name: process.ppid() for name, process in graph.nodes().items()}
    assert daemons.pop("recorder") == base.pid and set(daemons.values()) == {robot.pid}
    summary = graph.wait()
    assert summary["outcome"] == "reached", summary["reason"]
    assert summary["timing_ms"]["fusion"]["count"] > 10


@pytest.mark.parametrize(
    "setting, cause", [("risk.alpah=0.5", "did you mean `alpha`"), ("sim.world=no.tif", "no.tif")]
)
def test_a_bad_setting_ends_the_graph_with_its_cause(graph, setting, cause):
    graph.run("dataflow.yml", setting)
    graph.until("the graph to fail", graph.started[-1].poll)
    assert cause in graph.log()


@pytest.mark.parametrize(
    "arguments, cause",
    [("mcp", "`args` must be"), ("operator rough", "librough.so"), ("operator /dev/null", "cannot load")],
)
def test_a_node_names_what_it_cannot_run(arguments, cause):
    command = [BIN / "stepnav-node", *arguments.split()]
    done = subprocess.run(command, env={"STEPNAV_ROBOT": "husky"}, capture_output=True, text=True)
    assert done.returncode == 1 and cause in done.stderr


def test_a_node_started_by_hand_says_who_should_start_it():
    done = subprocess.run(
        [BIN / "stepnav-mapper"], env={"STEPNAV_ROBOT": "husky"}, capture_output=True, text=True
    )
    assert done.returncode == 1 and "dora must start" in done.stderr
