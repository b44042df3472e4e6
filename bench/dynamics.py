"""The first frame of a solid and of a cloth under each method, what a frame's iteration costs
against one of `deform`, and whether memory grows with the frames."""

import tempfile
from pathlib import Path
from statistics import median

from harness import METHODS, Andiamo, Run, Word, common_parser, describe_machine, print_table

REPEATS = 7
MOST_ITERATIONS = 5000


def scenes(andiamo: Andiamo, data: Path) -> dict[str, list[Word]]:
    solid: list[Word] = [data / "armadillo/armadillo.node", "--density", 40]
    solid += ["--pins", data / "armadillo/armadilloH.txt"]
    cloth: list[Word] = [andiamo.generate("sheet", 100, ".obj"), "--gravity", "0,-9.8,-1"]
    cloth += ["--pin-box", "-1,-1,0.499,1,1,1"]
    return {
        "armadillo, K = 2236": ["simulate", *solid, "--stiffness", 2236],
        "armadillo, K = 22360": ["simulate", *solid, "--stiffness", 22360],
        "cloth, 10K vertices": ["simulate", *cloth],
    }


def report_first_frames(andiamo: Andiamo, problems: dict[str, list[Word]]) -> None:
    """To a common energy: at one residual the methods are not equally far from the minimum."""

    def cell(words: list[Word], target: float) -> str:
        runs = [andiamo.solve(*words, "--target-energy", target).summary for _ in range(3)]
        seconds = median(run["seconds"]["solve"] for run in runs)
        over = "over " if runs[0]["energy"] > target else ""
        return f"{over}{runs[0]['evaluations']}, {1e3 * seconds:.0f} ms"

    rows = []
    for name, scene in problems.items():
        words = [*scene, "--frames", 1, "--iterations", MOST_ITERATIONS]
        target = andiamo.solve(*words, "--tolerance", 0).summary["energy"] * (1 + 1e-6)
        rows.append([name, *(cell([*words, *method], target) for method in METHODS.values())])
    print_table(["first frame: local steps, time", *METHODS], rows)


def step_seconds(run: Run) -> float:
    return float(run.summary["seconds"]["solve"] / run.summary["evaluations"])


def report_iteration_cost(andiamo: Andiamo, data: Path, solid: list[Word]) -> None:
    folder = data / "armadillo"
    deform: list[Word] = ["deform", folder / "armadillo.node", "--handles", folder / "pose.txt"]
    variants: dict[str, list[Word]] = {
        "deform": deform,
        "simulate": [*solid, "--frames", 10],
        "simulate, with a ground": [*solid, "--frames", 3, "--ground", -1],
        "simulate, with volume": [*solid, "--frames", 3, "--weight", "volume=2236"],
    }
    rounds = [
        [step_seconds(andiamo.solve(*words)) for words in variants.values()] for _ in range(REPEATS)
    ]
    rows = (
        [
            name,
            f"{1e3 * median(r[i] for r in rounds):.2f}",
            f"{median(r[i] / r[0] for r in rounds):.2f}",
        ]
        for i, name in enumerate(variants)
    )
    print_table(["armadillo", "ms an iteration", "over `deform`"], rows)


def report_memory(andiamo: Andiamo) -> None:
    words: list[Word] = ["simulate", andiamo.generate("sheet", 20, ".obj"), "--ground", -0.1]
    words += ["--iterations", 10, "--checkpoint", andiamo.folder / "checkpoint.h5"]
    rows = []
    for frames in (1000, 20000):
        run = andiamo.solve(*words, "--frames", frames)
        rows.append([frames, f"{run.summary['peak_memory_bytes'] / 1e6:.1f} MB"])
    print_table(["frames, with history and checkpoint", "peak memory"], rows)


def main() -> None:
    options = common_parser(__doc__).parse_args()
    print(describe_machine())
    with tempfile.TemporaryDirectory() as folder:
        andiamo = Andiamo(options.andiamo, Path(folder))
        problems = scenes(andiamo, options.data)
        report_first_frames(andiamo, problems)
        report_iteration_cost(andiamo, options.data, problems["armadillo, K = 2236"])
        report_memory(andiamo)


if __name__ == "__main__":
    main()
