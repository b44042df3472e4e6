"""Shows a long solve's progress on one line that updates."""

import dataclasses
import sys
import time

QUIET_SECONDS = 1.0
INTERVAL_SECONDS = 0.2


@dataclasses.dataclass(frozen=True)
class Progress:
    """The state after an iteration. Counts and seconds are totals, but for the iteration, which is
    that of its frame."""

    frame: int
    iteration: int
    evaluations: int
    rejected: int
    seconds: float
    energy: float
    residual: float


def is_watched() -> bool:
    """Whether standard error is a terminal or a notebook's cell."""
    in_notebook = type(sys.stderr).__module__.startswith(("ipykernel", "google.colab"))
    return in_notebook or (sys.stderr is not None and sys.stderr.isatty())


class ProgressLine:
    def __init__(self, wanted: bool | None) -> None:
        """With None it appears only where someone watches, and only if the solve takes a while."""
        self._shown = is_watched() if wanted is None else wanted
        self._due = time.monotonic() + (0 if wanted else QUIET_SECONDS)
        self._width = 0

    def update(self, progress: Progress) -> None:
        if not self._shown or time.monotonic() < self._due:
            return
        self._due = time.monotonic() + INTERVAL_SECONDS
        line = f"frame {progress.frame}  " * (progress.frame > 0) + (
            f"iteration {progress.iteration}  energy {progress.energy:.10g}  "
            f"residual {progress.residual:.2e}  {progress.seconds:.1f} s"
        )
        self._width = max(self._width, len(line))
        print(f"\r{line:{self._width}}", end="", file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self._width:
            print(f"\r{'':{self._width}}\r", end="", file=sys.stderr, flush=True)
