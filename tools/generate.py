"""Writes what follows from the tables of settings: the Python keywords and docs/options.md.

It reads the tables from a build that is up to date."""

import argparse
import importlib
import itertools
import re
import subprocess
import sys
import tempfile
import textwrap
from fractions import Fraction
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
WIDTH = 100

# A function whose last keywords are generated, up to the end of its docstring.
FUNCTION = re.compile(
    r"(?P<own>^ *def \w+\(\n(?: +[\w*].*\n)*?"
    r'(?P<indent> +)# Generated from the table "(?P<table>\w+)":(?P<only>.*)\n)'
    r'(?s:.*?)(?P<rest>^ *\) -> .*\n +"""(?s:.*?)""")',
    re.MULTILINE,
)
OPTION = re.compile(
    r"  (?P<usage>--\w\S*(?: \S+)?)  +(?P<help>.*?)(?: \[(?P<unit>[^]]*)\])?"
    r"(?: \(default: (?P<default>.*)\))?(?: \{(?P<key>.*)\})?"
)

INTRODUCTION = """\
# Options

Every option, under the commands that take it. A key is the option's place in a
[problem file](problems.md). Units are dimensions: any consistent set will do.
`./quickstart generate` writes this page from the program's help.
"""


def number(value: float) -> str:
    near = Fraction(value).limit_denominator(1000)
    return (
        f"{value:g}" if float(f"{value:g}") == value else f"{near.numerator} / {near.denominator}"
    )


class Keyword:
    """One row of a table, as Python spells it."""

    def __init__(self, package: Any, row: Any) -> None:
        text, lib, kind = package.text, package.lib, package.C_TYPES[row.type]
        self.name = text(row.name)
        self.help = text(row.help) + (f" [{text(row.unit)}]" if row.unit else "")
        self.default, self.shown = "None", text(row.automatic) if row.automatic else ""
        self.type = {"double": "float", "bool": "bool", "char *": "str"}.get(kind, "int")
        if row.choice_name:
            names = itertools.takewhile(bool, map(row.choice_name, itertools.count()))
            choices = [f'"{text(name)}"' for name in names]
            self.type, self.default = "str", choices[int(row.defaults[0])]
            self.help += f": {', '.join(choices)}"
        elif row.type == lib.ANDIAMO_PARAMETER_ROWS:
            self.type, self.default = "ArrayLike", "()"
            self.help += f"; rows of {row.count} numbers"
        elif kind == "bool":
            self.default = str(bool(row.defaults[0]))
        elif not (row.automatic or row.required or kind == "char *"):
            self.default = ", ".join(map(number, row.defaults[0 : row.count]))
            self.default = self.default if row.count == 1 else f"({self.default})"
        if row.count > 1:
            self.type = "ArrayLike"
        if row.word:
            self.type += " | str"

    def signature(self, optional: bool) -> str:
        default = "None" if optional else self.default
        return f"{self.name}: {self.type}{' | None' * (default == 'None')} = {default},"

    def description(self) -> str:
        shown = self.shown or self.default
        return f"{self.name}: {self.help}" + f" (default: {shown})" * (shown not in ("None", "()"))


def write_function(package: Any, found: re.Match[str]) -> str:
    """A keyword that the function spells out itself is only described. Names after the comment's
    colon choose among the rows."""
    own, indent, table = found["own"], found["indent"], found["table"]
    keywords = [Keyword(package, row) for row in package.settings_of(table).values()]
    keywords = [each for each in keywords if each.name != "frame_count"]  # It is `frames`.
    keywords = [each for each in keywords if each.name in (found["only"].split() or [each.name])]
    lines = [
        f"{indent}{each.signature(optional=table == 'solve')}\n"  # A checkpoint has other defaults.
        for each in keywords
        if f" {each.name}: " not in own
    ]
    margins: Any = {"initial_indent": indent + 4 * " ", "subsequent_indent": indent + 8 * " "}
    described = "".join(textwrap.fill(k.description(), WIDTH, **margins) + "\n" for k in keywords)
    head, heading, _ = found["rest"].partition("Settings:\n")
    return own + "".join(lines) + head + (f'{heading}{described}{indent}"""' if heading else "")


def help_of(program: Path, *words: str) -> str:
    return subprocess.check_output([program, *words, "--help"], text=True)


def write_options(program: Path) -> str:
    commands = re.findall(r"^  (\w+)  +[A-Z]", help_of(program), re.MULTILINE)
    takers: dict[tuple[str, ...], list[str]] = {}
    keys: dict[tuple[str, ...], str] = {}
    for command in commands:
        for found in filter(None, map(OPTION.fullmatch, help_of(program, command).splitlines())):
            row = tuple(found[part] or "" for part in ("usage", "unit", "default", "help"))
            takers.setdefault(row, []).append(command)
            keys[row] = found["key"] or keys.get(row, "")
    page = INTRODUCTION
    for group in sorted({*map(tuple, takers.values())}, key=lambda g: (len(g), g)):
        page += f"\n## {'Every command' if len(group) == len(commands) else ', '.join(group)}\n\n"
        page += "| option | key | unit | default | |\n|---|---|---|---|---|\n"
        for row in (row for row in takers if tuple(takers[row]) == group):
            cells = [f"`{row[0]}`", keys[row] and f"`{keys[row]}`", *row[1:]]
            page += "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |\n"
    return page


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path, nargs="?", default=ROOT / "build")
    parser.add_argument("--check", action="store_true", help="only fail if a file is out of date")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        install = ["cmake", "--install", options.build, "--component", "python", "--prefix", folder]
        subprocess.run(install, check=True, capture_output=True)
        sys.path.insert(0, folder)
        package = importlib.import_module("andiamo._parameters")
    files = {ROOT / "docs/options.md": write_options(options.build / "bin/andiamo")}
    for path in ROOT.glob("python/andiamo/*.py"):
        files[path] = FUNCTION.sub(lambda found: write_function(package, found), path.read_text())
    stale = [path for path in files if not path.exists() or path.read_text() != files[path]]
    if options.check and stale:
        sys.exit(f"Run ./quickstart generate; it will update {', '.join(map(str, stale))}")
    for path in stale:
        path.write_text(files[path])


if __name__ == "__main__":
    main()
