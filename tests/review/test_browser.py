"""The page in a real browser. The results' source files are gone throughout."""

import shutil

import pandas as pd
import pytest

from mne_vepqc.commands._results import follows_review
from mne_vepqc.exam._review import stored_review

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")


class Page:
    def __init__(self, browser, url):
        self.tab = browser.new_page(viewport={"width": 1366, "height": 768})
        self.tab.set_default_timeout(120_000)
        self.errors, self.requests = [], []
        self.tab.on("pageerror", lambda error: self.errors.append(error))
        self.tab.on("request", lambda request: self.requests.append(request.url))
        self.tab.goto(url)
        self.wait()

    def wait(self):
        self.tab.wait_for_selector("body[aria-busy=false]")

    def press(self, *keys):
        for key in keys:
            self.tab.keyboard.press(key)
        self.wait()

    def side(self, side):
        return self.tab.locator("#waveforms .side").nth(side)

    def cursor(self, side, peak="P100"):
        return self.side(side).locator(f".cursor[data-peak={peak}]")

    def time(self, side, peak="P100"):
        time = self.cursor(side, peak).get_attribute("data-time")
        return time and float(time)

    def drag(self, side, milliseconds):
        """Drag the P100, by the scale that two cursors give."""
        here, there = (middle(self.cursor(side, p)) for p in ("P100", "N75"))
        pixels = (here[0] - there[0]) / (self.time(side) - self.time(side, "N75"))
        self.tab.mouse.move(*here)
        self.tab.mouse.down()
        self.tab.mouse.move(here[0] + milliseconds * pixels, here[1], steps=3)
        self.tab.mouse.up()


def middle(element):
    box = element.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


@pytest.fixture(scope="module")
def browser():
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def visit(browser):
    pages = []

    def open_page(server):
        pages.append((Page(browser, server.url), server.url))
        return pages[-1][0]

    yield open_page
    for page, url in pages:
        page.tab.close()
        assert page.errors == []
        assert all(request.startswith(url) for request in page.requests)


def test_drag_in_two_tabs_kill_and_read_the_numbers_back(serve, visit, exam):
    server = serve(exam)
    page, other = visit(server), visit(server)
    other.tab.route("**/state/*", lambda route: None)  # it misses the first one's work
    assert "<img src=x> secret" in page.tab.inner_text("#subject")
    assert page.time(0) == pytest.approx(100, abs=2)
    assert page.tab.locator("#table .flag").count() == 0

    page.drag(0, 85)
    page.tab.fill("#who-name", "<b>AB")
    page.press("Enter")
    dragged = page.time(0)
    assert dragged == pytest.approx(190, abs=3)
    assert f"{dragged:.1f} ms" in page.tab.inner_text("#table .flag")

    other.tab.keyboard.down("Shift")
    other.drag(1, 20)
    other.tab.keyboard.up("Shift")
    other.tab.fill("#who-name", "CD")
    other.press("Enter")
    exact = other.time(1)
    assert exact == pytest.approx(120, abs=3) and other.time(0) == dragged
    page.side(1).locator(f"[data-time='{exact}']").wait_for()

    page.press("c")
    page.tab.keyboard.type("<img src=x> fix")
    page.press("Enter")
    server.kill()
    assert "<img src=x> fix" in page.tab.inner_text("#decisions")
    assert page.tab.locator("img, #decisions b").count() == 0
    page.press("x")
    assert page.tab.locator("#message.error").is_visible() and page.time(0) == dragged
    assert len(stored_review(exam)) == 3 and not follows_review(exam)

    server = serve(exam)
    assert visit(server).time(0) == dragged
    assert server.stop() == 0
    table = pd.read_csv(exam / "secret-exam-measures.csv")
    assert list(table["latency_ms"]) == pytest.approx([dragged, exact], abs=0.01)
    assert list(table["latency_ci_low_ms"].isna()) == [False, True]
    assert list(table["reviewed_by"]) == ["<b>AB", "CD"]
    sheet = pytest.importorskip("pypdf").PdfReader(exam / "secret-exam-sheet.pdf")
    text = "".join(sheet.pages[0].extract_text().split())
    assert f"{dragged:.1f}ms*" in text and f"{exact:.1f}ms*" in text


def test_a_masked_cohort_by_keyboard_alone(serve, visit, out):
    shutil.rmtree(out / "cohort/secret-silent")
    server = serve(out, "--blind", "--reader", "AB")
    page = visit(server)
    if page.side(1).is_visible():  # the examination came first
        page.press("j")
    automatic = page.time(0)
    page.press("ArrowRight")
    assert page.time(0) == pytest.approx(190, abs=3)
    page.press("u")
    assert page.time(0) == automatic
    page.press("m", *"104", "Enter", *["Shift+ArrowRight"] * 3, "ArrowDown", "x")
    assert (page.time(0), page.time(0, "N135")) == (105.5, None)
    page.press(
        "t", "ArrowRight", "Space", "ArrowUp", "Shift+ArrowUp", "Space", "Escape"
    )
    assert page.tab.locator("#trials .side").first.locator(".left-out").count() == 2
    page.press("h", "ArrowRight", "Space")
    assert page.tab.inner_text("#channels .faulty") == "O1"
    page.press("Escape", "f")
    assert page.side(0).locator(".cursor.main.up").count() == 0
    page.press("u")
    assert "secret" not in page.tab.content()

    # A second press, before the next recording is on the screen, does not accept it.
    page.tab.evaluate(
        "() => [0, 1].map(() => document.body.dispatchEvent("
        "new KeyboardEvent('keydown', {key: 'Enter', bubbles: true})))"
    )
    page.wait()
    assert page.tab.locator("#queue .accepted").count() == 1
    page.press("Enter")
    assert page.tab.locator("#queue .accepted").count() == 2
    assert server.stop() == 0
    decisions = stored_review(out / "cohort/secret-a").to_data_frame()
    trials = decisions[decisions["action"] == "trials"]["values"]
    assert [(one["keep"], one["drop"]) for one in trials] == [([5], []), ([], [6, 7])]
    row = pd.read_csv(out / "cohort/cohort.csv").iloc[0]
    assert list(row[["latency_ms", "accepted_by"]]) == [105.5, "AB"]
