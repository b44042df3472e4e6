"""Makes a wheel self-contained, with the libraries of the conda environment that runs this script.

auditwheel alone would copy all that PETSc and HDF5 can be asked to use, some of it under licences
that do not allow it, and would leave the symbols to clash with those of mpi4py or petsc4py."""

import argparse
import json
import re
import shutil
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

PREFIX = Path(sys.prefix)
PLATFORM = "manylinux_2_28_x86_64"
SYMBOL_PREFIX = "andiamo_bundled_"
STAND_INS = "libandiamo_stand_ins.so"
LAUNCHER = ("bin/mpiexec.hydra", "bin/hydra_pmi_proxy")

# What every manylinux system has.
SYSTEM = re.compile(r"ld-linux|lib(c|m|dl|rt|pthread|gcc_s|stdc\+\+)\.so")
# PETSc's other solvers and its Fortran interface, and HDF5's access to S3. This PT-Scotch needs
# MPI_THREAD_MULTIPLE.
UNUSED = re.compile(
    r"lib(HYPRE|spqr|umfpack|klu|cholmod|amd|dmumps|scalapack|superlu|fftw3|parmetis|mpifort"
    r"|ptscotch|curl|crypto)"
)
# These keep their symbols, so that tools such as threadpoolctl find them. They are versioned.
GCC_RUNTIME = re.compile(r"lib(gomp|gfortran|quadmath)")
CXX_RUNTIME = "libstdc++.so.6"  # PETSc calls it, but gets it only through the unused libraries.
LINKER_SYMBOLS = {"_init", "_fini", "_end", "_edata", "__bss_start"}
# A package, and others that hold texts which it lacks: binutils has the GPL and the LGPL, and
# OpenSSL the Apache licence. MPICH contains hwloc.
MORE_LICENCES = {
    "libgcc": ["binutils_impl_linux-64"],
    "libgfortran5": ["binutils_impl_linux-64"],
    "libgomp": ["binutils_impl_linux-64"],
    "metis": ["openssl"],
    "mpich": ["libhwloc"],
}
NOTICE = f"""\
The files in andiamo/lib and andiamo/bin, other than Andiamo's own, come from these packages of
conda-forge, whose recipes name their sources. The folders here hold their licences. The files are
stripped and renamed, and but for GCC's libraries their symbols begin with {SYMBOL_PREFIX}.
Of SuiteSparse there are only CAMD and its configuration, which are under BSD-3-Clause.

"""


class Package(NamedTuple):
    name: str
    title: str
    folder: Path
    """As it was downloaded: without the paths of this machine that conda writes into binaries."""
    files: list[str]

    def licences(self) -> list[Path]:
        folders = self.folder / "info/licenses", self.folder / "share/licenses"
        return [path for folder in folders for path in folder.rglob("*") if path.is_file()]


def installed_packages() -> dict[str, Package]:
    def package(record: dict[str, Any]) -> Package:
        title = " ".join(record.get(key) or "" for key in ("name", "version", "build", "license"))
        return Package(record["name"], title, Path(record["link"]["source"]), record["files"])

    records = (json.loads(path.read_text()) for path in PREFIX.glob("conda-meta/*.json"))
    return {record["name"]: package(record) for record in records}


def run(*command: object) -> str:
    return subprocess.run(
        [*map(str, command)], check=True, stdout=subprocess.PIPE, text=True
    ).stdout


def tool(name: str) -> Path:
    return PREFIX / f"bin/x86_64-conda-linux-gnu-{name}"


def needed(binary: Path) -> list[str]:
    return [
        name for name in run("patchelf", "--print-needed", binary).split() if not SYSTEM.match(name)
    ]


def symbols(binaries: Iterable[Path], kind: str) -> dict[str, str]:
    """The "defined" or "undefined" ones, each with its version, but for weak references."""
    listed = run(tool("nm"), "--dynamic", f"--{kind}-only", *binaries)
    return dict(re.findall(r"(?m)^[0-9a-f ]+ [^wvA ] ([^@\s]+)@*(\S*)$", listed))


def private_name(library: str) -> str:
    """The loader takes a library of the same name for the same library."""
    if library.startswith("libandiamo"):
        return library
    return STAND_INS if UNUSED.match(library) else library.replace(".so", "-andiamo.so", 1)


