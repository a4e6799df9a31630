"""The page in headless Chromium, served by a real monitor."""

import contextlib
import re
import time
from dataclasses import replace
from datetime import date, timedelta
from types import SimpleNamespace
from urllib.parse import urljoin

import pytest
from playwright.sync_api import expect, sync_playwright

from monitor.store.database import Database
from tests.rigs.commands import csv_rows, running, wait_until, wearline, write_config
from tests.rigs.data import ROOT
from tests.rigs.evidence import deliver_evidence, made, noise
from tests.rigs.monitor import PASSWORD, add_user, deliver, report
from tests.rigs.programs import program

pytestmark = pytest.mark.extended
DESKTOP = {"viewport": {"width": 1280, "height": 900}}
PHONE = {"viewport": {"width": 360, "height": 740}, "is_mobile": True, "has_touch": True}
TOKEN = "a-token-for-the-tests"
MARKUP = "<img src=x onerror=alert(1)><a href='x'>\"'"
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program("chromium"))


@pytest.fixture
def office(tmp_path, mosquitto):
    wearline("keygen", cwd=tmp_path)
    (tmp_path / "token").write_text(TOKEN, "utf-16")  # as PowerShell writes it
    log = tmp_path / "monitor.log"
    flags = (
        "--mqtt",
        mosquitto.start().url,
        "--port",
        0,
        "--key",
        "operator.key",
        "--token-file",
        "token",
        "--grace",
        "1s",
    )
    with running("monitor", *flags, log=log, cwd=tmp_path) as process:
        wait_until(lambda: "receiving reports" in log.read_text())
        with contextlib.closing(Database(str(tmp_path / "monitor.db"))) as database:
            yield SimpleNamespace(url=re.search(r"http://\S+", log.read_text())[0], database=database, process=process)


@contextlib.contextmanager
def visiting(browser, url, device, user=None):
    """Fails on a script's error, a breach of the content policy, or a request to any other origin."""
    with browser.new_context(**device) as context:
        page, faults = context.new_page(), []
        page.set_default_timeout(60_000)
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda line: "Content Security" in line.text and faults.append(line.text))
        page.on("request", lambda request: request.url.startswith(urljoin(url, "/")) or faults.append(request.url))
        page.on("dialog", lambda dialog: dialog.accept())
        page.goto(url)
        if user:
            page.get_by_label("Name").fill(user)
        page.get_by_label("Password" if user else "token").fill(PASSWORD if user else TOKEN)
        page.keyboard.press("Enter")
        page.wait_for_url(url)
        yield page
        assert faults == []


def tell(office, machine, seq, **fields):
    payload = report(seq, time.time(), age=seq, curve=list(range(10, 100, 10)), **fields)
    deliver(office.database, payload, topic=f"wearline/plant/gw/{machine}/report", now=time.time())


def drawn(page, chart, expression):
    page.locator(f"#{chart} .scatterlayer .trace").first.wait_for(state="attached")
    return page.evaluate(f"() => document.getElementById('{chart}').{expression}")


def test_live_updates_spare_a_zoom_and_a_half_filled_form(browser, office):
    for seq in range(1, 9):
        tell(office, "pump", seq, features={"h_rms": seq, "h_peak": 2 * seq})
    with visiting(browser, office.url, DESKTOP) as page:
        page.get_by_role("link", name="pump").click()
        whole = drawn(page, "rul", "layout.xaxis.range")
        page.locator("#rul").scroll_into_view_if_needed()
        box = page.locator("#rul").bounding_box()
        page.mouse.move(box["x"] + 200, box["y"] + 100)
        page.mouse.down()
        page.mouse.move(box["x"] + 400, box["y"] + 200, steps=3)
        page.mouse.up()
        zoomed = wait_until(lambda: (now := drawn(page, "rul", "layout.xaxis.range")) != whole and now)
        page.select_option("#feature", "h_peak")
        page.select_option("[name=outcome]", "failed")
        page.fill("[name=mode]", "outer ra")

        tell(office, "pump", 9, features={"h_rms": 9, "h_peak": 18}, alarm="act")
        wait_until(lambda: drawn(page, "trend", "data[0].y.at(-1)") == 18)
        expect(page.locator("h1 .alarm")).to_have_text("Act")
        assert drawn(page, "rul", "layout.xaxis.range") == zoomed
        assert page.input_value("[name=mode]") == "outer ra"

        tell(office, "pump", 10, life=2)  # a colleague was quicker
        expect(page.locator(".facts")).to_contain_text("Life 2")
        page.get_by_role("button", name="Record replacement").click()
        expect(page.locator("#replace output")).to_contain_text("that is for life 1")

        page.get_by_role("button", name="Fetch snapshot").click()
        page.locator("#requests").get_by_role("button", name="Cancel").click()
        expect(page.locator("#requests")).to_contain_text("cancelled")

        office.process.terminate()
        expect(page.locator("#lost")).to_contain_text("Out of date")
        expect(page.locator("body")).to_have_class("stale")


