# What conda supplies: Python, PETSc, MPI, the compilers and Gmsh's libraries. `make` adds Firedrake,
# which has no conda package, from scripts/stack/pins.txt. A package in both has the same version.
name: curlcurl
channels:
  - conda-forge
dependencies:
  - python=3.11
  - petsc=3.26.0=real*
  - petsc4py=3.26.0
  - openmpi=5.0.11
  - mpi4py=4.1.2
  - numpy=2.4.6
  - scipy=1.17.1
  # Its MPI build conflicts with this PETSc, and only Firedrake's checkpoints would need that.
  - h5py=3.16.0=nompi*
  - gcc=15.3.0
  - gxx=15.3.0
  - gfortran=15.3.0
  - conda-gcc-specs=15.3.0
  - pkg-config=0.29.2
  - libgl=1.7.0
  - libglu=9.0.3
  - xorg-libxcursor=1.2.3
  - xorg-libxft=2.3.9
  - xorg-libxinerama=1.1.6
