# Compilers, MPI and libraries for building the pinned PETSc and Firedrake under conda.
# This route is untested. The steps are in docs/install.md.
name: curlcurl
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - c-compiler
  - cxx-compiler
  - fortran-compiler
  - make
  - ninja
  - pkg-config
  - bison
  - flex
  - zlib
  - openmpi
  - openblas
  - hdf5=*=mpi_openmpi_*
  - mumps-mpi
  - scalapack
  - ptscotch
  - metis
  - suitesparse
  - libglu
  # The same versions as in scripts/stack/pins.txt.
  - numpy=2.4.6
  - scipy=1.17.1
  - cython=3.3.2
  - mpi4py=4.1.2
