"""Solving a problem, and taking its result."""

from __future__ import annotations  # So that help() shows the types by their names.

import dataclasses
import itertools
import json
import math
import os
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple, Self, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from ._library import (
    Arguments,
    BadInputError,
    Communicator,
    Error,
    FilePath,
    Owner,
    Reals,
    callback,
    check,
    communicator,
    copy_of,
    ffi,
    glue,
    indices,
    lib,
    pending,
    rank_and_size,
    reals,
    text,
    whole,
)
from ._lock import lock
from ._mesh import Mesh, write_options
from ._parameters import options_of
from ._progress import Progress, ProgressLine
from ._series import Frame


@dataclasses.dataclass(frozen=True)
class Report:
    """How a solve ended. `time` is that of a simulation's last frame.

    `stop_reason` is "converged", "target_energy" or "frames" after a whole solve; "stalled" if no
    step lowers the energy; and "iterations", "cancelled" or "infeasible" if it fell short."""

    stop_reason: str
    energy: float
    residual: float
    evaluations: int
    initial_energy: float
    infeasibility: float
    iterations: int
    frames: int
    setup_seconds: float
    solve_seconds: float
    local_seconds: float
    global_seconds: float
    time: float = 0
    frames_cut_short: int = 0


class Statistics(NamedTuple):
    max: float
    mean: float


@dataclasses.dataclass(frozen=True)
class Measure:
    """A quality of the vertices or cells, such as flatness, at the start and in the result.

    The values are in the mesh's units. `unit` is what to divide them by for a relative figure, such
    as the mean edge length for `planarity`, which is a distance. `flatness` is relative already."""

    unit: float
    before: Statistics
    after: Statistics


class FrameOptions(TypedDict, total=False):
    count: int
    seconds: float
    path: FilePath
    every: int


class CheckpointOptions(TypedDict, total=False):
    """The file, and after how many iterations or frames it is written anew."""

    path: FilePath
    every: int


OnProgress = Callable[[Progress], bool | None]


def handles_of(vertices: ArrayLike, targets: ArrayLike) -> dict[str, Any]:
    listed, points = indices(vertices, "handles"), reals(targets, 3, "targets")
    if len(listed) != len(points):
        raise BadInputError(f"there are {len(points)} targets for {len(listed)} handles")
    return {"count": len(listed), "vertices": listed, "targets": points}


def members(kind: Any, *structures: Any) -> dict[str, Any]:
    names = [field.name for field in dataclasses.fields(kind)]
    return {name: getattr(each, name) for each in structures for name in names if name in dir(each)}


