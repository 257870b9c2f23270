#!/usr/bin/env bash
# Sets up .venv. With the argument "forms" it then compiles the usual forms, and with "paraview" it
# only installs ParaView. Safe to rerun or interrupt.
#
# Firedrake comes by one of three routes: from the active Python, or from a build that all checkouts
# share, over conda's PETSc or over Debian's libraries. .venv is a thin layer over any of them,
# holding this checkout's own code.
set -euo pipefail

root=$(cd "$(dirname "$0")/.." && pwd)
files=$root/scripts/stack
pins=$files/pins.txt
environment=$root/environment.yml
cache=${CURLCURL_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/curlcurl}
python=${PYTHON:-python3}
jobs=$(getconf _NPROCESSORS_ONLN)
venv=$root/.venv
other_way=

fail() {
  echo "setup: $*" >&2
  exit 1
}

# run_stage TITLE USUAL_TIME LOG COMMAND...
run_stage() {
  local title=$1 usual=$2 log=$3 start=$SECONDS status
  shift 3
  printf '%s (usually %s) ... ' "$title" "$usual"
  # Inside `if` or `||` bash would ignore errors within the stage.
  set +e
  (set -e; "$@") >"$log" 2>&1 </dev/null
  status=$?
  set -e
  if ((status)); then
    echo failed
    tail -n 15 "$log" >&2
    fail "the stage '$title' failed. Its log is $log. Run make again to resume from there.$other_way"
  fi
  echo "done in $((SECONDS - start)) s"
}

# cached_stage STAMP TITLE USUAL_TIME COMMAND...
cached_stage() {
  local stamp=$stack/stages/$1 title=$2 usual=$3
  shift 3
  [[ -e $stamp.done ]] && return
  run_stage "$title" "$usual" "$stamp.log" "$@"
  touch "$stamp.done"
}

apt_install() {
  "${as_root[@]}" apt-get update
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends "$@"
}

install_debian_packages() {
  command -v dpkg-query >/dev/null ||
    fail "this needs Debian's packages. On other systems install micromamba, mamba or conda: see docs/install.md."
  local package missing=()
  while read -r package; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
      missing+=("$package")
  done <"$1"
  ((${#missing[@]})) || return 0
  echo "These Debian packages will be installed: ${missing[*]}"
  as_root=()
  if ((EUID)); then
    command -v sudo >/dev/null || fail "there is no sudo. As root, run: apt-get install ${missing[*]}"
    sudo true || fail "sudo was refused. As root, run: apt-get install ${missing[*]}"
    as_root=(sudo)
  fi
  mkdir -p "$cache"
  run_stage "Debian packages" "1 min" "$cache/apt.log" apt_install "${missing[@]}"
}

digest() { { sha256sum 2>/dev/null || shasum -a 256; } | cut -c 1-12; }

# open_stack KEY USUAL_TIME
open_stack() {
  stack=$cache/$1
  [[ $stack != *[[:space:]]* ]] || fail "Firedrake cannot be built under '$stack': set CURLCURL_CACHE to a path without spaces."
  mkdir -p "$stack/stages"
  exec 9>"$stack/lock"
  flock --nonblock 9 || { echo "Waiting for another build in $stack"; flock 9; }
  [[ -e $stack/stages/firedrake.done ]] || echo "Building Firedrake once, in $stack (about $2 on 2 cores)."
  # shellcheck source=stack/recipe.sh
  source "$files/recipe.sh"
}

# close_stack NUMBER INSTALLER
close_stack() {
  cached_stage "extras-$(digest <"$files/extras.txt")" "$1 Other Python packages" "30 s" \
    "$2" --requirement "$files/extras.txt"
  exec 9>&-
  base=$stack/venv/bin/python kernels=$stack/kernels
}

build_on_debian() {
  require_python
  install_debian_packages "$files/debian-packages.txt"
  open_stack "$({
    cat "$pins" "$files/recipe.sh"
    grep -E '^(ID|VERSION_ID)=' /etc/os-release
    "$python" -c 'import platform, sys; print(sys.base_prefix, sys.version_info[:2], platform.machine())'
  } | digest)" "11 min"
  cached_stage tools "[1/6] Python build tools" "40 s" build_tools
  cached_stage configure "[2/6] Configuring PETSc" "1 min" configure_petsc
  cached_stage petsc "[3/6] Compiling PETSc" "5 min" compile_petsc
  cached_stage bindings "[4/6] Compiling petsc4py and h5py" "2.5 min" compile_bindings
  cached_stage firedrake "[5/6] Compiling Firedrake" "1.5 min" compile_firedrake
  close_stack "[6/6]" stack_install
}

build_on_conda() {
  other_way=" To build on Debian's packages instead, with no conda: make ROUTE=debian run"
  local own=
  has_environment && own=$("$python" -c 'import sys; print(sys.prefix)')
  open_stack "conda-$({
    cat "$pins" "$environment" "$files/recipe.sh" "$files/conda.sh"
    echo "$own $(uname -m)"
  } | digest)" "2.5 min"
  # shellcheck source=stack/conda.sh
  source "$files/conda.sh"
  conda_prefix=${own:-$stack/conda}
  if [[ ! $own && ! -e $stack/stages/conda.done ]]; then
    conda=$(find_conda) || fail "there is no micromamba, mamba or conda on the PATH.$other_way"
    cached_stage conda "[1/4] PETSc, MPI and compilers, by ${conda##*/}" "30 s" create_conda_environment
  fi
  cached_stage requirements "[2/4] Firedrake's requirements" "40 s" install_requirements
  cached_stage firedrake "[3/4] Compiling Firedrake" "1 min" compile_firedrake_over_conda
  close_stack "[4/4]" install_over_conda
}

