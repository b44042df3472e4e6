"""Continuous collision detection on public sample queries, against their exact answers.

QUERIES is a copy of github.com/Continuous-Collision-Detection/Sample-Queries. Build the target
bench_sweep_queries first. The exit status is 1 if a collision is missed.
"""

import argparse
import subprocess
import sys
from pathlib import Path

import numpy as np


def count_answers(program: Path, files: list[Path]) -> list[int]:
    """Return the queries, collisions, missed collisions and false alarms."""
    queries, truths = [], []
    for file in files:
        rows = [[int(word) for word in line.split(",")] for line in file.read_text().split()]
        for first in range(0, len(rows), 8):
            points = [row[k] / row[k + 1] for row in rows[first : first + 8] for k in (0, 2, 4)]
            queries.append([file.parent.name == "edge-edge", *points])
            truths.append(rows[first][6] == 1)
    given = np.array(queries, float).tobytes()
    done = subprocess.run([program], input=given, capture_output=True, check=True)
    found, right = np.frombuffer(done.stdout, "S1") == b"1", np.array(truths)
    return [len(right), int(right.sum()), int((right & ~found).sum()), int((found & ~right).sum())]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("queries", type=Path)
    parser.add_argument("--program", type=Path, default=Path("build/bin/bench_sweep_queries"))
    arguments = parser.parse_args()
    sets = {folder.name: sorted(folder.glob("*/*.csv")) for folder in arguments.queries.iterdir()}
    rows = {
        name: count_answers(arguments.program, sets[name]) for name in sorted(sets) if sets[name]
    }
    if not rows:
        sys.exit(f"{arguments.queries}: holds no queries")
    rows["all"] = np.sum(list(rows.values()), axis=0).tolist()
    print("| set | queries | collisions | missed | false alarms |\n|---|---|---|---|---|")
    for name, counts in rows.items():
        print("|", " | ".join([name, *map(str, counts)]), "|")
    sys.exit(rows["all"][2] > 0)


if __name__ == "__main__":
    main()