class Bundle:
    def __init__(self, root: Path, scratch: Path) -> None:
        self.root, self.scratch = root, scratch
        self.lib, self.bin = root / "andiamo/lib", root / "andiamo/bin"
        [self.metadata] = root.glob("*.dist-info")
        self.packages = installed_packages()
        self.used: dict[str, list[str]] = defaultdict(list)
        self.ours = [*self.lib.iterdir(), *self.bin.iterdir()]
        self.libraries: list[Path] = []

    def copy(self, file: str, target: Path) -> Path:
        real = str((PREFIX / file).resolve().relative_to(PREFIX.resolve()))
        [package] = (each for each in self.packages.values() if real in each.files)
        self.used[package.name].append(target.name)
        run(tool("strip"), package.folder / real, "-o", target)
        target.chmod(0o755)
        return target

    def add_libraries(self, binary: Path) -> None:
        for name in needed(binary):
            target = self.lib / private_name(name)
            if not UNUSED.match(name) and not target.exists():
                self.libraries.append(self.copy(f"lib/{name}", target))
                self.add_libraries(target)

    def add_launcher(self) -> None:
        for file in LAUNCHER:
            copy = self.copy(file, self.bin / Path(file).name)
            run("patchelf", "--remove-rpath", copy)
        entries = self.metadata / "entry_points.txt"
        entries.write_text(
            f"{entries.read_text().rstrip()}\nandiamo-mpiexec = _andiamo_commands:mpiexec\n"
        )

    def add_stand_ins(self) -> None:
        """One library that defines all that the unused ones would have, and MPICH's bind."""
        defined = symbols([*self.libraries, PREFIX / "lib" / CXX_RUNTIME], "defined")
        versions: dict[str, list[str]] = defaultdict(list)
        for name, version in sorted(symbols(self.libraries, "undefined").items()):
            if name not in defined and not version.startswith(("GLIBC", "GCC")):
                versions[version].append(name)
        listing, script = self.scratch / "unused.list", self.scratch / "unused.map"
        listing.write_text(
            "".join(f"UNUSED({name})\n" for names in versions.values() for name in names)
        )
        script.write_text(
            "".join(f"{key} {{ {'; '.join(names)}; }};\n" for key, names in versions.items() if key)
        )
        target = self.lib / STAND_INS
        flags = [
            "-shared",
            "-fPIC",
            "-Os",
            "-s",
            f"-I{self.scratch}",
            f"-Wl,--version-script={script}",
        ]
        run(tool("gcc"), *flags, *sorted(Path(__file__).parent.glob("*.c")), "-o", target)
        self.libraries.append(target)

    def redirect_bind(self) -> None:
        [mpich], table = self.lib.glob("libmpi-*"), self.scratch / "bind.map"
        table.write_text("bind bind_for_mpich\n")
        run("patchelf", "--clear-symbol-version", "bind", "--add-needed", STAND_INS, mpich)
        run("patchelf", "--rename-dynamic-symbols", table, mpich)

    def make_private(self) -> None:
        renamed = [path for path in self.libraries if not GCC_RUNTIME.match(path.name)]
        names = symbols(renamed, "defined").keys() - LINKER_SYMBOLS
        table = self.scratch / "symbols.map"
        table.write_text("".join(f"{name} {SYMBOL_PREFIX}{name}\n" for name in sorted(names)))
        for binary in *self.ours, *self.libraries:
            # Unlike a RUNPATH, an RPATH goes before LD_LIBRARY_PATH.
            changes: list[object] = ["--force-rpath", "--set-rpath", "$ORIGIN/../lib"]
            for name in needed(binary):
                changes += "--replace-needed", name, private_name(name)
            if binary.name.startswith("libpetsc"):
                changes += "--add-needed", CXX_RUNTIME
            if binary.parent == self.lib:
                changes += "--set-soname", binary.name
            if not GCC_RUNTIME.match(binary.name):
                changes += "--rename-dynamic-symbols", table
            run("patchelf", *changes, binary)  # Each call would leave an old table of names behind.

    def add_licences(self) -> None:
        folder, notice = self.metadata / "licenses/bundled", NOTICE
        for name, files in sorted(self.used.items()):
            notice += f"{self.packages[name].title.strip()}\n    {' '.join(files)}\n"
            for source in name, *MORE_LICENCES.get(name, []):
                for path in self.packages[source].licences():
                    target = folder / name / ("" if source == name else "more")
                    target.mkdir(parents=True, exist_ok=True)
                    shutil.copyfile(path, target / path.name)
            if not (folder / name).exists():
                sys.exit(f"{name} brings no licence; name a package that does in MORE_LICENCES")
        (folder / "NOTICE").write_text(notice)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("wheel", type=Path, help="built in this environment")
    parser.add_argument("folder", type=Path, help="for the self-contained wheel")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        run("wheel", "unpack", "--dest", scratch, options.wheel)
        [root] = scratch.iterdir()
        if not (root / "andiamo/_parsed.py").exists():
            sys.exit("the wheel lacks its parsed declarations, so it would import slowly")
        bundle = Bundle(root, scratch)
        for binary in bundle.ours:
            bundle.add_libraries(binary)
        bundle.add_stand_ins()
        bundle.redirect_bind()
        bundle.make_private()
        bundle.add_launcher()
        bundle.add_licences()
        run("wheel", "pack", "--dest-dir", scratch, root)
        # It has nothing left to copy. It checks that, and gives the tag.
        [packed] = scratch.glob("*.whl")
        run("auditwheel", "repair", "--plat", PLATFORM, "--only-plat", "-w", options.folder, packed)


if __name__ == "__main__":
    main()
