"""How long a reader waits on the review page; the aim is half a second.

``python -m benchmarks.review`` starts the command on simulated examinations and times
Chromium from a key press to the second frame after the new numbers are in the page.
``--without-browser`` times only the Python behind it, in processor seconds.
"""

from __future__ import annotations

import argparse
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from mne_vepqc._threads import single_threaded
from mne_vepqc.commands._demo import _two_eyes
from mne_vepqc.commands._exam import write_exam
from mne_vepqc.commands._review import STORE
from mne_vepqc.review._session import Session

from .report import quiet, show

#: Each decision, the keys that lead to it, its own key, and what the page then sends.
_PEAK = {"action": "peak", "peak": "P100", "exact": False}
_FLIP = {"action": "polarity", "polarity": "negative", "everywhere": False}
DECISIONS: list[tuple[str, list[str], str, dict[str, Any]]] = [
    ("flip, first of all", [], "f", _FLIP),
    ("undo", [], "u", {"action": "undo"}),
    ("another wave", [], "ArrowRight", _PEAK | {"time": 200}),
    ("undo", [], "u", {"action": "undo"}),
    ("exact time", ["m", *"104"], "Enter", _PEAK | {"time": 104, "exact": True}),
    ("absent", [], "x", _PEAK | {"time": None}),
    ("undo", [], "u", {"action": "undo"}),
    ("drop a trial", ["t"], "Space", {"action": "trials", "rows": [0], "keep": False}),
    (
        "drop a channel",
        ["Escape", "h", "ArrowRight", "ArrowRight"],
        "Enter",  # a button takes Space only when it is released
        {"action": "channel", "channel": 3, "keep": False, "eye": "left"},
    ),
    ("flip, after all those", ["Escape"], "f", _FLIP),
    ("accept, and the next", [], "Enter", {"action": "accept"}),
]
#: The seconds that a reader looks at a recording before the first decision.
_LOOKING = 5.0
_TIMER = """() => { window.waited = new Promise((resolve) =>
  addEventListener("keydown", ({timeStamp}) => {
    const drawn = () => resolve(performance.now() - timeStamp);
    const check = () =>
      requestAnimationFrame(document.body.ariaBusy === "true" ? check : drawn);
    requestAnimationFrame(check);
  }, {once: true})); }"""


def in_browser(folder: Path, count: int) -> Iterator[tuple[str, float]]:
    """Yield each decision's name and the seconds until its result is drawn."""
    from playwright.sync_api import sync_playwright

    command = [sys.executable, "-m", "mne_vepqc", "review", str(folder)]
    command += ["--no-browser", "--reader", "benchmark"]
    with (
        subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server,
        sync_playwright() as playwright,
    ):
        try:
            browser = playwright.chromium.launch(
                executable_path=shutil.which("chromium")
            )
            page = browser.new_page(viewport={"width": 1440, "height": 900})
            page.goto(server.stdout.readline().split()[-1])
            for _ in range(count):
                page.wait_for_selector("body[aria-busy=false]")
                time.sleep(_LOOKING)
                for name, before, key, _ in DECISIONS:
                    for one in before:
                        page.keyboard.press(one)
                    time.sleep(0.5)
                    page.evaluate(_TIMER)
                    page.keyboard.press(key)
                    yield name, page.evaluate("window.waited") / 1e3
                    if page.locator("#message").is_visible():
                        raise RuntimeError(page.inner_text("#message"))
        finally:
            server.terminate()
            server.communicate()


def in_python(folder: Path, count: int) -> Iterator[tuple[str, float]]:
    """Yield each decision's name and the processor seconds until it is answered."""
    session = Session(folder, STORE, False, lambda folder: None)
    view = session.view(0)
    for index in range(count):
        session.prepare(index + 1, lambda: False)
        session.anticipate(index, lambda: False)
        for name, _, _, request in DECISIONS:
            seen = {"revision": view["revision"], "panel": view["panels"][0]["id"]}
            start = time.process_time()
            view = session.decide(index, request | seen | {"reader": "benchmark"})
            if request["action"] == "accept":
                view = session.view(index + 1)
            yield name, time.process_time() - start


def main() -> None:
    """Print the median and the longest wait for each kind of decision."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--people", type=int, default=5)
    parser.add_argument("--without-browser", action="store_true")
    args = parser.parse_args()
    quiet()
    with tempfile.TemporaryDirectory() as name, single_threaded():
        for seed in range(args.people + 1):
            write_exam(_two_eyes(seed=seed), Path(name, f"p{seed}"), None, False)
        measure = in_python if args.without_browser else in_browser
        waits = pd.DataFrame(
            measure(Path(name), args.people), columns=["decision", "s"]
        )
    table = waits.groupby("decision", sort=False)["s"].agg(["median", "max"])
    show("Seconds from a decision to its numbers", table)


if __name__ == "__main__":
    main()