use_active_firedrake() {
  require_python
  has_firedrake || fail "ROUTE=active needs Firedrake, and $python has none."
  base=$python
  # Firedrake does not key its kernels by its own version.
  kernels=$cache/kernels-$("$python" -c 'import importlib.metadata as m, sys
print(sys.prefix, [m.version(name) for name in ("firedrake", "petsc4py")])' | digest)
}

require_python() {
  command -v "$python" >/dev/null || fail "there is no $python. Install Python 3.11 or later."
  "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
    fail "$python is older than 3.11. Name another: make PYTHON=python3.11"
}

has_firedrake() { "$python" -c 'import importlib.util as u, sys; sys.exit(not u.find_spec("firedrake"))' 2>/dev/null; }
has_environment() { "$python" "$root/scripts/has_environment.py" "$environment" 2>/dev/null; }
find_conda() { type -P micromamba || type -P mamba || type -P conda; }

choose_route() {
  if [[ ${ROUTE:-} ]]; then
    echo "$ROUTE"
  elif has_firedrake; then
    echo active
  elif [[ -e $venv/route && $(<"$venv/route") != active ]]; then
    cat "$venv/route"
  elif has_environment || find_conda >/dev/null; then
    echo conda
  else
    echo debian
  fi
}

layer_venv() {
  rm -rf "$venv"
  mkdir "$venv"
  echo "$python" >"$venv/base-python"
  echo "$route" >"$venv/route"
  "$base" -m venv --without-pip "$venv"
  "$base" "$root/scripts/layer_venv.py" "$venv" "$route" "$kernels"
  if [[ $route == active ]]; then
    "$venv/bin/python" -m pip install --editable "$root[dev]"
  else
    "$venv/bin/python" -m pip install --no-deps --no-build-isolation --editable "$root"
  fi
  # Where Python may not write its bytecode, each start would compile the sources again.
  "$venv/bin/python" -m compileall -q "$root/curlcurl" "$root/solvers/minnorm"
  # Not from the checkout, whose folder `curlcurl` would hide a failed install.
  (cd / && "$venv/bin/python" -c 'import curlcurl, minnorm, firedrake')
}

# Solves two examples roughly, side by side, so that a user's first device finds its forms compiled.
compile_forms() {
  local name run runs=() status=0
  for name in plunger busbar; do
    "$venv/bin/curlcurl" solve "$root/curlcurl/cli/examples/$name/$name.toml" \
      --accuracy 0.5 --out "$root/build/forms/$name" &
    runs+=($!)
  done
  for run in "${runs[@]}"; do
    wait "$run" || status=$?
  done
  rm -rf "$root/build/forms"
  return "$status"
}

if [[ ${1:-} == paraview ]]; then
  command -v pvbatch >/dev/null && command -v xvfb-run >/dev/null ||
    install_debian_packages "$files/paraview-packages.txt"
  exit
fi

if command -v "$python" >/dev/null; then
  # An activated layer, this checkout's or another's, stands for the Python beneath it.
  prefix=$("$python" -c 'import sys; print(sys.prefix)')
  [[ -e $prefix/base-python ]] && python=$(<"$prefix/base-python")
  python=$("$python" -c 'import sys; print(sys.executable)' 2>/dev/null || echo "$python")
fi

route=$(choose_route)
case $route in
  active) use_active_firedrake ;;
  conda) build_on_conda ;;
  debian) build_on_debian ;;
  *) fail "ROUTE must be active, conda or debian, not '$route'." ;;
esac

state=$({ echo "$root $base $kernels"; cat "$root/pyproject.toml" "$root/scripts/layer_venv.py"; } | digest)
if [[ ! -e $venv/ready-$state ]]; then
  [[ ! -e $venv || -e $venv/base-python ]] ||
    fail "$venv was not made by this set-up. Move it away, or use it directly with: pip install ."
  [[ $route != active ]] || echo "Using the Firedrake of $base"
  mkdir -p "$root/build"
  run_stage "Installing this checkout into .venv" "10 s" "$root/build/venv.log" layer_venv
  touch "$venv/ready-$state"
fi
if [[ ${1:-} == forms && $route != active ]]; then
  cached_stage forms "Compiling the usual forms" "1 min" compile_forms
fi
