import pytest

from tests.browser.dashboard import CHROMIUM, Dashboard, Server, chromium


@pytest.fixture(scope="package")
def browser():
    if CHROMIUM is None:
        pytest.skip("needs Chromium on the PATH")
    with chromium() as opened:
        yield opened


@pytest.fixture
def server(browser, tmp_path):
    with Server.personal(tmp_path / "autosave") as started:
        yield started
        for context in browser.contexts:
            context.close()
        assert "Traceback" not in started.log()


@pytest.fixture
def dashboard(browser, server):
    return Dashboard(browser, server.url)
