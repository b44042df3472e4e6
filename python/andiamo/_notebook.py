"""Shows meshes and results in a notebook, with the report's viewer."""

import html
import json
import os
import tempfile
from pathlib import Path

from ._library import BadInputError, FilePath, Owner, ThisRank, rank_and_size
from ._mesh import Mesh, MeshLike, as_mesh
from ._problem import Problem, write_report
from ._series import Frame, Series


class View:
    """What `show` returns. A notebook displays it; elsewhere, write it and open the file."""

    def __init__(self, page: str, height: int) -> None:
        self._page, self._height = page, height

    def write(self, path: FilePath) -> None:
        """As one HTML file, which works offline."""
        Path(path).write_text(self._page, encoding="utf-8")

    def _repr_html_(self) -> str:
        # The frame keeps the page's script and style apart from the notebook's.
        return (
            f'<iframe title="Andiamo viewer" sandbox="allow-scripts" '
            f'style="width: 100%; height: {self._height}px; border: 0" '
            f'srcdoc="{html.escape(self._page)}"></iframe>'
        )

    def __repr__(self) -> str:
        return "<View: a notebook displays it; elsewhere, call write('view.html')>"


def native_file_of(thing: Problem | Series | Frame | MeshLike, spare: Path) -> FilePath:
    """Writes to `spare` what is in no native file yet."""
    if isinstance(thing, Series):
        return thing._path
    if isinstance(thing, str | os.PathLike) and is_native(thing):
        return thing
    if isinstance(thing, list) and thing and isinstance(thing[0], Frame | Mesh):
        raise BadInputError("show takes no list: give frames() a path, and show the problem")
    if isinstance(thing, Frame):
        thing = thing.mesh
    source = thing if isinstance(thing, Problem) else as_mesh(thing, "show", ThisRank())
    if is_distributed(source):
        raise BadInputError("what is on several ranks cannot be shown; write it, and show the file")
    series = source._frames_path if isinstance(source, Problem) else None
    if series and is_native(series) and os.path.exists(series):
        return series
    source.write(spare)
    return spare


def is_native(path: FilePath) -> bool:
    return Path(path).suffix.lower() in (".vtkhdf", ".h5") and "%" not in Path(path).name


def is_distributed(thing: Owner) -> bool:
    return rank_and_size(thing._comm)[1] > 1


def show(
    thing: Problem | Series | Frame | MeshLike, field: str | None = None, *, height: int = 560
) -> View:
    """A picture to turn, zoom and play, for a notebook. A Mesh, Problem or Series that ends a cell
    shows itself in this way.

    Args:
        thing: a problem, with its verdict, before and after; a time series; or any mesh or file.
            A simulation plays if its frames were given a native path
        field: the field to colour by at first (default: the main one)
        height: of the picture in a notebook [pixels]
    """
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "view.html")
        write_report(native_file_of(thing, Path(folder, "view.vtkhdf")), path, comm=ThisRank())
        page = path.read_text(encoding="utf-8", errors="replace")
    if field is not None:
        check_field(page, field)
    # A time series holds no summary until its problem is written.
    summary = json.dumps(thing._summary()) if isinstance(thing, Problem) else None
    settings = json.dumps({"field": field, "summary": summary}).replace("<", "\\u003c")
    return View(f'{page}<script type="application/json" id="embedding">{settings}</script>', height)


def check_field(page: str, field: str) -> None:
    record = json.loads(page.rpartition('class="run">')[2].removesuffix("</script>\n"))
    shapes = record["drawings"][0]["shapes"]
    names = {each["name"] for shape in shapes for each in shape["fields"]} | {"plain"}
    if record["drawings"][0]["role"] in ("change", "frames"):
        names.add("displacement")
    if field not in names:
        raise BadInputError(f"field must be one of {', '.join(sorted(names))}, not {field!r}")


def html_of(thing: Problem | Series | MeshLike) -> str | None:
    """None makes a notebook fall back to the text."""
    if isinstance(thing, Owner) and (not thing._finalizer.alive or is_distributed(thing)):
        return None
    return show(thing)._repr_html_()
