"""Exactly flat faces on the real facades, accelerated and not."""

import tempfile
from pathlib import Path

from harness import Andiamo, Run, Word, common_parser, describe_machine, print_table

MESHES = {
    "costa": ("costa2k_poly.obj", "costa2k_tri.obj"),
    "bunny": ("bunny_poly.obj", "bunny_ref.obj"),
}
PLAIN_ALLOWANCE = 5  # Times the iterations of auto.


def describe(name: str, run: Run) -> list[str]:
    summary, quality = run.summary, run.summary["quality"]
    over = "" if summary["stop_reason"] == "converged" else "over "
    distance = quality["reference_distance"]["after"]
    return [
        f"{name}, {summary['settings']['method']}",
        f"{over}{summary['iterations']}",
        f"{over}{run.seconds:.1f} s",
        f"{quality['planarity']['after']['max']:.1e}",
        f"{distance['max']:.3f}, {distance['mean']:.4f}",
    ]


def main() -> None:
    options = common_parser(__doc__).parse_args()
    print(describe_machine())
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        andiamo = Andiamo(options.andiamo, Path(folder))
        for name, files in MESHES.items():
            mesh, reference = (options.data / name / file for file in files)
            words: list[Word] = ["planarize", mesh, "--reference", reference, "--hard", "planar"]
            words += ["--free"]
            auto = andiamo.solve(*words)
            limit = PLAIN_ALLOWANCE * auto.summary["iterations"]
            plain = andiamo.solve(*words, "--method", "plain", "--iterations", limit)
            rows += [describe(name, auto), describe(name, plain)]
    print_table(
        ["`--hard planar`", "iterations", "time", "worst planarity", "distance: worst, mean"], rows
    )


if __name__ == "__main__":
    main()
