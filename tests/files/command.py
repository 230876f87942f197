"""Runs the built `stepnav`, and reads what it writes."""

import json
import os
import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
import tifffile

ROOT = Path(__file__).resolve().parents[2]
BIN = ROOT / "target" / "release"
PIXEL_SCALE, TIEPOINT = 33550, 33922


def shared_data(name):
    path = Path(os.environ.get("STEPNAV_DATA", ROOT.parent / "shared" / "data")) / name
    if not path.exists():
        assert "STEPNAV_REQUIRE_DATA" not in os.environ, f"{path} is missing"
        pytest.skip(f"there is no data set `{name}`")
    return path.resolve()


def stepnav(*arguments, status=0, cwd=None):
    """Everything that it prints."""
    command = [BIN / "stepnav", *map(str, arguments)]
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, cwd=cwd)
    assert done.returncode == status, done.stdout
    return done.stdout


@dataclass
class Run:
    folder: Path
    said: str

    @property
    def summary(self):
        return json.loads((self.folder / "summary.json").read_text())

    def layer(self, name):
        return tifffile.imread(self.folder / "layers" / f"{name}.tif")

    def near(self, name, x, y, radius=0.2):
        """A layer's values around a place."""
        with tifffile.TiffFile(self.folder / "layers" / f"{name}.tif") as tif:
            tags, values = tif.pages[0].tags, tif.asarray()
            cell, (left, top) = tags[PIXEL_SCALE].value[0], tags[TIEPOINT].value[3:5]
        row, column = np.indices(values.shape) + 0.5
        return values[np.hypot(left + column * cell - x, top - row * cell - y) <= radius]


def mapped(source, out, *flags, status=0):
    return Run(out, stepnav("map", source, "--no-record", "--out", out, *flags, status=status))


def assert_same_map(run, reference):
    """Poses that went through another representation differ in their last digits, and so may a few cells."""
    for name in ("elevation", "cvar", "lethal"):
        same = np.isclose(run.layer(name), reference.layer(name), atol=1e-3, equal_nan=True)
        assert same.mean() > 0.999, f"{name}: {same.mean()}"
    assert reference.layer("lethal").any() and np.isfinite(reference.layer("elevation")).mean() > 0.05
