"""The Velodyne driver, in a graph, against `velodyne-decoder`."""

import signal
import socket
import struct
import time
from pathlib import Path

import numpy as np
import pytest
import velodyne_decoder
import yaml

from tests.files.command import shared_data

HEADERS = 42


@pytest.fixture
def capture():
    return shared_data("formats/pcap/velodyne_vlp16.pcap")


def frames(path):
    """The time and bytes of each Ethernet frame that holds a data packet."""
    data, at = path.read_bytes(), 24
    while at < len(data):
        seconds, microseconds, length, _ = struct.unpack_from("<4I", data, at)
        at += 16 + length
        if length == HEADERS + 1206:
            yield seconds + microseconds / 1e6, data[at - length : at]


def packets(path):
    return [(stamp, frame[HEADERS:]) for stamp, frame in frames(path)]


def as_dual(single):
    """Each packet as two of dual mode, in which every third channel has a second, nearer return."""
    for stamp, packet in single:
        for half in (0, 1):
            blocks = b""
            for start in range(600 * half, 600 * half + 600, 100):
                echoes = np.frombuffer(packet[start + 4 : start + 100], "<u2,u1").copy()
                echoes["f0"][::3] //= 2
                blocks += packet[start : start + 100] + packet[start : start + 4] + echoes.tobytes()
            fired = struct.unpack_from("<I", packet, 1200)[0] + 664 * half
            yield stamp + 664e-6 * half, blocks + struct.pack("<I", fired) + b"\x39\x22"


def write_pcapng(path, packets, headers):
    def block(kind, body):
        body += bytes(-len(body) % 4)
        return struct.pack("<2I", kind, len(body) + 12) + body + struct.pack("<I", len(body) + 12)

    data = block(0x0A0D0D0A, struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1)) + block(
        1, struct.pack("<HHI", 1, 0, 0)
    )
    for stamp, packet in packets:
        length = len(headers + packet)
        data += block(
            6, struct.pack("<5I", 0, *divmod(round(stamp * 1e6), 2**32), length, length) + headers + packet
        )
    path.write_bytes(data)


def reference(packets):
    """Rows of x, y, z, intensity and time. The capture's product byte is wrong, which the peer refuses."""
    decoder = velodyne_decoder.StreamDecoder(velodyne_decoder.Config(model=velodyne_decoder.Model.VLP16))
    scans = [decoder.decode(stamp, packet[:-1] + b"\x22") for stamp, packet in packets] + [decoder.finish()]
    return np.vstack(
        [points[:, :5] + np.array([0, 0, 0, 0, stamp.device]) for stamp, points in filter(None, scans)]
    )


def start(graph, *settings):
    driver = {"id": "velodyne", "path": "graphs/bin/stepnav-velodyne-driver", "outputs": ["scan"]}
    sink = {
        "id": "sink",
        "path": str(Path(__file__).with_name("scan_sink.py")),
        "inputs": {"scan": "velodyne/scan"},
    }
    (graph.folder / "decode.yml").write_text(
        yaml.dump({"env": {"STEPNAV_ROBOT": "husky"}, "nodes": [driver, sink]})
    )
    graph.run("decode.yml", *settings)


def scans(graph):
    return [dict(np.load(file)) for file in sorted(graph.folder.glob("scan-*.npz"))]


def ended(graph):
    graph.until("the graph to end", lambda: graph.started[-1].poll() is not None)
    return graph.started[-1].returncode


def play(graph, path):
    start(graph, f"velodyne.pcap={path}")
    assert ended(graph) == 0, graph.log()
    return scans(graph)


def assert_agree(scans, expected):
    rows = [np.c_[s["xyz"].reshape(-1, 3), s["intensity"] * 255, s["time"] + s["stamp"]] for s in scans]
    found = np.vstack(rows)
    assert found.shape == expected.shape and len(found) > 15000
    # Firings are 2.3 µs apart, so this puts both in the order of firing, and of range within one.
    found, expected = (
        points[np.argsort(points[:, 4] - points[0, 4] + np.linalg.norm(points[:, :3], axis=1) * 1e-9)]
        for points in (found, expected)
    )
    error = np.linalg.norm(found[:, :3] - expected[:, :3], axis=1).max()
    print(f"{len(found)} points, at most {error * 1000:.2f} mm apart")
    assert error < 0.01
    assert np.abs(found[:, 3] - expected[:, 3]).max() < 0.01
    return np.ptp(found[:, 4] - expected[:, 4])


def test_a_capture_decodes_as_the_peer_decodes_it(graph, capture):
    found = play(graph, capture)
    assert assert_agree(found, reference(packets(capture))) < 0.001
    assert abs(found[-1]["stamp"] - packets(capture)[-1][0]) < 0.002
    assert "warning" not in graph.log()


def test_dual_returns_in_pcapng_decode_as_the_peer_decodes_them(graph, capture):
    dual = list(as_dual(packets(capture)))
    write_pcapng(graph.folder / "dual.pcapng", dual, next(frames(capture))[1][:HEADERS])
    assert_agree(play(graph, graph.folder / "dual.pcapng"), reference(dual))


def test_packets_over_udp_decode_alike_and_those_lost_or_broken_are_counted(graph, capture):
    sent = [packet for number, packet in enumerate(packets(capture)) if number not in (30, 31, 50)]
    # A packet from half a second later closes the last turn.
    last = sent[-1][1]
    closing = last[:1200] + struct.pack("<I", struct.unpack_from("<I", last, 1200)[0] + 500_000) + last[1204:]
    with socket.socket(type=socket.SOCK_DGRAM) as free:
        free.bind(("127.0.0.1", 0))
        address = free.getsockname()
    start(graph, "velodyne.listen=127.0.0.1", f"velodyne.port={address[1]}")
    graph.until("the driver to listen", lambda: "silences" in graph.log())
    with socket.socket(type=socket.SOCK_DGRAM) as sensor:
        began = time.time()
        for packet in [last[:600], *(packet for _, packet in sent), closing]:
            sensor.sendto(packet, address)
            time.sleep(0.0013)
    graph.until("two scans", lambda: len(scans(graph)) == 2)
    found = scans(graph)
    assert [scan["sensor"] for scan in found] == ["top~", "top~"]
    assert all(began - 1 < scan["stamp"] < time.time() for scan in found)
    for scan, later in zip(found, [0, 10], strict=True):
        scan["stamp"] = later
    assert_agree(found, reference(sent))
    graph.started[-1].send_signal(signal.SIGINT)
    ended(graph)
    assert "in all, 3 packets lost" in graph.log() and "in all, 1 packets dropped as malformed" in graph.log()


def test_the_capture_of_another_model_is_refused(graph, capture):
    start(graph, f"velodyne.pcap={capture.with_name('velodyne_vlp32.pcap')}")
    assert ended(graph) != 0
    assert "not a VLP-16" in graph.log() and not scans(graph)
