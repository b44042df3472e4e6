"""Andiamo for Spack 1.0 or later. It builds the main branch of the clone that holds this file."""

from pathlib import Path

from spack.package import conflicts, depends_on, license, variant, version
from spack_repo.builtin.build_systems.cmake import CMakePackage


class Andiamo(CMakePackage):
    """A distributed solver for geometry optimization and physics simulation."""

    git = Path(__file__).resolve().parents[6].as_uri()

    license("BSD-3-Clause")

    version("main", branch="main")

    variant("int64", default=False, description="64-bit indices, for over 715 million vertices")
    variant("ptscotch", default=False, description="The partitioner PT-Scotch")

    depends_on("c", type="build")
    depends_on("cmake@3.20:", type="build")
    depends_on("pkgconfig", type="build")

    depends_on("mpi")
    depends_on("petsc@3.18: +mpi +shared +double ~complex")
    depends_on("petsc +int64", when="+int64")
    depends_on("petsc ~int64", when="~int64")
    depends_on("petsc +ptscotch", when="+ptscotch")
    depends_on("hdf5@1.10.7: +mpi")
    depends_on("metis@5:")
    depends_on("suite-sparse")
    depends_on("iconv")
    depends_on("zlib-api")
    depends_on("expat")
    depends_on("libyaml")

    conflicts("%gcc@:11")
    conflicts("%clang@:13")

    sanity_check_is_file = ("bin/andiamo",)

    def cmake_args(self) -> "list[str]":  # Spack may run on Python 3.6.
        return [
            self.define("MPI_C_COMPILER", self.spec["mpi"].mpicc),
            self.define("HDF5_ROOT", self.spec["hdf5"].prefix),
        ]
