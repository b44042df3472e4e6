"""Time `import andiamo` with a first small solve, and the start of the program."""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

FIRST_SOLVE = """
import time, numpy
start = time.perf_counter()
import andiamo
imported = time.perf_counter()
report = andiamo.planarize(andiamo.Mesh.generate("roof", 8)).solve()
assert report.stop_reason == "converged" and report.iterations > 0
print(imported - start, time.perf_counter() - start)
"""


def whole_process(program: Path, folder: str) -> float:
    start = time.perf_counter()
    words = [program.absolute(), "generate", "roof", "--resolution", "2", "-o", "roof.obj"]
    subprocess.run([*map(str, words)], cwd=folder, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("programs", type=Path, nargs="*", help="builds of the program to compare")
    parser.add_argument("--python", default=sys.executable, help="one that has the package")
    parser.add_argument("--runs", type=int, default=15, help="of which the median is shown")
    options = parser.parse_args()
    command = [options.python, "-c", FIRST_SOLVE]
    runs = [subprocess.check_output(command).split() for _ in range(options.runs)]
    for column, title in enumerate(["import, after NumPy's", "with a first solve"]):
        print(f"{statistics.median(float(run[column]) for run in runs):.3f} s  {title}")
    with tempfile.TemporaryDirectory() as folder:
        for program in options.programs:
            seconds = [whole_process(program, folder) for _ in range(options.runs)]
            print(f"{statistics.median(seconds):.3f} s  {program}")


if __name__ == "__main__":
    main()
