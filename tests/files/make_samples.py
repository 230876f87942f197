"""Writes the small files that the Rust tests cut and alter: python -m tests.files.make_samples"""

import shutil
import tempfile
from pathlib import Path

import laspy
import numpy as np
import plyfile
import pypcd4
import tifffile
from PIL import Image

from tests.files import bags, yard
from tests.files.command import PIXEL_SCALE, ROOT, TIEPOINT

SAMPLES = ROOT / "crates/formats/tests/samples"


def clouds():
    points = yard.scan(yard.sensor_at(0), rings=2, columns=10).round(2).astype("f4")
    yard.write_scan(SAMPLES / "cloud.bin", points)
    for encoding in ("ascii", "binary", "binary_compressed"):
        cloud = pypcd4.PointCloud.from_xyz_points(points)
        cloud.save(SAMPLES / f"cloud-{encoding}.pcd", pypcd4.Encoding(encoding))
    faces = plyfile.PlyElement.describe(np.array([([0, 1, 2],)], [("vertex_indices", "i4", 3)]), "face")
    vertices = plyfile.PlyElement.describe(np.rec.fromarrays(points.T, names="x,y,z"), "vertex")
    for name, options in {"ascii": {"text": True}, "big-endian": {"byte_order": ">"}}.items():
        plyfile.PlyData([faces, vertices], **options).write(SAMPLES / f"cloud-{name}.ply")
    for extension, version, layout in (("las", "1.4", 6), ("laz", "1.2", 1)):
        survey = laspy.create(point_format=layout, file_version=version)
        survey.x, survey.y, survey.z = points.T
        survey.write(SAMPLES / f"cloud.{extension}")


def terrain():
    heights = np.array([[1, 2, 3], [4, 5, -9999]], "f4")
    place = [(PIXEL_SCALE, "d", 3, (0.5, 0.5, 0)), (TIEPOINT, "d", 6, (0, 0, 0, 100, 201, 0))]
    tags = [*place, (42113, "s", 0, "-9999")]
    tifffile.imwrite(SAMPLES / "terrain.tif", heights, extratags=tags, metadata=None, compression="zlib")
    Image.fromarray((heights.clip(0) * 6553.5).astype("u2")).save(SAMPLES / "terrain.png", transparency=0)
    header = "ncols 3\nnrows 2\nxllcorner 100\nyllcorner 200\ncellsize 0.5\nNODATA_value -9999"
    np.savetxt(SAMPLES / "terrain.asc", heights, "%g", header=header, comments="")


def drives():
    for kind in bags.KINDS:
        with tempfile.TemporaryDirectory() as folder:
            bag = bags.write_yard(Path(folder) / kind, kind, [0, 0.1, 0.2], rings=2, columns=10)
            shutil.copy(bag.file, SAMPLES / f"drive-{bag.file.name}")
    np.savetxt(SAMPLES / "poses-kitti.txt", [yard.sensor_at(t)[:3].ravel() for t in range(3)], "%.6f")
    (SAMPLES / "poses-tum.txt").write_text("# t x y z qx qy qz qw\n1 0 0 0 0 0 0 1\n2 1 0 0 0 0 0.6 0.8\n")
    (SAMPLES / "poses-named.csv").write_text("time,x,y,z,roll,pitch,yaw\n1,0,0,0,0,0,0\n2,1,0,0,0,0,1.2\n")


if __name__ == "__main__":
    SAMPLES.mkdir(exist_ok=True)
    clouds()
    terrain()
    drives()
