"""A small level yard with a rock in the middle, for short drives."""

from pathlib import Path

import numpy as np

WEST, EAST = (0.0, 0.0), (5.0, 0.0)
SIZE, CELL = 30.0, 0.05

# The simulator ends a run only at its own goal, which here is not one that the tests give.
ENDLESS = ["sim.waypoints=[[6, 0]]", "sim.timeout=1e5"]


def settings(folder: Path) -> list[str]:
    """Writes the yard, and gives the overrides for a drive from WEST to EAST."""
    centres = (np.arange(round(SIZE / CELL)) + 0.5) * CELL - SIZE / 2
    x, y = np.meshgrid(centres, centres[::-1])
    heights = np.where(np.hypot(x - 2.5, y - 0.3) < 0.35, 0.5, 0.0)
    header = f"ncols {len(x)}\nnrows {len(x)}\nxllcorner {-SIZE / 2}\nyllcorner {-SIZE / 2}\ncellsize {CELL}"
    np.savetxt(folder / "yard.asc", heights, fmt="%g", header=header, comments="")
    return [f"sim.world={folder / 'yard.asc'}", f"sim.start={[*WEST, 0]}", f"sim.waypoints={[list(EAST)]}"]