def test_on_a_phone_markup_stays_text_and_nothing_overflows(browser, office):
    tell(office, "fan", 1)
    tell(office, MARKUP, 1, features={MARKUP: 1}, reasons=[MARKUP], mode="w" * 128, time_unit=MARKUP)
    with visiting(browser, office.url, PHONE) as page:
        assert page.evaluate("() => document.documentElement.scrollWidth") == 360
        page.get_by_label("Find a machine").fill("onerror")
        expect(page.locator("tbody tr")).to_have_count(1)
        assert page.locator("main img").count() == 0
        page.get_by_role("link", name=MARKUP).tap()
        expect(page.locator("#rul .ytitle")).to_contain_text(MARKUP)
        expect(page.locator("#feature option")).to_have_text(MARKUP)
        expect(page.locator("#rules li")).to_have_text(MARKUP)
        assert page.locator("main img, svg a").count() == 0
        assert page.evaluate("() => document.documentElement.scrollWidth") == 360
        page.goto(f"{office.url}machines/99")
        expect(page.locator("main")).to_contain_text("There is no such machine")


def test_a_machine_is_retired_and_brought_back_with_its_history(browser, office):
    tell(office, "pump", 1)
    tell(office, "fan", 1)
    with visiting(browser, office.url, DESKTOP) as page:
        page.get_by_role("link", name="pump").click()
        page.get_by_role("button", name="Retire this machine").click()
        expect(page.locator("main")).to_contain_text("This machine is retired")
        page.goto(office.url)
        expect(page.locator("tbody tr")).to_have_count(1)

        page.get_by_role("link", name="1 retired").click()
        page.get_by_role("link", name="pump").click()
        assert drawn(page, "rul", "data[0].x[0]") == 1
        page.get_by_role("button", name="Bring it back").click()
        expect(page.locator("main")).not_to_contain_text("This machine is retired")
        page.goto(office.url)
        expect(page.locator("tbody tr")).to_have_count(2)


def test_the_level_is_projected_to_its_end_as_the_gateway_counts_it(browser, office, mosquitto, tmp_path):
    source = {"type": "table", "path": str(ROOT / "docs/guide/samples/export.csv"), "speed": "max"}
    last = csv_rows(wearline("assess", source["path"]))[-1]
    wearline("run", write_config(tmp_path, mosquitto.url, [{"name": "pump", "source": source}]))
    with visiting(browser, office.url, DESKTOP) as page:
        expect(page.locator("tbody")).to_contain_text("34 hours to its end level")
        page.get_by_role("link", name="pump").click()
        level, band, path, end = drawn(page, "projection", "data.map(({ x, y }) => ({ x, y }))")
        assert path["y"] == [level["y"][-1], pytest.approx(float(last["end_level"]), rel=1e-3)]
        assert end["y"] == [path["y"][1]] * 2
        ages = [float(last["age"]) + float(last[name]) for name in ("rul_low", "rul_median", "rul_high")]
        days = [band["x"][1], path["x"][1], band["x"][2]]
        assert days == pytest.approx([age / 24 for age in ages], rel=1e-3)


