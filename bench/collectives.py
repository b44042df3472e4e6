"""The collective calls of an iteration, with PETSc's and the program's, counted through PMPI."""

import os
import tempfile
from pathlib import Path

from harness import Andiamo, Word, common_parser, print_table

ITERATIONS = 10, 30


def main() -> None:
    options = common_parser(__doc__).parse_args()
    os.environ["LD_PRELOAD"] = str(options.andiamo.parents[1] / "lib/libbench_count_collectives.so")
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        andiamo = Andiamo(options.andiamo, Path(folder))
        words: list[Word] = ["wiremesh", andiamo.generate("roof", 60, ".obj"), "--method", "plain"]
        words += ["-o", andiamo.folder / "wires.vtu"]
        for step in ("direct", "multigrid", "jacobi"):
            few, many = (
                int(andiamo.call(*words, "--global", step, "--iterations", n, ranks=2).split()[-1])
                for n in ITERATIONS
            )
            rows.append([step, f"{(many - few) / (ITERATIONS[1] - ITERATIONS[0]):.1f}"])
    print_table(["global step", "collective calls an iteration"], rows)


if __name__ == "__main__":
    main()
