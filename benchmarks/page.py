"""How soon the page answers a changed control, against the command that repeats the view.

With a file's name as its argument, it saves the manual's picture of the page there.
"""

from benchmarks.common import ROOT, table, timed  # isort: skip

import shlex
import subprocess
import sys
import time

import numpy as np

from tests.browsing import CHROMIUM, choose, chromium, served, upload

FILE = ROOT / "examples" / "camel-2.14.csv"
WATCH = """() => {
    const outlook = document.getElementById("outlook"), before = outlook.innerText;
    window.answered = new Promise(done => {
        let start;
        for (const kind of ["input", "pointerdown", "keydown"])
            addEventListener(kind, () => start ??= performance.now(), {capture: true, once: true});
        const painted = () => requestAnimationFrame(() => done(performance.now() - start));
        new MutationObserver(() => outlook.innerText != before && painted())
            .observe(outlook, {childList: true, subtree: true, characterData: true});
    });
}"""


def settle(page):
    time.sleep(0.5)
    for busy in (".busy", ".work"):
        page.locator(busy).first.wait_for(state="hidden")
    page.locator("#ranking").wait_for()
    time.sleep(0.5)


def cut(page, rows):
    slider = page.get_by_role("slider")
    slider.click(position={"x": slider.bounding_box()["width"] * (rows - 1) / 103, "y": 10})


def answer_time(page, change):
    """The seconds from the user's key or click until the new answers are painted."""
    settle(page)
    page.evaluate(WATCH)
    change()
    return page.evaluate("window.answered") / 1000


def command_time(line):
    command = [sys.executable, "-m", *shlex.split(line)]
    run = lambda: subprocess.run(command, cwd=FILE.parent, capture_output=True)  # noqa: E731
    assert run().returncode in (0, 1)
    return timed(run, 5)[0]


def main():
    if CHROMIUM is None:
        print("\nThe page's benchmark needs Chromium.")
        return
    with served() as address, chromium() as browser:
        page = browser.new_page(viewport={"width": 1200, "height": 965})
        page.set_default_timeout(180_000)
        page.goto(address)
        page.wait_for_function("window.did_handshake")
        upload(page, FILE.name, FILE.read_bytes())
        choose(page, "Scope", "One release or campaign")
        target, horizon = page.get_by_label("Target rate"), page.get_by_label("Horizon, in")
        changes = {
            "Target rate": (target.fill, ["0.6", "0.7", "0.8", "0.9", "1"]),
            "Horizon": (horizon.fill, ["10", "14", "18", "22", "26"]),
            "The cut": (lambda rows: cut(page, rows), [40, 80, 45, 70, 52]),
        }
        cut(page, 52)
        times = {
            name: np.median([answer_time(page, lambda v=v, change=change: change(v)) for v in values])
            for name, (change, values) in changes.items()
        }
        settle(page)
        page.mouse.click(600, 30)
        if sys.argv[1:]:
            time.sleep(1)
            page.screenshot(path=sys.argv[1])
        lines = page.locator("#command").inner_text().splitlines()
    fit, gate = map(command_time, lines)
    header = ["control", "seconds", f"of `fit` ({fit:.2f} s)", f"of `gate` ({gate:.2f} s)"]
    table("A changed control", header, [(name, own, own / fit, own / gate) for name, own in times.items()])


if __name__ == "__main__":
    main()
