# How Firedrake is built over conda's PETSc. Sourced by scripts/setup.sh after recipe.sh, with
# $conda (the program), $conda_prefix and $environment (the file). This file is part of the cache key.

create_conda_environment() {
  # As arguments, since only then can every conda be kept from the user's own channels.
  local packages
  mapfile -t packages < <(sed -n 's/^  - \(.*=.*\)/\1/p' "$environment")
  rm -rf "$conda_prefix"
  "$conda" create --yes --prefix "$conda_prefix" --override-channels --channel conda-forge "${packages[@]}"
}

# Without pip's cache, which may hold a wheel that was compiled for another MPI.
install_over_conda() {
  PATH="$stack/venv/bin:$conda_prefix/bin:$PATH" PYTHONNOUSERSITE=1 PETSC_DIR="$conda_prefix" \
    CC=mpicc CXX=mpicxx FC=mpifort stack_install --no-cache-dir "$@"
}

install_requirements() {
  "$conda_prefix/bin/python" -m venv --clear --system-site-packages "$stack/venv"
  install_over_conda --no-deps --requirement <(grep -vE '^(firedrake|petsc)==' "$pins")
}

compile_firedrake_over_conda() {
  printf '[build_ext]\nparallel = %d\n' "$jobs" >"$stack/build.cfg"
  # The C files that come with Firedrake do not compile against this NumPy, so Cython makes them anew.
  CYTHON_FORCE_REGEN=1 CFLAGS="-O1 -g0" DIST_EXTRA_CONFIG="$stack/build.cfg" \
    install_over_conda --no-build-isolation firedrake
}
