"""Retakes the manual's screenshots, on the simulated examples: python -m docs.screenshots"""

import tempfile
from pathlib import Path

from tests.browser.dashboard import Dashboard, Server, chromium


def save(dashboard: Dashboard, name: str) -> None:
    dashboard.page.mouse.click(120, 700)
    dashboard.page.wait_for_timeout(600)
    dashboard.page.screenshot(path=Path(__file__).parent / "images" / f"{name}.png")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home, Server.personal(Path(home)) as server, chromium() as browser:
        dashboard = Dashboard(browser, server.url)
        dashboard.click("Open the reef survey")
        dashboard.go("Models")
        dashboard.choose("Configuration to use", "Delta-Poisson")
        save(dashboard, "models")
        dashboard.go("Index")
        dashboard.click("Ribbon")
        dashboard.click("Scaled")
        dashboard.click("Robust")
        save(dashboard, "index")
        dashboard.pin("Base")
        dashboard.go("Covariates")
        save(dashboard, "covariates")
        dashboard.go("Filters")
        dashboard.click("Month from 5 to 10")
        dashboard.type("At least", 8)
        save(dashboard, "filters")
        dashboard.go("Compare")
        save(dashboard, "compare")
        dashboard.go("Home")
        dashboard.click("Open the angler intercepts")
        dashboard.go("Trips")
        save(dashboard, "trips")
