"""A shell in which `readers` is the command under test."""

import os
import subprocess
import sys
from pathlib import Path


def shell(script, answer=""):
    tools = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return subprocess.run(
        ["bash", "-c", script], env=os.environ | {"PATH": tools}, input=answer, capture_output=True, text=True
    )
