# What the self-contained wheel is built with, and takes its libraries from.
name: andiamo-wheel
channels:
  - conda-forge
  - nodefaults
dependencies:
  # The last MPICH of conda-forge that is one file, without UCX or libfabric. Those take long to
  # start, and UCX takes over the host program's signals and memory calls.
  - mpich=4.0.3
  - petsc=3.18.5=real_*
  - hdf5=1.14.0=mpi_mpich_*
  # Only the set-up of multigrid calls it, on tiny matrices. This one is small and starts no threads.
  - libblas=*=*netlib
  - metis
  - suitesparse
  - expat
  - libiconv
  - yaml
  - zlib
  # The oldest glibc that the wheel runs on.
  - sysroot_linux-64=2.28
  - gcc_linux-64=15
  - cmake
  - ninja
  - pkg-config
  - python>=3.11
  - pip
  - wheel
  - auditwheel
  - patchelf>=0.18
