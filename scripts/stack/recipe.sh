# How each part of the Firedrake stack is built. Sourced by scripts/setup.sh, which sets
# $stack (the cache folder), $pins, $python and $jobs. This file is part of the cache key.

# Another PETSc in the caller's environment must not steer this build.
unset PETSC_DIR PETSC_ARCH

stack_pip() { "$stack/venv/bin/python" -m pip "$@"; }
stack_install() { stack_pip install --constraint "$pins" "$@"; }

compile_against_petsc() {
  PETSC_DIR="$stack/petsc" PETSC_ARCH='' CC=mpicc CXX=mpicxx HDF5_MPI=ON \
    HDF5_PKGCONFIG_NAME=hdf5-openmpi PATH="$stack/venv/bin:$PATH" \
    stack_install --no-build-isolation --no-cache-dir "$@"
}

build_tools() {
  "$python" -m venv --clear "$stack/venv"
  stack_install --upgrade pip setuptools wheel
  stack_install numpy Cython mpi4py pkgconfig pybind11 petsctools rtree firedrake-rtree \
    libsupermesh hatchling editables loopy islpy decorator "pytools[siphash]"
}

configure_petsc() {
  rm -rf "$stack/source"
  mkdir "$stack/source"
  cd "$stack/source"
  stack_pip download --constraint "$pins" --no-deps --no-build-isolation --no-binary petsc petsc
  tar xf petsc-*.tar.gz --strip-components=1
  # hypre is left out because Debian's is too old to compile against; a stray nvcc would turn CUDA on.
  "$stack/venv/bin/python" ./configure --prefix="$stack/petsc" --with-debugging=0 \
    --with-fortran-bindings=0 --with-c2html=0 --with-x=0 --with-cuda=0 \
    --with-shared-libraries=1 --with-zlib=1 COPTFLAGS=-O2 CXXOPTFLAGS=-O2 FOPTFLAGS=-O2 \
    --with-hdf5-include="$(pkg-config --cflags-only-I hdf5-openmpi | awk '{print substr($1, 3)}')" \
    --with-hdf5-lib="$(pkg-config --libs-only-L hdf5-openmpi) -lhdf5_hl -lhdf5" \
    --with-mumps-include=/usr/include --with-scalapack-lib=-lscalapack-openmpi \
    --with-mumps-lib="-ldmumps -lzmumps -lsmumps -lcmumps -lmumps_common -lpord" \
    --with-ptscotch-include=/usr/include/scotch \
    --with-ptscotch-lib="-lptesmumps -lptscotch -lptscotcherr -lscotch" \
    --with-metis-include=/usr/include --with-metis-lib=-lmetis \
    --with-suitesparse-include=/usr/include/suitesparse \
    --with-suitesparse-lib="-lspqr -lumfpack -lamd -lcholmod -lklu"
}

compile_petsc() {
  make -C "$stack/source" MAKE_NP="$jobs" all
  make -C "$stack/source" install
}

compile_bindings() {
  # Each is one long single-threaded compile, so they share the cores.
  CFLAGS="-O1 -g0" compile_against_petsc --no-deps --no-binary h5py h5py &
  local h5py=$! status=0
  CFLAGS="-O1 -g0" compile_against_petsc --no-deps petsc4py || status=$?
  wait "$h5py"
  return "$status"
}

compile_firedrake() {
  CFLAGS="-O2 -g0" compile_against_petsc firedrake
  rm -rf "$stack/source"
}
