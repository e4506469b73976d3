"""The race against other libraries. It runs in an environment of its own, with us beside them."""

from __future__ import annotations

import json
import os
import subprocess
import sys
from pathlib import Path

from ..figures import Figure, Findings, Published

_HERE = Path(__file__).parent
_ROOT = _HERE.parents[1]
_ENVIRONMENT = _ROOT / ".env" / "peers"


def measure() -> Findings:
    python = str(_ENVIRONMENT / "bin" / "python")
    plain = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    if not Path(python).exists():
        subprocess.run([sys.executable, "-m", "venv", _ENVIRONMENT], check=True, env=plain)
    install = [python, "-m", "pip", "install", "-qq", "-r", str(_HERE / "requirements.txt")]
    subprocess.run(install, check=True, env=plain)
    with subprocess.Popen(
        [python, "-m", __name__], cwd=_ROOT, env=plain, stdout=subprocess.PIPE, text=True
    ) as race:
        for line in race.stdout or ():
            found = json.loads(line)
            kind = Published if "passage" in found else Figure
            yield kind(**found) if isinstance(found, dict) else found
    if race.returncode:
        raise RuntimeError("the race against the peers broke off")
