#!/usr/bin/env bash
# Runs pvbatch on a virtual screen, and on the system's Python rather than a virtual environment's.
set -euo pipefail
pvbatch=$(command -v pvbatch)
# Without -noreset the screen restarts after each of ParaView's trial connections, and may miss the next.
screen="-screen 0 1280x1024x24 -noreset"
exec env -u VIRTUAL_ENV -u PYTHONPATH -u PYTHONHOME PATH=/usr/bin:/bin xvfb-run -a -s "$screen" "$pvbatch" "$@"
