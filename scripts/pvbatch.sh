#!/usr/bin/env bash
# Runs pvbatch on a virtual screen, and on the system's Python rather than a virtual environment's.
set -euo pipefail
pvbatch=$(command -v pvbatch)
exec env -u VIRTUAL_ENV -u PYTHONPATH -u PYTHONHOME PATH=/usr/bin:/bin xvfb-run -a "$pvbatch" "$@"
