"""Messages to people, through Apprise and a real mail server."""

import json
import threading
from datetime import datetime

import pytest

from monitor.alarms.recipients import read_recipients
from monitor.alarms.telling import Teller, Weekly
from monitor.store.database import Database
from monitor.web.fleet import FleetView
from tests.rigs import postgres as rig
from tests.rigs.alarms import MailServer, Plant
from tests.rigs.commands import refusal, wait_until, wearline
from tests.rigs.office import Gateway, Office
from wearline.errors import InputError

postgres, store = rig.postgres, rig.store
URL = "https://wearline.example/"


@pytest.fixture
def mail():
    server = MailServer().start()
    yield server
    server.stop()


def tell(plant, *lines, after_s=3, weekly=None):
    """With new tellers each time, as after a restart."""
    plant.after(after_s)
    for recipient in read_recipients(lines):
        Teller(plant.database, recipient, URL, weekly).tell(plant.now)


def test_each_new_or_risen_alarm_is_told_once_with_its_reason_and_a_link(store, mail):
    plant = Plant(store)
    for level in ("ok", "watch", "watch", "ok", "watch", "act", "plan", "act"):
        tell(plant.says("<b>pump", alarm=level, why=f"It is at {level}."), mail.url())
    assert mail.subjects == ["Watch: <b>pump at north", "Act now: <b>pump at north"]
    assert all(words in mail.text() for words in ("It is at act.", f"{URL}machines/1", "see to it"))
    assert mail.mails[-1].get_content_type() == "text/plain"


def test_recipients_are_chosen_by_site_and_level(store, mail):
    plant = Plant(store)
    lines = (f"site='the south' {mail.url('south')}", f"level=act {mail.url('on-call')}")
    for site, level in (("north", "plan"), ("the south", "watch"), ("north", "act")):
        tell(plant.says(site=site, alarm=level), *lines)
    assert [each["To"] for each in mail.mails] == ["south@example.org", "on-call@example.org"]


def test_after_an_outage_what_still_stands_goes_in_one_message(store, mail, caplog):
    plant = Plant(store)
    mail.stop()
    for machine in ("over", "a", "b", "seen"):
        tell(plant.says(machine, alarm="plan"), mail.url(), after_s=61)
    assert FleetView(store, lambda: None, False, read_recipients([mail.url()])).unreachable() == ["mailto (number 1)"]
    plant.says("over").client().post("/api/v1/alarms/4/acknowledge", json={"name": "Kim"})
    mail.start()
    for _ in range(2):
        tell(plant, mail.url(), after_s=61)
    assert mail.subjects == ["2 alarms: 2 plan"]
    assert (caplog.text.count("failed"), "example.org" in caplog.text) == (1, False)


def test_a_flood_is_gathered_but_act_never_waits(store, mail):
    plant = Plant(store)
    for number in range(13):
        tell(plant.says(f"m{number}", alarm="watch"), mail.url())
    assert len(mail.mails) == 10
    tell(plant.says("last", alarm="act"), mail.url())
    assert mail.subjects[10:] == ["4 alarms: 1 act, 3 watch"]


def test_monitors_that_share_a_store_send_one_message(store, mail):
    plant = Plant(store).says(alarm="act").after(3)
    tellers = [Teller(store, read_recipients([mail.url()])[0], URL) for _ in range(4)]
    threads = [threading.Thread(target=each.tell, args=(plant.now,)) for each in tellers]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert len(mail.mails) == 1


def test_the_summary_comes_once_a_week(store, mail):
    plant = Plant(store, "100d").says(alarm="watch").says("fan")
    tomorrow = datetime.fromtimestamp(plant.now + 86400)
    for _ in range(10):
        lines = (f"level=act {mail.url()}", f"summary=no level=act {mail.url('other')}")
        tell(plant, *lines, after_s=20 * 3600, weekly=Weekly.of(f"{tomorrow:%a %H:%M}"))
    assert [subject[:14] for subject in mail.subjects] == ["Weekly summary"] * 2
    assert all(words in mail.text() for words in ("2 machine(s)", "Watch: pump at north", "fan at north: replace"))


@pytest.mark.parametrize("line", ["secret", "nothing://secret", "level=high json://secret", "colour=red json://secret"])
def test_a_bad_address_is_refused_without_being_shown(line):
    with pytest.raises(InputError, match="--notify number 1") as refused:
        read_recipients([line])
    assert "secret" not in str(refused.value)


def test_one_address_for_several_people_is_refused(mail):
    with pytest.raises(InputError, match="several recipients"):
        read_recipients([mail.url("one@example.org,two")])


@pytest.mark.extended
def test_a_real_monitor_tells_of_a_real_gateway_once_across_a_restart(tmp_path, mosquitto, mail):
    url = mosquitto.start().url
    office = Office(tmp_path / "office")
    (tmp_path / "notify.txt").write_text(f"# the team\n{mail.url()}\n", "utf-8-sig")
    flags = ("--notify-file", tmp_path / "notify.txt", "--grace", "1h", "--url", "http://office:8080")
    assert "mailto (number 1)" in wearline("monitor", "--mqtt", "none", "--notify", mail.url(), "--notify-test")
    with office.running(url, *flags):
        Gateway(tmp_path / "gateway", url).measure(20).measure(10, velocity=12).run()
        wait_until(lambda: len(mail.mails) == 2)
        assert "http://office:8080/machines/1" in mail.text()
        wait_until(lambda: rig.rows(Database(str(office.database)), "SELECT 1 FROM told"))
    with office.running(url, *flags, "--grace", "plant=1s"):
        wait_until(lambda: len(mail.mails) == 3)
        assert [each["kind"] for each in json.loads(office.page("api/v1/alarms"))["alarms"]] == ["condition", "gateway"]
    assert mail.subjects == ["Test", "Act now: pump at plant", "Gateway offline: gateway gw at plant"]
    assert "--summary" in refusal("monitor", "--mqtt", "none", "--summary", "weekly")
