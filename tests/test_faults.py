"""Small awkward inputs, each with what a careful program does about it."""

import os
import shlex
import subprocess
import sys

import pytest

from tests.support import ROOT, SHARED, needs_shared

FAULTS = [
    "bam-years-with-gaps",
    "day-numbers-for-derived-month",
    "formula-never-calculated",
    "header-longer-than-every-row",
    "join-key-reused-in-two-years",
    "minus-nine-among-cold-temperatures",
    "month-names-for-season",
    "poisson-cv-handed-over",
    "several-tables-in-one-csv",
    "split-fishing-year",
    "tow-total-repeated-on-length-rows",
    "uncounted-target-read-as-zero",
    "unused-time-column",
    "xls-error-cells-read-as-zero",
    "year-month-text",
]


@needs_shared
@pytest.mark.parametrize("name", FAULTS)
def test_is_handled_right(name):
    environment = os.environ | {"CPUE": shlex.join([sys.executable, "-m", "cpue_core"])}
    command = [sys.executable, SHARED / "check-faults", SHARED / "faults" / name]
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    assert f"{name}: right" in done.stdout, done.stdout + done.stderr
