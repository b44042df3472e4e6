"""How long a native mesh takes to reach the disk, beside another build of the program.

Each program converts the same native file, in turns. A plain write of as many bytes shows what the
disk allows.
"""

import os
import resource
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from harness import Andiamo, common_parser, describe_machine, print_table

BLOCK_BYTES = 1 << 24


def cpu_seconds() -> float:
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)


def measure(write: Callable[[], object], target: Path) -> tuple[float, float, float]:
    """Seconds from the temporary file's creation to its renaming, in all, and of CPU time."""
    target.unlink(missing_ok=True)
    os.sync()
    started, cpu_before = time.perf_counter(), cpu_seconds()
    write()
    wall, cpu = time.perf_counter() - started, cpu_seconds() - cpu_before
    return target.stat().st_ctime - birth_time(target), wall, cpu


def birth_time(path: Path) -> float:
    """Python has no statx."""
    seconds = float(
        subprocess.check_output(["stat", "--format=%.9W", path], env=os.environ | {"LC_ALL": "C"})
    )
    if seconds == 0:
        raise SystemExit(f"{path.parent}: its file system does not record when a file was made")
    return seconds


def write_plainly(target: Path, size: int) -> None:
    block = os.urandom(BLOCK_BYTES)
    with target.open("wb") as file:
        for done in range(0, size, BLOCK_BYTES):
            file.write(block[: size - done])
        file.flush()
        os.fsync(file.fileno())
    target.touch()


def spread(values: tuple[float, ...]) -> str:
    return f"{statistics.median(values):.2f} ({min(values):.2f} to {max(values):.2f})"


def main() -> None:
    parser = common_parser(__doc__)
    parser.add_argument("--baseline", type=Path, help="the program to compare with")
    parser.add_argument("--vertices", type=float, default=14e6)
    parser.add_argument("--ranks", type=int, default=2)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--folder", type=Path, help="on the file system to measure")
    options = parser.parse_args()
    print(describe_machine())
    with tempfile.TemporaryDirectory(dir=options.folder) as name:
        folder = Path(name)
        source, target = folder / "in.vtkhdf", folder / "out.vtkhdf"
        programs = {"baseline": options.baseline, "this build": options.andiamo}
        calls = {
            label: partial(Andiamo(program, folder).call, ranks=options.ranks, threads=1)
            for label, program in programs.items()
            if program
        }
        # The baseline writes the input, so that both can read it.
        resolution = round(options.vertices**0.5)
        print(
            next(iter(calls.values()))(
                "generate", "sheet", "--resolution", resolution, "-o", source
            )
        )
        size = source.stat().st_size
        writers: dict[str, Callable[[], object]] = {
            label: partial(call, "convert", source, target) for label, call in calls.items()
        }
        writers["plain write"] = partial(write_plainly, target, size)
        samples: dict[str, list[tuple[float, float, float]]] = {label: [] for label in writers}
        for _ in range(options.repeats):
            for label, write in writers.items():
                samples[label].append(measure(write, target))
        print_table(
            [f"seconds for {size / 1e6:,.0f} MB", "writing", "whole command", "its CPU time"],
            [[label, *map(spread, zip(*rows, strict=True))] for label, rows in samples.items()],
        )


if __name__ == "__main__":
    main()
