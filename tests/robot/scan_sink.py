#!/usr/bin/env python3
"""A dora node that saves each scan that it gets, in its working folder."""

from pathlib import Path

import numpy as np
from dora import Node

node = Node()
for number, event in enumerate(event for event in node if event["type"] == "INPUT"):
    scan = {
        name: event["value"].field(name)[0].as_py()
        for name in ("stamp", "sensor", "xyz", "time", "intensity")
    }
    np.savez("draft.npz", **scan)
    Path("draft.npz").rename(f"scan-{number:03}.npz")
