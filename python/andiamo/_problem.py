"""Solving a problem, and taking its result."""

import dataclasses
import json
import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Self, TypedDict

from numpy.typing import ArrayLike

from ._library import (
    Arguments,
    BadInputError,
    Communicator,
    FilePath,
    Owner,
    callback,
    check,
    communicator,
    ffi,
    indices,
    lib,
    pending,
    reals,
    text,
)
from ._mesh import Mesh, write_options
from ._parameters import options_of


@dataclasses.dataclass(frozen=True)
class Progress:
    frame: int
    iteration: int
    evaluations: int
    rejected: int
    seconds: float
    energy: float
    residual: float


@dataclasses.dataclass(frozen=True)
class Report:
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


class Statistics(NamedTuple):
    max: float
    mean: float


@dataclasses.dataclass(frozen=True)
class Measure:
    unit: float
    before: Statistics
    after: Statistics


class FrameOptions(TypedDict, total=False):
    count: int
    seconds: float
    path: FilePath
    every: int


class CheckpointOptions(TypedDict, total=False):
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
    """Made by planarize, deform, custom and their like, or by resume."""

    def __init__(self, make: Callable[[Any], int], *needs: object) -> None:
        out = ffi.new("AndiamoProblem **")
        status = make(out)
        self._own(out[0], lib.andiamo_problem_free, *needs)
        self._defaults = ffi.new("AndiamoSolveOptions *", lib.andiamo_default_solve_options())
        self._defaults.keep_history = True
        self._report: Report | None = None
        check(status)

    @classmethod
    def resume(cls, path: FilePath, *, comm: Communicator | None = None) -> Self:
        """Its solves start from the options of the solve that wrote the checkpoint."""
        mesh, saved = ffi.new("AndiamoMesh **"), ffi.new("AndiamoSolveOptions *")
        problem = cls(
            lambda out: lib.andiamo_resume(communicator(comm), os.fsencode(path), mesh, out, saved),
            comm,
        )
        lib.andiamo_mesh_free(mesh[0])
        problem._defaults = saved
        return problem

    def _run(self, function: Any, given: dict[str, Any]) -> Report:
        on_progress = given["on_progress"]

        def watch(progress: Any, _: Any) -> bool:
            # Always there, so that Ctrl-C is noticed.
            verdict = on_progress(Progress(**members(Progress, progress))) if on_progress else None
            return (verdict is None or bool(verdict)) and all(
                isinstance(item, Warning) for item in pending
            )

        values = given | {"on_progress": callback("AndiamoProgressCallback *", watch), "self": None}
        if not isinstance(given.get("frames"), Mapping):
            values["frame_count"] = values.pop("frames", None)
        if not isinstance(given["checkpoint"], Mapping | None):
            values["checkpoint"] = {"path": given["checkpoint"]}
        arguments, report = Arguments(), ffi.new("AndiamoSolveReport *")
        options = options_of(arguments, "solve", values, self._defaults[0])
        check(function(self._pointer, options, report))
        figures = members(Report, report.last, report)
        figures["stop_reason"] = text(lib.andiamo_stop_reason_name(report.stop_reason))
        self._report = Report(**figures)
        return self._report

    def solve(
        self,
        *,
        frames: int | FrameOptions | None = None,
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
        target_energy: float | None = None,
        hard_tolerance: float | None = None,
        frame_every: int | None = None,
        frame_seconds: float | None = None,
        checkpoint_every: int | None = None,
    ) -> Report:
        """Starts where the last solve ended. After resume, the defaults are the checkpoint's.

        Args:
            frames: the frame that a simulation ends with. To write the frames as well:
                {"count": 90, "path": "run.vtkhdf"}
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
            target_energy: stop at the first energy at or under this [energy] (default: none)
            hard_tolerance: how far a hard constraint may be off [mean edge length] (default: 1e-6)
            frame_every: write only the frames that this divides (default: 1)
            frame_seconds: the most computing time for one frame [s] (default: no limit)
            checkpoint_every: also save after every so many iterations, or frames; 0 for never
                (default: 0)
        """
        return self._run(lib.andiamo_solve, locals())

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
        return Mesh._made_by(
            lambda out: lib.andiamo_get_voronoi_cells(self._pointer, out), *self._needs
        )

    def _measure(self) -> Any:
        quality = ffi.new("AndiamoQuality *")
        check(lib.andiamo_get_result(self._pointer, ffi.NULL, quality))
        return quality

    def figures(self) -> dict[str, float]:
        """Numbers about the whole result, such as area_ratio and inverted_cells."""
        quality = self._measure()
        return {text(each.name): each.value for each in quality.figures[0 : quality.figure_count]}

    def quality(self) -> dict[str, Measure]:
        quality = self._measure()
        return {
            text(each.name): Measure(
                each.unit,
                Statistics(each.before.max, each.before.mean),
                Statistics(each.after.max, each.after.mean),
            )
            for each in quality.measures[0 : quality.count]
        }

    def write(self, path: FilePath, *, ascii: bool = False, parts: int = 1) -> None:
        """The result. A native file also gets what a report shows."""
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
        summary["figures"] = self.figures()
        with self.result() as result:
            check(
                lib.andiamo_write_result(
                    self._pointer,
                    result._pointer,
                    os.fsencode(path),
                    write_options(ascii, parts),
                    json.dumps(summary).encode(),
                )
            )


def write_report(
    results: Sequence[FilePath], path: FilePath, *, comm: Communicator | None = None
) -> None:
    """One HTML page of native results."""
    paths = [ffi.new("char[]", os.fsencode(result)) for result in results]
    check(lib.andiamo_write_report(communicator(comm), len(paths), paths, os.fsencode(path)))
