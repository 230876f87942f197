"""A drive across level ground, past one crate."""

import numpy as np
from scipy.spatial.transform import Rotation

CRATE = (4.0, 2.0)
SENSOR_HEIGHT = 1.2
START = 1_700_000_000


def pose(x=0.0, y=0.0, z=0.0, yaw=0.0, pitch=0.0):
    matrix = np.eye(4)
    matrix[:3, :3] = Rotation.from_euler("ZY", [yaw, pitch]).as_matrix()
    matrix[:3, 3] = x, y, z
    return matrix


def base_at(seconds):
    return pose(0.5 * seconds + 0.013, 0.1 * seconds + 0.021, yaw=0.3 * seconds)


def sensor_at(seconds):
    return base_at(seconds) @ pose(z=SENSOR_HEIGHT)


def scan(world_from_sensor, rings=40, columns=360):
    """Rays cast at the ground and the crate, which is a cube of 1 m. Points are in the sensor's frame."""
    down, around = np.meshgrid(np.linspace(0.12, 0.8, rings), np.linspace(0.01, 6.28, columns))
    rays = np.stack([np.cos(down) * np.cos(around), np.cos(down) * np.sin(around), -np.sin(down)], -1)
    rays = rays.reshape(-1, 3)
    origin, direction = world_from_sensor[:3, 3], rays @ world_from_sensor[:3, :3].T
    ground = np.where(direction[:, 2] < -0.01, -origin[2] / direction[:, 2], np.nan)
    faces = (np.array([*CRATE, 0.5]) + np.array([-0.5, 0.5])[:, None, None] - origin) / direction
    enters, leaves = faces.min(0).max(1), faces.max(0).min(1)
    return rays * np.where((enters < leaves) & (enters > 0), enters, ground)[:, None]


def write_scan(path, points):
    np.column_stack([points, np.zeros(len(points))]).astype("<f4").tofile(path)
    return path


def write_folder(folder, times):
    """Scans named by number, and their poses in KITTI's format."""
    folder.mkdir()
    for number, seconds in enumerate(times):
        write_scan(folder / f"{number}.bin", scan(sensor_at(seconds)))
    np.savetxt(folder / "poses.txt", [sensor_at(seconds)[:3].ravel() for seconds in times])
    return folder


def assert_shows_the_yard(run):
    assert run.near("lethal", CRATE[0] - 0.5, CRATE[1]).any(), run.said
    assert np.abs(run.near("elevation", 3.0, -0.5)).max() < 0.03, run.said
    assert run.layer("lethal").sum() == run.near("lethal", *CRATE, radius=1.1).sum(), run.said