def test_a_planner_acts_on_a_real_gateway(browser, office, mosquitto, simulated, tmp_path):
    machine = {"name": "pump", "source": {"type": "simulator", "interval": "1h", "speed": 3600}}
    config = write_config(tmp_path, mosquitto.url, [machine], operator_key="operator.pub")
    with running("run", config, log=tmp_path / "agent.log") as agent, visiting(browser, office.url, DESKTOP) as page:
        expect(page.locator("tbody")).to_contain_text(re.compile("usual (vibration|range)"))
        page.get_by_role("link", name="pump").click()
        page.get_by_role("button", name="Fetch snapshot").click()
        assert drawn(page, "spectrum", "data.map((trace) => trace.y.length)") == [1025, 1025]

        page.set_input_files("[name=file]", config)
        page.get_by_role("button", name="Send model").click()
        expect(page.locator("#model output")).to_contain_text("Not done")
        page.set_input_files("[name=file]", simulated / "bearing.wlm")
        page.get_by_role("button", name="Send model").click()
        expect(page.locator("#requests")).to_contain_text("is running")
        assert drawn(page, "survival", "data[0].y") == list(range(100, 0, -10))

        page.select_option("[name=outcome]", "failed")
        page.fill("[name=mode]", "cage")
        page.get_by_role("button", name="Record replacement").click()
        expect(page.locator("#lives")).to_contain_text(re.compile(r"Life 1:\s+failed.*\(cage\)", re.DOTALL))
        page.get_by_role("button", name="Show in the charts").click()
        expect(page.locator("#earlier")).to_contain_text("life 1")

        agent.kill()
        expect(page.locator(".facts")).to_contain_text("Stale: the gateway is offline")


@pytest.mark.parametrize("device", [DESKTOP, PHONE], ids=["desktop", "phone"])
def test_an_alarms_snapshot_is_drawn_over_the_sound_one_as_it_arrives(browser, office, device):
    channels = ("h", MARKUP)
    tell(office, "pump", 1)
    with visiting(browser, office.url, device) as page:
        page.get_by_role("link", name="pump").click()
        expect(page.locator("#evidence")).to_be_hidden()
        deliver_evidence(office.database, made("b1-0-sound", noise(0.1, channels=channels)))
        expect(page.locator("#evidence-note")).to_contain_text("the machine when sound")

        grown = noise(0.1, channels=channels)
        grown.samples_g[1] *= 5
        deliver_evidence(office.database, made("b1-1-plan", grown, age=9.0, why=MARKUP))
        expect(page.locator("#evidence-note")).to_contain_text(MARKUP)
        expect(page.locator("#evidence-channel")).to_have_value(MARKUP)
        for chart in ("velocity", "envelope", "waveform"):
            expect(page.locator(f"#evidence-{chart} .scatterlayer .trace")).to_have_count(2)
            alarm, sound = drawn(page, f"evidence-{chart}", "data.map(each => Math.max(...each.y))")
            assert alarm == pytest.approx(5 * sound, rel=0.01)
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        with page.expect_download() as download:
            page.get_by_role("link", name="Rise to plan at 9 hours, as a recording").click()
        assert download.value.suggested_filename == "machine-1-b1-1-plan.npz"

        deliver_evidence(office.database, replace(made("b2-1-act", age=20.0), waveform=None))
        expect(page.locator("#evidence-note")).to_contain_text("No sound snapshot")
        expect(page.locator("#evidence-waveform")).to_contain_text("Only the spectra were sent")
        page.locator("#evidence-choice").select_option("b1-1-plan")
        expect(page.locator("#evidence-waveform .scatterlayer .trace")).to_have_count(2)


def confirm(page, button, **fields):
    page.get_by_role("button", name=button, exact=True).first.click()
    for label, text in fields.items():
        page.locator("dialog[open]").get_by_label(label).fill(text)
    assert fits(page)
    page.locator("dialog[open]").get_by_role("button", name="Confirm").click()


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


