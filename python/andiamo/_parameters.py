"""Sets the fields of C structures through the library's tables of parameters."""

import itertools
import operator
from collections.abc import Mapping
from typing import Any

from ._library import Arguments, BadInputError, choice, ffi, lib, reals, text, vector
from ._mesh import as_mesh

C_TYPES = {
    lib.ANDIAMO_PARAMETER_REAL: "double",
    lib.ANDIAMO_PARAMETER_WEIGHT: "double",
    lib.ANDIAMO_PARAMETER_FLAG: "bool",
    lib.ANDIAMO_PARAMETER_HARD: "bool",
    lib.ANDIAMO_PARAMETER_INT: "int",
    lib.ANDIAMO_PARAMETER_INT64: "int64_t",
    lib.ANDIAMO_PARAMETER_CHOICE: "int",
    lib.ANDIAMO_PARAMETER_TEXT: "char *",
    lib.ANDIAMO_PARAMETER_ROWS: "double *",
}


def rows_of(table: Any) -> dict[str, Any]:
    rows = itertools.takewhile(lambda row: row.name, (table + i for i in itertools.count()))
    return {text(row.name): row for row in rows}


def settings_of(options: str) -> dict[str, Any]:
    return rows_of(lib.andiamo_parameters(options.encode()))


def set_parameter(arguments: Arguments, row: Any, structure: Any, value: Any) -> None:
    """The library checks the range when it gets the structure."""
    name, kind, start = text(row.name), C_TYPES[row.type], ffi.cast("char *", structure)
    field = ffi.cast(f"{kind} *", start + row.offset)
    if row.choice_name:
        field[0] = choice(row.choice_name, value, name)
    elif row.type == lib.ANDIAMO_PARAMETER_ROWS:
        rows = reals(value, row.count, name)
        field[0] = arguments.convert(rows)
        ffi.cast("int *", start + row.length_offset)[0] = len(rows)
    elif row.count > 1:
        field[0 : row.count] = vector(value, row.count, name)
    elif row.word and isinstance(value, str) and value == text(row.word):
        field[0] = -1
    else:
        convert: Any = {"double": float, "bool": flag, "char *": arguments.convert}
        try:
            field[0] = convert.get(kind, operator.index)(value)
        except (TypeError, ValueError, OverflowError):
            expected = {"double": "a number", "bool": "True or False", "char *": "a text"}
            wanted = expected.get(kind, "a whole number")
            raise BadInputError(f"{name} must be {wanted}, not {value!r}") from None


def flag(value: Any) -> bool:
    return bool([False, True].index(value))


def options_of(
    arguments: Arguments, kind: str, values: Mapping[str, Any], start: Any = None
) -> Any:
    """A pointer to an option structure. A value of None leaves its field at the default."""
    rows = settings_of(kind) if kind != "custom" else {}
    given = {name: value for name, value in values.items() if value is not None}
    structure = f"Andiamo{kind.title()}Options"
    for name, field in ffi.typeof(structure).fields:
        if name in given and field.type is ffi.typeof("AndiamoMesh *"):
            given[name] = arguments.keep(as_mesh(given[name], name, arguments.comm))
    options = arguments.new(
        structure,
        start or getattr(lib, f"andiamo_default_{kind}_options")(),
        **{name: value for name, value in given.items() if name not in rows},
    )
    for name in given.keys() & rows.keys():
        set_parameter(arguments, rows[name], options, given[name])
    return options
