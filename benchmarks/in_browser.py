"""The dashboard in Chromium, against a server that the benchmark starts on loopback."""

import statistics
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import psutil
from playwright.sync_api import Browser

from benchmarks.measure import GRAY_SNAPPER, GRAY_SNAPPER_DATA, report
from cpue_core import Analysis
from cpue_core.pipeline import Run
from cpue_core.reading.source import Study
from tests.browser.dashboard import Dashboard, Server, chromium

PAGES = ("Data", "Trips", "Covariates", "Models", "Index", "Selectivity", "Compare", "Export", "Filters")
BROWSERS, ROUNDS = 10, 20
_DRAWN = "document.querySelector('[class*=before-and-after] .js-plotly-plot')?._fullData?.[0]?.y"


def at_the_latitude_filter(browser: Browser, server: Server) -> Dashboard:
    dashboard = Dashboard(browser, server.url)
    dashboard.upload(GRAY_SNAPPER, *GRAY_SNAPPER_DATA)
    dashboard.go("Filters")
    dashboard.click("Latitude at most 25.342941")
    return dashboard


def latency(folder: Path) -> None:
    with Server.personal(folder) as server, chromium() as browser:
        dashboard = at_the_latitude_filter(browser, server)
        changes, moves = [], []
        for step in range(15):
            before, box = dashboard.page.evaluate(f"String({_DRAWN})"), dashboard.field("At most").locator("input")
            box.fill(f"{25.3 - 0.01 * step:.2f}")
            with dashboard.rerun():
                started = time.perf_counter()
                box.press("Enter")
                dashboard.page.wait_for_function(f"before => {_DRAWN} && String({_DRAWN}) !== before", arg=before)
                changes.append(time.perf_counter() - started)
        for page in PAGES * 3:
            dashboard.page.wait_for_timeout(300)
            started = time.perf_counter()
            dashboard.go(page, pause=0)
            moves.append(time.perf_counter() - started)
    for what, times, target in (("changed filter to redrawn index", changes, 1), ("change of page", moves, 0.5)):
        median = statistics.median(times)
        report(
            f"Chromium, {what}", f"median {median:.2f} s, slowest {max(times):.2f} s", f"{target} s", median <= target
        )


def crowd(folder: Path) -> None:
    """Every browser changes its filter at once, round after round, and must get its own result."""
    run = Run(Study.from_disk(Analysis.load(GRAY_SNAPPER)))
    wrong, memory = 0, []
    with Server.shared() as server, chromium() as browser:
        dashboards = [at_the_latitude_filter(browser, server) for _ in range(BROWSERS)]
        for round_number in range(ROUNDS):
            limits = [round(25.3 - 0.002 * (round_number * BROWSERS + seat), 3) for seat in range(BROWSERS)]
            with ExitStack() as waiting:
                for dashboard, limit in zip(dashboards, limits, strict=True):
                    dashboard.field("At most").locator("input").fill(str(limit))
                for dashboard in dashboards:
                    waiting.enter_context(dashboard.rerun())
                    dashboard.page.keyboard.press("Enter")
            for dashboard, limit in zip(dashboards, limits, strict=True):
                expected = run.changed({("filter", 1, "max"): limit})
                drawn = dashboard.page.evaluate(f"Array.from({_DRAWN}).filter(Number.isFinite)")
                is_own = np.allclose(drawn, expected.chosen.series.scaled)
                wrong += (
                    bool(dashboard.errors())
                    or not is_own
                    or f"{len(expected.observations):,} of" not in dashboard.sidebar()
                )
            memory.append(psutil.Process(server.process.pid).memory_info().rss / 10**6)
        wrong += "Traceback" in server.log()
    quarters = [memory[ROUNDS * quarter // 4 - 1] for quarter in (1, 2, 3, 4)]
    measured = f"{wrong} errors or mix-ups; {', '.join(f'{value:.0f}' for value in quarters)} MB after each 50 changes"
    report(
        "Ten browsers, 200 changes", measured, "none; memory levels off", not wrong and quarters[3] < 1.03 * quarters[2]
    )


def large_upload(path: Path, folder: Path) -> None:
    with Server.personal(folder / "autosave") as server, chromium() as browser:
        dashboard = Dashboard(browser, server.url)
        dashboard.page.set_default_timeout(300_000)
        started = time.perf_counter()
        dashboard.upload(path)
        loaded = time.perf_counter() - started
        dashboard.choose("Species", "LAC MAXI")
        started = time.perf_counter()
        dashboard.choose("Species", "OCY CHRY")
        switched = time.perf_counter() - started
        assert not dashboard.errors()
        peak = int(Path(f"/proc/{server.process.pid}/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 10**9
    measured = f"{loaded:.0f} s to load, {switched:.1f} s to another species' indices, in {peak:.2f} GB"
    report("The same file uploaded to the dashboard", measured, "3 GB", peak < 3)