@pytest.mark.parametrize("device", [DESKTOP, PHONE], ids=["desktop", "phone"])
def test_a_planners_day_from_a_link_to_the_plan(browser, office, device):
    add_user(office.database, "boss", "admin")
    add_user(office.database, "pat", "planner")
    worn = {"status": "no_model", "stage": "damaged", "basis": "trend", "onset_age": 2, "why": "It has risen."}
    for seq in range(1, 5):
        levels = {"Vibration (g)": [seq, 0.9, 1, 1.1, 1.5, 2, None]}
        tell(office, "pump", seq, **worn, alarm="plan", likely_part="cage", features={"rms": seq}, levels=levels)
    with visiting(browser, f"{office.url}machines/1", device, "pat") as page:
        answers = ["Cage damage", "The change is clear", "To be safe, replace", "Plan the replacement"]
        expect(page.locator(".answers strong")).to_contain_text(answers)
        assert drawn(page, "trend", "data.map((each) => each.name)")[2:] == ["usual range", "watch limit", "plan limit"]
        expect(page.locator("#trend")).to_contain_text("damage began")
        expect(page.get_by_role("button", name=re.compile("Send model|Retire"))).to_have_count(0)
        confirm(page, "Acknowledge", Note=MARKUP)
        expect(page.locator("#alarms")).to_contain_text(re.compile(f"Acknowledged by pat, .*{re.escape(MARKUP)}"))
        page.get_by_label("A new note").fill("Greased")
        page.get_by_role("button", name="Add note").click()
        expect(page.locator("#notes")).to_contain_text("Greased")
        page.get_by_label("Display name").fill("Feed pump")
        page.get_by_role("button", name="Save names").click()
        expect(page.locator("h1")).to_contain_text("Feed pump")
        page.get_by_role("button", name="This is normal").click()
        expect(page.locator("#log")).to_contain_text("this vibration is normal")
        assert fits(page)

        tell(office, "pump", 5, **worn, alarm="act")
        page.get_by_role("link", name="Alarms 1").click()
        confirm(page, "Shelve", Until=str(date.today() + timedelta(days=3)), Why="Spare on order")
        expect(page.locator("#alarms")).to_contain_text("Shelved by pat")
        confirm(page, "Unshelve")
        expect(page.locator("#alarms")).to_contain_text("Not acknowledged")

        page.get_by_role("link", name="Plan").click()
        expect(page.locator("#plan")).to_contain_text("Replace Feed pump")
        feed = page.input_value("#feed")
        assert fits(page)
    with browser.new_context() as stranger:
        assert "SUMMARY:Replace Feed pump" in stranger.request.get(feed).text()


@pytest.mark.parametrize("device", [DESKTOP, PHONE], ids=["desktop", "phone"])
def test_an_admin_adds_a_viewer_who_can_only_look(browser, office, device):
    add_user(office.database, "boss", "admin")
    sound = dict.fromkeys(("rul_mean", "rul_median", "rul_low", "rul_high")) | {"status": "no_model", "stage": "sound"}
    for number in range(101):
        tell(office, f"fan-{number:03}", 1, **sound, features={"rms": 1.0})
    with visiting(browser, f"{office.url}users", device, "boss") as page:
        form = page.locator("#add-user")
        form.get_by_label("Name").fill("vic")
        form.get_by_label("Password").fill(PASSWORD)
        form.get_by_role("button").click()
        expect(page.locator("#record")).to_contain_text("vic was added as viewer")
        confirm(page, "Remove")
        expect(page.locator("dialog[open]")).to_contain_text("the only admin")
    with visiting(browser, office.url, device, "vic") as page:
        page.get_by_role("link", name="Next").click()
        page.get_by_role("link", name="fan-100").click()
        assert drawn(page, "trend", "data[0].y") == [1]
        expect(page.locator("main button:visible, #forecasts:visible")).to_have_count(0)
        page.get_by_label("Your account").click()
        page.get_by_label("Present password").fill(PASSWORD)
        page.get_by_label("New password").fill("another long one")
        page.get_by_role("button", name="Change password").click()
        expect(page.locator("output")).to_contain_text("Changed")
        page.get_by_role("button", name="Sign out").click()
        expect(page.locator("h1")).to_have_text("Sign in")
