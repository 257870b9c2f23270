"""Exit with 0 if the Python that runs this is in a conda environment with all that a file asks for.

has_environment.py ENVIRONMENT_YML
"""

import re
import sys
from pathlib import Path


def is_installed(package: str) -> bool:
    name, version, *build = package.split("=")
    records = Path(sys.prefix, "conda-meta")
    return any(records.glob(f"{name}-{version}[.-]{''.join(build) or '*'}.json"))


if __name__ == "__main__":
    packages = re.findall(r"^  - (.*=.*)$", Path(sys.argv[1]).read_text(), re.MULTILINE)
    sys.exit(not all(map(is_installed, packages)))
