"""A node between the simulator and the stack that spoils a stream while the file `fault` names one.

It also writes what the robot really does to `trace.jsonl`.
"""

import ctypes
import json
import math
import time
from collections import deque
from pathlib import Path

import numpy as np
import pyarrow as pa
from dora import Node

DELAY = 1.0
PAYLOAD = {"scan": "xyz", "odometry": "world_from_base"}


def replaced(message, name, values):
    column = pa.array([values], message.field(name).type)
    names = [field.name for field in message.type]
    return pa.StructArray.from_arrays([column if n == name else message.field(n) for n in names], names)


def spoiled(message, stream, fault):
    """The message as the fault leaves it, or None if it is lost."""
    name = PAYLOAD[stream]
    values = message.field(name).values.to_numpy()
    stamp = message.field("stamp")[0].as_py()
    match fault:
        case "drop":
            return None
        case "drop one sensor":
            return None if message.field("sensor")[0].as_py() == "front" else message
        case "truncate":
            return replaced(message, name, values[:-1])
        case "wrong schema":
            return pa.array([1, 2, 3])
        case "NaN":
            return replaced(message, name, np.full_like(values, np.nan))
        case "stale stamps":
            return replaced(message, "stamp", stamp - 5)
        case "stamps jump":
            return replaced(message, "stamp", stamp + 3600)
        case "pose jumps":
            return replaced(message, name, values + [50, 0, 0, 0, 0, 0, 0])
    assert fault == "delay", fault
    return replaced(message, name, values.copy())


def note(trace, kind, message):
    row = message[0].as_py()
    line = {
        "kind": kind,
        "wall": time.monotonic(),
        "stamp": row["stamp"],
        "speed": math.hypot(*row["twist"][:2]),
    }
    print(
        json.dumps(line | {"why": row.get("harm") or row.get("braking")}), file=trace, flush=kind == "truth"
    )


def main(trace):
    node = Node()
    ctypes.CDLL(None).munlockall()
    held, order = deque(), Path("fault")
    for event in node:
        if event["type"] == "INPUT_CLOSED" and event["id"] == "odometry":
            break
        if event["type"] != "INPUT":
            continue
        stream, message = event["id"], event["value"]
        if stream not in PAYLOAD:
            note(trace, stream, message)
            continue
        target, _, fault = order.read_text().partition(":")
        if stream == target:
            message = spoiled(message, stream, fault)
        if stream == target and fault == "delay":
            held.append((time.monotonic() + DELAY, stream, message))
        elif message is not None:
            node.send_output(stream, message)
        while held and held[0][0] <= time.monotonic():
            node.send_output(*held.popleft()[1:])


if __name__ == "__main__":
    with open("trace.jsonl", "w") as file:
        main(file)
