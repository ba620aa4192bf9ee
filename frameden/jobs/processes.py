"""Child processes that run this very installation."""

import os
import subprocess
import sys
from typing import Any


def start_module(module: str, **streams: Any) -> subprocess.Popen[bytes]:
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    return subprocess.Popen([sys.executable, "-P", "-m", module], env=environment, **streams)
