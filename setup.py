"""Builds the wheel: the command goes to `bin`, and the programs of the graphs to `lib/stepnav`.

One `cargo build` of the workspace makes them all. setuptools-rust builds each package by itself, which
would compile dora again for every set of features.
"""

import json
import os
import shutil
import subprocess
import tomllib
from pathlib import Path

from setuptools import Distribution, setup
from setuptools.command.bdist_wheel import bdist_wheel
from setuptools.command.install import install


def cargo_build() -> list[Path]:
    """The executables and the operators' libraries."""
    command = "cargo build --release --workspace --locked --message-format=json-render-diagnostics"
    output = subprocess.run(command.split(), stdout=subprocess.PIPE, check=True).stdout
    artifacts = [each for each in map(json.loads, output.splitlines()) if "filenames" in each]
    ours = [each for each in artifacts if each["target"]["name"].startswith("stepnav")]
    return [Path(each["filenames"][0]) for each in ours if {"bin", "cdylib"} & {*each["target"]["kind"]}]


class InstallPrograms(install):  # type: ignore[misc]
    def run(self) -> None:
        super().run()
        for program in cargo_build():
            is_command = program.name == "stepnav"
            folder = self.install_scripts if is_command else Path(self.install_data, "lib", "stepnav")
            os.makedirs(folder, exist_ok=True)
            copy = shutil.copy(program, folder)
            if shutil.which("strip"):
                subprocess.run(["strip", copy], check=True)


class WheelForAnyPython(bdist_wheel):  # type: ignore[misc]
    def get_tag(self) -> tuple[str, str, str]:
        return "py3", "none", super().get_tag()[2]


class NativeDistribution(Distribution):  # type: ignore[misc]
    def has_ext_modules(self) -> bool:
        return True


setup(
    version=tomllib.loads(Path("Cargo.toml").read_text())["workspace"]["package"]["version"],
    install_requires=[
        line for line in Path("requirements.txt").read_text().splitlines() if "cmake" not in line
    ],
    packages=[],
    distclass=NativeDistribution,
    cmdclass={"install": InstallPrograms, "bdist_wheel": WheelForAnyPython},
)
