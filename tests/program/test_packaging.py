"""The Apptainer definition keeps up with the build. Making the image takes too long for a test."""

import re

from runner import BUILD, ROOT

DEFINITION = (ROOT / "packaging/andiamo.def").read_text()


def test_the_image_gets_all_that_is_compiled_or_installed():
    rules = "".join(
        (BUILD / name).read_text() for name in ("cmake_install.cmake", "compile_commands.json")
    ).replace(str(BUILD), "")
    needed = set(re.findall(rf'"{re.escape(str(ROOT))}/([^/"]+)', rules)) - {"tests", "build"}
    copied = set(re.findall(r"^ +(\S+) /source/$", DEFINITION, re.M))
    assert {"src", "LICENSE"} <= needed <= copied <= {path.name for path in ROOT.iterdir()}


def test_the_image_is_built_with_the_packages_of_quickstart():
    (packages,) = re.findall(r"^BUILD_PACKAGES=\(([^)]+)", (ROOT / "quickstart").read_text(), re.M)
    assert set(packages.split()) <= set(DEFINITION.split())
