"""Fuzzes the readers with libFuzzer: python -m tests.files.fuzz [--seconds S] [--jobs N] [PARSER ...]

An input that ends in a panic, a hang or too much memory is left in crates/formats/fuzz/target/corpus/.
"""

import argparse
import os
import re
import shutil
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import laspy
import numpy as np
import rasterio
import zstandard
from pyproj import CRS
from rosbags.highlevel import AnyReader

from tests.files import bags, gis
from tests.files.command import ROOT
from tests.files.make_samples import SAMPLES
from tests.files.test_coordinates import PLACES
from tests.files.test_rasters import OPTIONS

CRATE = ROOT / "crates/formats/fuzz"
COVERAGE = ["level=3", "inline-8bit-counters", "pc-table", "trace-compares"]
LIMITS = ["-rss_limit_mb=2048", "-malloc_limit_mb=1024", "-timeout=60", "-max_len=40000"]

# For each parser, the file that is fuzzed, and the samples to start from besides those of `write_seeds`.
PARSERS = {
    "geotiff": ("a.tif", "terrain.tif"),
    "png": ("a.png", "terrain.png"),
    "grid": ("a.asc", "terrain.asc"),
    "prj": ("terrain.prj", None),
    "aux-xml": ("terrain.asc.aux.xml", None),
    "las": ("a.las", "cloud.las"),
    "laz": ("a.laz", "cloud.laz"),
    "pcd": ("a.pcd", "*.pcd"),
    "ply": ("a.ply", "*.ply"),
    "floats": ("a.bin", "*.bin"),
    "poses": ("a.txt", "poses*"),
    "ros1": ("a.bag", "*.bag"),
    "mcap": ("a.mcap", "*.mcap"),
    "db3": ("a.db3", "*.db3"),
    "messages": (None, None),
}


def build():
    host = subprocess.check_output(["rustc", "--print", "host-tuple"], text=True).strip()
    flags = " ".join(["-Cpasses=sancov-module", *(f"-Cllvm-args=-sanitizer-coverage-{f}" for f in COVERAGE)])
    command = ["cargo", "build", "--release", "--target", host]
    subprocess.run(command, cwd=CRATE, env=os.environ | {"RUSTFLAGS": flags}, check=True)
    return CRATE / "target" / host / "release/readers"


def write_seeds(corpus):
    for name, (_, samples) in PARSERS.items():
        (corpus / name).mkdir(parents=True)
        for sample in SAMPLES.glob(samples) if samples else []:
            shutil.copy(sample, corpus / name)
    gis.HALF_SIZE = np.array([1.0, 0.4])
    for number, options in enumerate(OPTIONS):
        gis.write_raster(corpus / f"geotiff/{number}.tif", **options)
    for side_file in (corpus / "geotiff").glob("*.xml"):
        shutil.move(side_file, corpus / "aux-xml")
    rows = gis.points(2.0)
    rows[:, 3] = np.arange(len(rows)) % 10
    for name, place in PLACES.items():
        with rasterio.Env(GDAL_PAM_ENABLED=False):
            gis.write_raster(corpus / f"geotiff/{name}.tif", place, geotiff_version="1.1")
        for dialect in ("WKT1_GDAL", "WKT1_ESRI", "WKT2_2019"):
            (corpus / f"prj/{name}-{dialect}").write_text(CRS(place.system).to_wkt(dialect))
    (corpus / "prj/arc-info").write_text("Projection UTM\nZone 10\nDatum NAD83\nZunits FEET\nUnits METERS\n")
    notes = [laspy.VLR("LASF_Projection", 2112, record_data=gis.UTM.crs.to_wkt("WKT1_ESRI").encode())]
    for kind in ("las", "laz"):
        for layout in (0, 3, 6, 8):
            gis.write_survey(corpus / f"{kind}/{layout}.{kind}", rows, layout=layout)
        gis.write_survey(corpus / f"{kind}/late.{kind}", rows, records=notes, late=True)
    (corpus / "grid/sheet").write_text("Title\n,,,\n1.5,,3,\n,,,\n4,NA,6,\n")
    (corpus / "grid/oblong").write_text("ncols 2\nnrows 2\nxllcenter 1\nyllcenter 2\ndx 1\ndy 2\n1 2 3\n4\n")
    (corpus / "poses/split").write_text("sec,nsec,x,y,yaw\n1700000000,5,0,0,0\n1700000001,7,1,0,0\n")
    (corpus / "mcap/packed").write_bytes(zstandard.compress((SAMPLES / "drive-mcap.mcap").read_bytes()))
    for kind in ("ros1", "mcap"):
        with tempfile.TemporaryDirectory() as folder:
            with bags.Bag(Path(folder) / "drive", kind) as bag:
                bag.velodyne("/packets", "lidar", bags.velodyne_packets(0x21, 46.08e-6, 2))
                bag.livox("/livox", 0, "lidar", rows[:4, :3])
                bag.cloud("/points", 0, "odom", rows[:4, :3])
                bag.odometry("/odom", 0, np.eye(4))
            shutil.copy(bag.file, corpus / kind / "vendors")
            with AnyReader([bag.path]) as reader:
                for number, (_, _, message) in enumerate(reader.messages()):
                    (corpus / f"messages/{kind}-{number}").write_bytes(message)


def fuzz(program, corpus, name, seconds):
    """A row of the table."""
    # Each input is written to a file, and on a disk the fuzzer would wait for that half of the time.
    in_memory = tempfile.TemporaryDirectory(dir="/dev/shm")
    with in_memory as folder, tempfile.TemporaryFile("w+", errors="replace") as log:
        settings, file = {}, PARSERS[name][0]
        if file:
            read = shutil.copy(SAMPLES / "terrain.asc", folder) if "terrain" in file else f"{folder}/{file}"
            settings = {"FUZZ_FILE": f"{folder}/{file}", "FUZZ_INPUT": read}
        flags = f"-max_total_time={seconds}", f"-artifact_prefix={corpus}/{name}-", "-print_final_stats=1"
        began = time.monotonic()
        process = subprocess.Popen(
            [program, corpus / name, *flags, *LIMITS], env=os.environ | settings, stderr=log
        )
        _, status, usage = os.wait4(process.pid, 0)
        log.seek(0)
        said = log.read()
    runs = re.findall(r"number_of_executed_units: (\d+)", said) or ["?"]
    found = (
        "; ".join(re.findall(r"panicked at.*\n.*|SUMMARY.*", said)).replace("\n", " ")
        if status
        else "nothing"
    )
    wall, cpu = time.monotonic() - began, usage.ru_utime + usage.ru_stime
    print(f"| {name} | {wall:.0f} | {cpu:.0f} | {runs[0]} | {found} |", flush=True)
    return status == 0


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="PARSER", default=list(PARSERS), help=", ".join(PARSERS))
    parser.add_argument("--seconds", type=int, default=600)
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    options, program, corpus = parser.parse_args(), build(), CRATE / "target/corpus"
    if not corpus.exists():
        write_seeds(corpus)
    print("| Parser | Time (s) | CPU (s) | Inputs | Found |\n|---|---|---|---|---|")
    with ThreadPoolExecutor(options.jobs) as pool:
        passed = list(pool.map(lambda name: fuzz(program, corpus, name, options.seconds), options.names))
    raise SystemExit(not all(passed))
