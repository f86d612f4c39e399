"""Timing whole processes, and printing a figure beside its target."""

import statistics
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[2]
SHARED = ROOT.parent / "shared"
GRAY_SNAPPER = SHARED / "cases/gray-snapper-keys/analysis.toml"
GRAY_SNAPPER_DATA = [SHARED / "data/rvc/keys_1999_2018.csv.gz", SHARED / "data/rvc/tortugas_2000_2021.csv.gz"]
# Linux's own high-water mark. A child's rusage would also count this process's memory at the fork.
_RUN = "from cpue_core.cli import entry; assert not entry(); print(open('/proc/self/status').read())"


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float


def timed(*command: object) -> tuple[float, str]:
    started = time.perf_counter()
    done = subprocess.run(list(map(str, command)), cwd=ROOT, capture_output=True, text=True, check=True)
    return time.perf_counter() - started, done.stdout


def cpue_run(analysis: Path, out: Path, repeats: int = 5) -> Cost:
    """The median time and the largest memory of a whole `cpue run` process."""
    runs = [timed(sys.executable, "-c", _RUN, "run", analysis, "--out", out) for _ in range(repeats)]
    peaks = [int(printed.split("VmHWM:")[1].split()[0]) * 1024 / 10**6 for _, printed in runs]
    return Cost(statistics.median(seconds for seconds, _ in runs), max(peaks))


def report(what: str, measured: str, target: str, met: bool) -> None:
    print(f"| {what} | {measured} | {target} | {'met' if met else 'MISSED'} |", flush=True)
