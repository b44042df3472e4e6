"""Our direct step beside CHOLMOD, on the matrices of the geometry cases, on one core and on two.

CHOLMOD gets all three columns in one call, and the faster of its two layouts for each figure."""

import os
import subprocess
import tempfile
from pathlib import Path

from harness import Andiamo, common_parser, describe_machine, geometry_cases, print_table


def compare(program: Path, matrix: Path, cores: int) -> list[str]:
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), str(cores))
    text = subprocess.check_output([program, matrix], env=os.environ | threads, text=True)
    ours, *layouts = (list(map(float, line.split())) for line in text.splitlines())
    theirs = [min(values) for values in zip(*layouts, strict=True)]
    units = (1e3, ".0f"), (1e3, ".1f"), (1e-6, ".0f"), (1, ".0e")
    return [
        f"{factor * one:{form}}, {factor * other:{form}}"
        for one, other, (factor, form) in zip(ours, theirs, units, strict=True)
    ]


def main() -> None:
    options = common_parser(__doc__).parse_args()
    print(describe_machine())
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        andiamo, matrix = Andiamo(options.andiamo, Path(folder)), Path(folder) / "matrix.bin"
        for case in geometry_cases(options.data)[1:]:
            dump = ["--", "-pc_type", "none", "-ksp_view_mat", f"binary:{matrix}"]
            andiamo.solve(*case.arguments, "--iterations", 0, *dump)
            for cores in (1, 2):
                figures = compare(options.andiamo.with_name("bench_cholmod"), matrix, cores)
                rows.append([case.name, cores, *figures])
    header = ["ours, CHOLMOD's", "cores", "set-up, ms", "solve, ms", "factor, MB", "residual"]
    print_table(header, rows)


if __name__ == "__main__":
    main()
