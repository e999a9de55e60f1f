"""The demo, as a duty officer and an analyst see it in a real browser."""

import re
import time

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.daemon import service
from tests.support.shared import REPOSITORY, program

# Without these, Chromium itself looks for servers outside.
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
PATIENCE_MS = 240_000
STATIC = REPOSITORY / "service/web/static"


@pytest.fixture(scope="module")
def browser():
    chromium = program("chromium")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture(scope="module")
def demo(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    with service(folder, "demo", "--data", folder / "data") as started:
        while started.get("/readyz")[0] != 200:
            assert started.process.poll() is None, started.log
            time.sleep(0.5)
        started.token = (folder / "data/token").read_text().strip()
        yield started
        started.stop()
        assert started.token not in started.log


@pytest.fixture
def page(browser, demo):
    """The overview. Any console error, or any request to another server, fails the test."""
    address, wrongs = f"http://127.0.0.1:{demo.port}/", []

    def check_request(request):
        if not request.url.startswith((address, "data:", f"blob:{address}")):
            wrongs.append(request.url)

    with browser.new_page(viewport={"width": 1400, "height": 900}) as opened:
        opened.set_default_timeout(PATIENCE_MS)
        opened.on("console", lambda said: said.type == "error" and wrongs.append(said.text))
        opened.on("pageerror", wrongs.append)
        opened.on("request", check_request)
        opened.goto(address)
        yield opened
        assert opened.locator("#notice").is_hidden(), opened.locator("#notice").inner_text()
        assert not wrongs


def visit(page, view):
    page.get_by_role("navigation").get_by_role("link", name=view).click()


def sign_in(page, demo):
    page.get_by_label("Token").fill(demo.token)
    page.get_by_label("Your name").fill("analyst")
    page.get_by_role("button", name="Sign in").click()


def card(page, title):
    return page.locator(".card", has=page.get_by_role("heading", name=title, exact=True))


def test_a_new_event_arrives_by_itself(page):
    newest = page.locator("#latest a").first
    expect(newest).not_to_have_text(newest.inner_text())
    expect(page.get_by_text("14 of 14 stations are live")).to_be_visible()
    expect(page.get_by_text("Simulated data")).to_be_visible()
    expect(page.locator(".js-plotly-plot")).to_have_count(4)


def test_the_gas_pocket_raises_an_alert_that_can_be_acknowledged(page, demo):
    expect(page.locator(".verdict.bad", has_text="Vp/Vs has changed")).to_be_visible()
    visit(page, "Alerts")
    expect(card(page, "Alerts")).to_contain_text("gas or steam")
    page.get_by_role("button", name="Acknowledge").click()
    sign_in(page, demo)
    expect(page.get_by_text("Seen by analyst")).to_be_visible()
    assert [alert["state"] for alert in demo.json("/api/alerts")["alerts"]] == ["acknowledged"]


def test_the_waveforms_are_drawn_with_their_events(page):
    visit(page, "Waveforms")
    expect(card(page, "SSAM").locator(".hm image")).to_be_visible()
    expect(card(page, "Spectrogram").locator(".hm image")).to_be_visible()
    page.locator(".helicorder a").first.click()
    expect(page.locator(".pick").first).to_be_visible()


def test_dragging_a_pick_moves_the_origin_and_a_note_stays_text(page, demo):
    visit(page, "Catalogue")
    # Only live events have both waveforms and a duration magnitude.
    page.locator("tr", has_text=re.compile("VA.*Md.*final")).first.get_by_role("link").click()
    note = "<img src=x onerror=alert(1)>"
    page.get_by_label("Note").fill(note)
    expect(page.locator("#place")).to_be_visible()
    page.get_by_role("button", name="Save the note").click()
    sign_in(page, demo)
    expect(card(page, "History")).to_contain_text(note)
    place, pick = page.locator("#place").inner_text(), page.locator(".pick.P").first
    box = pick.bounding_box()
    pick.hover()
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] / 2 + 5, box["y"] + box["height"] / 2)
    page.mouse.up()
    expect(card(page, "History")).to_contain_text("★ analyst")
    assert page.locator("#place").inner_text() != place
    assert page.locator(".js-plotly-plot").count() == 3


def test_the_catalogue_is_filtered_sorted_and_downloaded(page):
    visit(page, "Catalogue")
    page.get_by_label("Least size").fill("1.5")
    page.get_by_label("Least size").press("Enter")
    expect(page).to_have_url(re.compile("min_magnitude"))
    page.get_by_role("button", name="Size").click()
    expect(page.get_by_role("button", name="Size ▼")).to_be_visible()
    sizes = [float(text.split()[0]) for text in page.locator("td:nth-child(3)").all_inner_texts()]
    assert sizes == sorted(sizes, reverse=True)
    assert min(sizes) >= 1.5
    with page.expect_download() as download:
        page.get_by_role("button", name="Download CSV").click()
    assert download.value.path().read_text().startswith("event_id,time,")


def test_a_phone_shows_the_report_in_indonesian_and_local_time(page):
    page.set_viewport_size({"width": 360, "height": 740})
    page.get_by_label("Time zone").select_option("local")
    page.get_by_label("Language").select_option("id")
    expect(page.get_by_text(re.compile(r"\d\d Asia/Jakarta"))).to_be_visible()
    expect(page.locator(".js-plotly-plot")).to_have_count(4)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    visit(page, "Laporan")
    expect(page.locator("pre")).to_contain_text("Periode")


def test_the_change_map_and_the_model_are_cut_by_the_viewer(page):
    visit(page, "Structure")
    expect(card(page, "Vp/Vs through time").locator(".point").first).to_be_visible()
    for cut in (0, 1):
        expect(card(page, "Section").nth(cut).locator(".hm image").first).to_be_visible()
    model = card(page, "3-D model")
    model.get_by_role("combobox").last.select_option("poisson")
    expect(card(page, "Section").last).to_contain_text("Poisson's ratio")


def test_every_phrase_has_its_indonesian():
    scripts = "".join(path.read_text() for path in STATIC.rglob("*.js"))
    asked = re.findall(r'\b(?:t|card|button|labelled)\(\s*"([A-Za-z{][^"]* [^"]*)"', scripts)
    known = (STATIC / "indonesian.js").read_text()
    assert len(asked) > 40
    assert [phrase for phrase in asked if f'"{phrase}"' not in known] == []
