"""`jaxsrgm app` in a process of its own, and a headless Chromium that can reach nothing else."""

import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


@contextmanager
def served(folder=None):
    """The address of the page. The server must end quietly at Ctrl-C, having logged no error."""
    environment = {name: value for name, value in os.environ.items() if name != "PYTEST_CURRENT_TEST"}
    command = [sys.executable, "-m", "jaxsrgm", "app", "--no-browser"]
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        command, cwd=folder, env=environment, preexec_fn=_interruptible, **streams
    ) as server:
        try:
            yield re.search(r"http://\S+", server.stdout.readline() or server.stderr.read())[0]
        finally:
            server.send_signal(signal.SIGINT)
            _, errors = server.communicate(timeout=120)
    assert (server.returncode, errors) == (130, "")


def _interruptible():
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # a job in the background inherits that it is ignored


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    flags = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--no-proxy-server"]
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=CHROMIUM, args=flags)


def choose(page, label, option):
    page.get_by_role("combobox", name=label).first.press("ArrowDown")
    page.get_by_role("option", name=option, exact=True).click()


def upload(page, name, content, place=0):
    file = {"name": name, "mimeType": "text/plain", "buffer": content}
    page.locator("input[type=file]").nth(place).set_input_files(file)
