"""Tessellations up to a million sites."""

import tempfile
from pathlib import Path

from harness import Andiamo, common_parser, describe_machine, print_table


def tessellate(andiamo: Andiamo, sites: int) -> list[object]:
    run = andiamo.solve(
        "cvt", andiamo.generate("octagon", 1, ".obj"), "--sites", sites, "--iterations", 20
    )
    seconds = run.summary["seconds"]["solve"] / run.summary["evaluations"]
    return [
        f"{sites:,}",
        f"{run.seconds:.2f} s",
        f"{1e6 * seconds / sites:.2f}",
        f"{run.summary['peak_memory_bytes'] / 1e6:.0f} MB",
    ]


def main() -> None:
    options = common_parser(__doc__).parse_args()
    print(describe_machine())
    with tempfile.TemporaryDirectory() as folder:
        andiamo = Andiamo(options.andiamo, Path(folder))
        print_table(
            ["sites", "20 iterations", "µs a site and step", "memory"],
            (tessellate(andiamo, 10**power) for power in (4, 5, 6)),
        )


if __name__ == "__main__":
    main()
