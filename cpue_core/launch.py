"""Starting the dashboard, which the core never imports."""

import os
import subprocess
import sys
from pathlib import Path

from cpue_core.base.messages import CpueError

AUTOSAVE_VARIABLE = "CPUE_AUTOSAVE"


def dashboard_script() -> Path:
    beside = Path(__file__).resolve().parents[1]
    in_checkout = (beside / "pyproject.toml").exists() and (beside / "pages").is_dir()
    script = beside / "app.py" if in_checkout else beside / "cpue_dashboard" / "app.py"
    if not script.exists():
        raise CpueError(f"The dashboard is missing from {script.parent}. Install the workbench again.")
    return script


def launch(port: int | None, shared: bool, address: str | None, no_browser: bool) -> int:
    if address and not shared:
        raise CpueError("--address needs --shared: a personal server holds saved work, and listens on loopback only.")
    command = [sys.executable, "-m", "streamlit", "run", str(dashboard_script())]
    environment = dict(os.environ)
    if shared:
        environment.pop(AUTOSAVE_VARIABLE, None)
        command += [f"--server.address={address or '0.0.0.0'}"]
    else:
        environment.setdefault(AUTOSAVE_VARIABLE, str(Path.home() / ".cpue-workbench"))
        # The host names keep a web page that rebinds its own name to this computer from reaching saved work.
        command += ["--server.address=127.0.0.1", "--server.allowedHosts=localhost", "--server.allowedHosts=127.0.0.1"]
    command += [f"--server.headless={shared or no_browser}", *([f"--server.port={port}"] if port else [])]
    if os.name == "posix":
        os.execve(sys.executable, command, environment)  # so that signals reach the server itself
    try:
        return subprocess.call(command, env=environment)
    except KeyboardInterrupt:
        return 0
