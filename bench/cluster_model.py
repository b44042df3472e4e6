"""A model of a multigrid iteration on a cluster, from the counts of runs on one machine.

Nothing here has run on a cluster. The network and the imbalance are assumptions."""

import math
from dataclasses import dataclass

from harness import Run, print_table

SECONDS_PER_MESSAGE = 5e-6  # With packing; a rank's messages go one after the other.
BYTES_PER_SECOND = 4e8  # A rank's share of its node's link.
IMBALANCE = 1.03


@dataclass
class Counts:
    """For one rank and one iteration."""

    ranks: int
    messages: float
    bytes: float
    reductions: float

    @staticmethod
    def of(run: Run) -> "Counts":
        ranks, iterations = run.summary["ranks"], run.summary["iterations"]
        sent = run.summary["communication"]
        each = ranks * iterations
        return Counts(
            ranks, sent["messages"] / each, sent["bytes"] / each, sent["reductions"] / iterations
        )


def iteration_parts(alone: Run, spread: Run, vertices: float, ranks: int) -> dict[str, float]:
    """Seconds. Messages grow with the levels, and bytes with the rim of a rank's part."""
    counts, measured = Counts.of(spread), spread.summary["vertices"]
    rim = math.sqrt(vertices / ranks / (measured / counts.ranks))
    work = alone.iteration_seconds * vertices / measured / ranks
    levels = math.log(vertices / 50) / math.log(measured / 50)
    return {
        "work": work,
        "imbalance": (IMBALANCE - 1) * work,
        "halo latency": counts.messages * levels * SECONDS_PER_MESSAGE,
        "halo bandwidth": counts.bytes * rim / BYTES_PER_SECOND,
        "reductions": counts.reductions * 2 * math.log2(ranks) * SECONDS_PER_MESSAGE,
    }


def report_model(alone: Run, spread: Run) -> None:
    rank_counts = (64, 256, 1024, 4096)
    rows = []
    for vertices in (1e7, 1e8, 1e9):
        row = [f"{vertices:,.0f}"]
        for ranks in rank_counts:
            parts = iteration_parts(alone, spread, vertices, ranks)
            efficiency = parts["work"] / sum(parts.values())
            row.append(f"{efficiency:.0%} ({max(list(parts)[1:], key=parts.__getitem__)})")
        rows.append(row)
    header = ["MODEL: efficiency (largest loss)", *(f"{ranks} ranks" for ranks in rank_counts)]
    print_table(header, rows)
