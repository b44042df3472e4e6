"""Hard constraints, beside an earlier build."""

import tempfile
from pathlib import Path

from harness import Andiamo, Run, Word, common_parser, describe_machine, print_table


def problems(data: Path, andiamo: Andiamo) -> dict[str, list[Word]]:
    costa: list[Word] = [data / "costa/costa2k_poly.obj"]
    costa += ["--reference", data / "costa/costa2k_tri.obj"]
    bunny: list[Word] = [data / "bunny/bunny_poly.obj", "--reference", data / "bunny/bunny_ref.obj"]
    roof = andiamo.generate("roof", 40, ".obj")
    beam: list[Word] = [andiamo.generate("beam", 4, ".node"), "--pin-box", "-1,-1,-1,0,2,2"]
    beam += ["--stiffness", 20000, "--frames", 5]
    return {
        "costa, flat and free": ["planarize", *costa, "--hard", "planar", "--free"],
        "bunny, flat and free": ["planarize", *bunny, "--hard", "planar", "--free"],
        "roof, wires of one length": ["wiremesh", roof, "--hard", "edge"],
        "beam, 5 frames of fixed volumes": ["simulate", *beam, "--hard", "volume"],
        "costa, flat and kept": ["planarize", *costa, "--hard", "planar"],
        "roof, flat and kept": ["planarize", roof, "--hard", "planar"],
        "roof, by default": ["planarize", roof],
    }


def fastest(program: Andiamo, words: list[Word]) -> Run:
    return min((program.solve(*words, "--quiet") for _ in range(3)), key=lambda run: run.seconds)


def describe(run: Run) -> str:
    return f"{run.seconds:.2f} s, {run.summary['evaluations']}, {run.summary['energy']:.4g}"


def main() -> None:
    parser = common_parser(__doc__)
    parser.add_argument("--baseline", type=Path, required=True, help="the program of version 0.1.0")
    options = parser.parse_args()
    print(describe_machine())
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        andiamo, baseline = (Andiamo(p, Path(folder)) for p in (options.andiamo, options.baseline))
        for name, words in problems(options.data, andiamo).items():
            run = fastest(andiamo, words)
            if words[0] == "planarize" and "--free" not in words:  # 0.1.0 cannot keep a design.
                rows.append([name, describe(run), "", ""])
                continue
            earlier = fastest(baseline, [word for word in words if word != "--free"])
            ratio = f"{earlier.seconds / run.seconds:.1f}"
            rows.append([name, describe(run), describe(earlier), ratio])
    print_table(["time, local steps, energy", "Andiamo", "version 0.1.0", "ratio"], rows)


if __name__ == "__main__":
    main()