class Problem(Owner):
    """Made by planarize, deform, custom and their like, or by read or resume."""

    def __init__(self, make: Callable[[Any], int], *needs: object) -> None:
        out = ffi.new("AndiamoProblem **")
        status = make(out)
        self._own(out[0], lib.andiamo_problem_free, *needs)
        self._defaults = ffi.new("AndiamoSolveOptions *", lib.andiamo_default_solve_options())
        self._defaults.keep_history = True
        self._report: Report | None = None
        self._frames_path: str | None = None
        self._origin, self._time_limit, self._solving = "", math.inf, False
        self._last_frame = 0
        check(status)

    def _repr_html_(self) -> str | None:
        from ._notebook import html_of

        return html_of(self)

    def __repr__(self) -> str:
        report, state = self._report, "not solved"
        if report:
            state = f"{report.stop_reason} after {report.iterations} iterations"
            state += (
                f", at frame {report.frames}" if report.frames else f", energy {report.energy:.6g}"
            )
        return f"<Problem {self._origin}: {state if self._finalizer.alive else 'closed'}>"

    @property
    def _pointer(self) -> Any:
        with lock.held():  # Another thread's solve has ended by then.
            if self._solving:
                raise Error(
                    "a problem cannot be used in a callback of its own solve; to see it change, "
                    "loop over frames(), step() or short solves"
                )
            return super()._pointer

    @classmethod
    def read(cls, path: FilePath) -> Self:
        """From a problem file, on all ranks. Its settings become the defaults of solve.

        The file's `output` is not written: call write, or give solve a checkpoint or a path."""
        options, limit = ffi.new("AndiamoSolveOptions *"), ffi.new("double *")
        made, message = ffi.new("AndiamoProblem **"), ffi.new("char **")
        communicator(None)
        check(glue.glue_read_problem(os.fsencode(path), made, options, limit, message), message[0])

        def deliver(out: Any) -> int:
            out[0] = made[0]
            return 0

        problem = cls(deliver, None)
        options.keep_history = True
        problem._defaults, problem._time_limit, problem._origin = options, limit[0], f"of {path}"
        problem._last_frame = options.frames.count
        return problem

    @classmethod
    def resume(cls, path: FilePath, *, comm: Communicator | None = None) -> Self:
        """Its solves start from the options of the solve that wrote the checkpoint. So they extend
        that run's time series and replace its checkpoint, unless they are given other paths.

        The program resumes the same file, on any number of ranks. So a run that was set up here
        becomes a SLURM job: `srun andiamo resume run.h5 --frames 900 -o run.vtkhdf`."""
        mesh, saved = ffi.new("AndiamoMesh **"), ffi.new("AndiamoSolveOptions *")
        problem = cls(
            lambda out: lib.andiamo_resume(communicator(comm), os.fsencode(path), mesh, out, saved),
            comm,
        )
        lib.andiamo_mesh_free(mesh[0])
        problem._defaults, problem._origin = saved, f"resumed from {path}"
        return problem

    def _run(self, function: Any, given: dict[str, Any]) -> Report:
        values = given | {"self": None}
        on_progress, limit = values["on_progress"], values.pop("time_limit", None)
        if not isinstance(limit, Real | None):
            raise BadInputError(f"time_limit must be a number of seconds, not {limit!r:.40}")
        if on_progress is not None and not callable(on_progress):
            raise BadInputError(f"on_progress must be a function, not {on_progress!r:.40}")
        deadline = time.monotonic() + (self._time_limit if limit is None else float(limit))
        wanted = values.pop("progress", False)
        line = ProgressLine(wanted if rank_and_size(self._comm)[0] == 0 else False)

        def watch(state: Any, _: Any) -> bool:
            # It is always called, since Python notices Ctrl-C only while it runs.
            progress = Progress(**members(Progress, state))
            line.update(progress)
            verdict = on_progress(progress) if on_progress else None
            failed = any(not isinstance(item, Warning) for item in pending)
            return (verdict is None or bool(verdict)) and not failed and time.monotonic() < deadline

        values["on_progress"] = callback("AndiamoProgressCallback *", watch)
        if not isinstance(given["frames"], Mapping):
            values["frame_count"] = values.pop("frames")
        if not isinstance(given["checkpoint"], Mapping | None):
            values["checkpoint"] = {"path": given["checkpoint"]}
        arguments, report = Arguments(), ffi.new("AndiamoSolveReport *")
        options = options_of(arguments, "solve", values, self._defaults[0])
        with lock.held():
            pointer = self._pointer
            try:
                self._solving = True
                status = function(pointer, options, report)
            finally:
                self._solving = False
                line.clear()
        check(status)
        figures = members(Report, report.last, report)
        figures["stop_reason"] = text(lib.andiamo_stop_reason_name(report.stop_reason))
        self._report = Report(**figures)
        written = options.frames.path if report.frames else None
        self._frames_path = os.path.abspath(text(written)) if written else None
        return self._report

    def solve(
        self,
        *,
        frames: int | FrameOptions | None = None,
        time_limit: float | None = None,
        progress: bool | None = None,
        checkpoint: FilePath | CheckpointOptions | None = None,
        on_progress: OnProgress | None = None,
        keep_history: bool | None = None,
        # Generated from the table "solve":
        method: str | None = None,
        safeguard: str | None = None,
        window: int | None = None,
        mixing: float | str | None = None,
        global_step: str | None = None,
        max_iterations: int | None = None,
        tolerance: float | None = None,
        energy_tolerance: float | None = None,
        target_energy: float | None = None,
        hard_tolerance: float | None = None,
        frame_every: int | None = None,
        frame_seconds: float | None = None,
        checkpoint_every: int | None = None,
    ) -> Report:
        """Starts where the last solve ended. After read or resume, the defaults are the file's.

        Args:
            frames: the frame that a simulation ends with. To write the frames as well:
                {"count": 90, "path": "run.vtkhdf"}
            time_limit: stop after this long, as "cancelled" [s] (default: no limit)
            progress: show the energy on standard error (default: after a second, if that is a
                terminal or a notebook)
            checkpoint: the file to save the run in when it stops
            on_progress: called after every iteration; it returns False to stop
            keep_history: whether native results get a row for each iteration (default: True)

        Settings:
            method: how the iteration is accelerated: "auto", "anderson", "plain", "lbfgs",
                "chebyshev", "aqp", "newton", "cm" (default: "auto")
            safeguard: what an iterate of anderson must be lower than: "auto", "previous", "plain",
                "none" (default: "auto")
            window: the length of the method's history (default: the method's own)
            mixing: the method's mixing parameter, or 'adaptive' (default: the method's own)
            global_step: the linear solver: "auto", "direct", "multigrid", "jacobi" (default:
                "auto")
            max_iterations: stop after this many iterations (of a frame); 0 only evaluates the start
                (default: no limit)
            tolerance: stop at a residual under this; 0 for never (default: 1e-8, in a frame 1e-9)
            energy_tolerance: stop when an iteration gains less than this share of the energy
                (default: 0)
            target_energy: stop at the first energy at or under this [energy] (default: none)
            hard_tolerance: how far a hard constraint may be off [mean edge length] (default: 1e-6)
            frame_every: write only the frames that this divides (default: 1)
            frame_seconds: the most computing time for one frame [s] (default: no limit)
            checkpoint_every: also save after every so many iterations, or frames; 0 for never
                (default: 0)
        """
        report = self._run(lib.andiamo_solve, locals())
        if frames is None and (report.stop_reason, report.frames) == ("frames", 0):
            raise BadInputError("a simulation needs its length: solve(frames=90), or frames(90)")
        if frames and report.frames == 0 and report.stop_reason not in ("frames", "cancelled"):
            warnings.warn("the problem is static, so frames has no effect", stacklevel=2)
        return report

    def frames(
        self,
        count: int | None = None,
        *,
        path: FilePath | None = None,
        checkpoint: FilePath | CheckpointOptions | None = None,
        on_progress: OnProgress | None = None,
        # Generated from the table "solve":
        method: str | None = None,
        safeguard: str | None = None,
        window: int | None = None,
        mixing: float | str | None = None,
        global_step: str | None = None,
        max_iterations: int | None = None,
        tolerance: float | None = None,
        energy_tolerance: float | None = None,
        target_energy: float | None = None,
        hard_tolerance: float | None = None,
        frame_every: int | None = None,
        frame_seconds: float | None = None,
        checkpoint_every: int | None = None,
    ) -> Iterator[Frame]:
        """Simulates the next frames, one for each turn of a loop.

        Args:
            count: how many (default: up to a problem file's last, or else without end)
            path: where to write the frames as well; any obstacles go to obstacles-NAME beside it.
                The other keywords are those of solve.
        """
        given = dict(locals())
        del given["count"], given["path"]
        given["frames"] = None if path is None else {"path": path}
        if count is not None and whole(count, "count") < 0:
            raise BadInputError(f"count must not be negative, as {count} is")
        if count is None and self._last_frame:
            count = self._last_frame - (self._report.frames if self._report else 0)
        for _ in itertools.count() if count is None else range(count):
            report = self._run(lib.andiamo_step, given)
            if report.stop_reason == "cancelled":
                return
            if report.frames == 0:
                raise BadInputError("the problem is static, so it has no frames")
            yield Frame(report.time, self.result())

    def step(
        self,
        *,
        frames: FrameOptions | None = None,
        checkpoint: FilePath | CheckpointOptions | None = None,
        on_progress: OnProgress | None = None,
        keep_history: bool | None = None,
        # Generated from the table "solve":
        method: str | None = None,
        safeguard: str | None = None,
        window: int | None = None,
        mixing: float | str | None = None,
        global_step: str | None = None,
        max_iterations: int | None = None,
        tolerance: float | None = None,
        energy_tolerance: float | None = None,
        target_energy: float | None = None,
        hard_tolerance: float | None = None,
        frame_every: int | None = None,
        frame_seconds: float | None = None,
        checkpoint_every: int | None = None,
    ) -> Report:
        """The next frame of a simulation, or one iteration of any other problem. The keywords are
        those of solve."""
        return self._run(lib.andiamo_step, locals())

    def move_handles(self, vertices: ArrayLike, targets: ArrayLike) -> None:
        """For the next solve. Nothing is set up again."""
        arguments = Arguments()
        check(
            lib.andiamo_move_handles(
                self._pointer, arguments.new("AndiamoHandles", **handles_of(vertices, targets))
            )
        )

    def result(self) -> Mesh:
        """The current solution, with a field for each measure."""
        quality = ffi.new("AndiamoQuality *")
        return Mesh._made_by(
            lambda out: lib.andiamo_get_result(self._pointer, out, quality), *self._needs
        )

    def voronoi_cells(self) -> Mesh:
        """Of a cvt: the cell of each site, clipped to the domain."""
        return Mesh._made_by(
            lambda out: lib.andiamo_get_voronoi_cells(self._pointer, out), *self._needs
        )

    def _measure(self) -> Any:
        quality = ffi.new("AndiamoQuality *")
        check(lib.andiamo_get_result(self._pointer, ffi.NULL, quality))
        return quality

    def figures(self) -> dict[str, float]:
        """Numbers about the whole result, such as these:

        area_ratio: its area over that at the start
        rim_drift: how far the boundary has moved [mean edge length]
        faces_over, inverted_cells: counts
        seam_length: over the radius of a disc of the same area
        packing: the share of their bounding rectangle that the charts cover"""
        quality = self._measure()
        return {text(each.name): each.value for each in quality.figures[0 : quality.figure_count]}

    def totals(self) -> dict[str, Reals]:
        """Of real materials: energies, momentum and reactions, with a value for each frame."""
        totals = lib.andiamo_get_totals(self._pointer)
        values = copy_of(totals.values, totals.row_count * totals.column_count, np.float64)
        count = totals.column_count
        return {text(totals.names[k]): values[k::count] for k in range(count)}

    def quality(self) -> dict[str, Measure]:
        """The worst and the mean of each measure. result() has them as fields."""
        quality = self._measure()
        return {
            text(each.name): Measure(
                each.unit,
                Statistics(each.before.max, each.before.mean),
                Statistics(each.after.max, each.after.mean),
            )
            for each in quality.measures[0 : quality.count]
        }

    def _summary(self) -> dict[str, Any]:
        summary = dataclasses.asdict(self._report) if self._report else {}
        seconds = {
            name: summary.pop(f"{name}_seconds", 0)
            for name in ("setup", "solve", "local", "global")
        }
        rest = seconds["solve"] - seconds["local"] - seconds["global"]
        summary |= {"seconds": seconds, "solve_seconds": seconds | {"method": rest}}
        summary["quality"] = {
            name: {"before": each.before._asdict(), "after": each.after._asdict()}
            for name, each in self.quality().items()
        }
        return summary | {"figures": self.figures(), "faults": text(self._measure().faults)}

    def write(
        self, path: FilePath, *, ascii: bool = False, parts: int = 1, millimetres: float = 1
    ) -> None:
        """The result, as Mesh.write. A native file also gets what a report shows."""
        summary = self._summary()
        with self.result() as result:
            check(
                lib.andiamo_write_result(
                    self._pointer,
                    result._pointer,
                    os.fsencode(path),
                    write_options(ascii, parts, millimetres),
                    json.dumps(summary).encode(),
                )
            )


def write_report(
    results: FilePath | Sequence[FilePath], path: FilePath, *, comm: Communicator | None = None
) -> None:
    """One HTML page of native results."""
    several = isinstance(results, Iterable) and not isinstance(results, str)
    named: Any = results if several else [results]
    try:
        paths = [ffi.new("char[]", os.fsencode(result)) for result in named]
    except TypeError:
        raise BadInputError('results must be paths; first problem.write("a.vtkhdf")') from None
    check(lib.andiamo_write_report(communicator(comm), len(paths), paths, os.fsencode(path)))
