#!/usr/bin/env bash
# Sets up .venv, or with the argument "paraview" installs ParaView. Safe to rerun or interrupt.
#
# Firedrake comes from the active Python if that has it, and otherwise from a build that all
# checkouts share. .venv is a thin layer over either, holding this checkout's own code.
set -euo pipefail

root=$(cd "$(dirname "$0")/.." && pwd)
files=$root/scripts/stack
pins=$files/pins.txt
cache=${CURLCURL_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/curlcurl}
python=${PYTHON:-python3}
jobs=$(getconf _NPROCESSORS_ONLN)
venv=$root/.venv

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
    fail "the stage '$title' failed. Its log is $log. Run make again to resume from there."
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
    fail "this set-up needs Debian's packages. For other systems see docs/install.md."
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

digest() { "$python" -c 'import hashlib, sys; print(hashlib.sha256(sys.stdin.buffer.read()).hexdigest()[:12])'; }

build_stack() {
  install_debian_packages "$files/debian-packages.txt"
  local key
  key=$({
    cat "$pins" "$files/recipe.sh"
    grep -E '^(ID|VERSION_ID)=' /etc/os-release
    "$python" -c 'import platform, sys; print(sys.base_prefix, sys.version_info[:2], platform.machine())'
  } | digest)
  stack=$cache/$key
  [[ $stack != *[[:space:]]* ]] || fail "PETSc cannot be built under '$stack': set CURLCURL_CACHE to a path without spaces."
  mkdir -p "$stack/stages"
  exec 9>"$stack/lock"
  flock --nonblock 9 || { echo "Waiting for another build in $stack"; flock 9; }
  [[ -e $stack/stages/firedrake.done ]] || echo "Building Firedrake once, in $stack (about 11 min on 2 cores)."

  # shellcheck source=stack/recipe.sh
  source "$files/recipe.sh"
  cached_stage tools "[1/6] Python build tools" "40 s" build_tools
  cached_stage configure "[2/6] Configuring PETSc" "1 min" configure_petsc
  cached_stage petsc "[3/6] Compiling PETSc" "5 min" compile_petsc
  cached_stage bindings "[4/6] Compiling petsc4py and h5py" "2.5 min" compile_bindings
  cached_stage firedrake "[5/6] Compiling Firedrake" "1.5 min" compile_firedrake
  cached_stage "extras-$(digest <"$files/extras.txt")" "[6/6] Other Python packages" "30 s" \
    stack_install --requirement "$files/extras.txt"
  exec 9>&-
}

# layer_venv BASE_PYTHON built|active
layer_venv() {
  rm -rf "$venv"
  mkdir "$venv"
  echo "$python" >"$venv/base-python"
  "$1" -m venv --without-pip "$venv"
  "$1" "$root/scripts/layer_venv.py" "$venv" "$2" "$kernels"
  if [[ $2 == built ]]; then
    "$venv/bin/python" -m pip install --no-deps --no-build-isolation --editable "$root"
  else
    "$venv/bin/python" -m pip install --editable "$root[dev]"
  fi
  # Not from the checkout, whose folder `curlcurl` would hide a failed install.
  (cd / && "$venv/bin/python" -c 'import curlcurl, minnorm, firedrake')
}

# Solves two examples roughly, side by side, so that a user's first device finds its forms compiled.
compile_forms() {
  local folder name
  folder=$(mktemp -d)
  for name in plunger busbar; do
    "$venv/bin/curlcurl" solve "$root/curlcurl/cli/examples/$name/$name.toml" \
      --accuracy 0.5 --out "$folder/$name" &
  done
  wait # ignores a failure, which only leaves the compiling to the first run
  rm -r "$folder"
}

if [[ ${1:-} == paraview ]]; then
  command -v pvbatch >/dev/null && command -v xvfb-run >/dev/null ||
    install_debian_packages "$files/paraview-packages.txt"
  exit
fi

command -v "$python" >/dev/null || fail "there is no $python. Install Python 3.11 or later."
"$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
  fail "$python is older than 3.11. Name another: make PYTHON=python3.11"

# An activated layer, this checkout's or another's, stands for the Python beneath it.
prefix=$("$python" -c 'import sys; print(sys.prefix)')
[[ -e $prefix/base-python ]] && python=$(<"$prefix/base-python")
python=$("$python" -c 'import sys; print(sys.executable)')

if "$python" -c 'import importlib.util as u, sys; sys.exit(not u.find_spec("firedrake"))'; then
  base=$python kind=active
  # Firedrake does not key its kernels by its own version.
  kernels=$cache/kernels-$("$python" -c 'import importlib.metadata as m, sys
print(sys.prefix, [m.version(name) for name in ("firedrake", "petsc4py")])' | digest)
else
  build_stack
  base=$stack/venv/bin/python kind=built kernels=$stack/kernels
fi

state=$({ echo "$root $base $kernels"; cat "$root/pyproject.toml" "$root/scripts/layer_venv.py"; } | digest)
if [[ ! -e $venv/ready-$state ]]; then
  [[ ! -e $venv || -e $venv/base-python ]] ||
    fail "$venv was not made by this set-up. Move it away, or use it directly with: pip install ."
  [[ $kind == built ]] || echo "Using the Firedrake of $base"
  mkdir -p "$root/build"
  run_stage "Installing this checkout into .venv" "10 s" "$root/build/venv.log" layer_venv "$base" "$kind"
  touch "$venv/ready-$state"
fi
[[ $kind != built ]] || cached_stage forms "Compiling the usual forms" "1 min" compile_forms
