# Everything that Andiamo and its tests need, for a user without root. ./quickstart installs it.
name: andiamo
channels:
  - conda-forge
  - nodefaults
dependencies:
  - c-compiler
  - cxx-compiler
  - cmake
  - ninja
  - pkg-config
  - mpich
  - petsc=*=real_*
  - hdf5=*=mpi_mpich_*
  - metis
  - libcamd
  - libiconv
  - zlib
  - expat
  - yaml
  # For the Python package and the tests.
  - python=3.13
  - pip
  - cmocka
  - binutils
  - git
  - strace
