"""The plan as a page, as JSON and CSV, and as a calendar feed."""

import time
from datetime import UTC, date, datetime, timedelta

from flask import Blueprint, Response, render_template, request
from icalendar import Calendar, Event

from monitor.plan import PlanItem, falling_due
from monitor.store import views
from monitor.store.glances import glances
from monitor.store.outlook import DAY_S
from monitor.web.asking import ROWS_ON_A_PAGE, csv_bytes, download, number_asked, page_asked, site_asked
from monitor.web.fleet import FleetView
from monitor.wording import day_in_words, iso_day
from wearline.mqtt.payloads import Payload

USUAL_WEEKS = 8
_MOST_WEEKS = 520
_WEEK_S = 7 * DAY_S
_COLUMNS = (
    *("due", "task", "site", "gateway", "machine", "display_name", "asset_number", "alarm", "likely_part"),
    *("failure_earliest", "failure_likeliest", "failure_latest", "rough", "running_share", "measured", "reason", "id"),
    *("counts_to", "due_moved_from", "look_again"),
)


def plan_routes(fleet: FleetView, public_url: str | None) -> Blueprint:
    routes = Blueprint("planning", __name__)

    def asked_for(page: int | None = None) -> tuple[list[PlanItem], int]:
        """With how many there are on all pages."""
        until = time.time() + number_asked("weeks", USUAL_WEEKS, _MOST_WEEKS) * _WEEK_S
        site = site_asked()
        with fleet.database.transaction() as db:
            due = [each.id for each in falling_due(glances(db), until) if site in ("", each.site)]
            shown = due if page is None else due[(page - 1) * ROWS_ON_A_PAGE : page * ROWS_ON_A_PAGE]
            return [PlanItem(each) for each in views.machines(db, shown)], len(due)

    @routes.get("/plan")
    def page() -> str:
        items, total = asked_for(page_asked())
        by_week: dict[str, list[PlanItem]] = {}
        for item in items:
            by_week.setdefault(_week_in_words(item.due_at), []).append(item)
        weeks = number_asked("weeks", USUAL_WEEKS, _MOST_WEEKS)
        root = (public_url or request.url_root).removesuffix("/")
        return render_template("plan.html", by_week=by_week, total=total, weeks=weeks, sites=fleet.sites(), root=root)

    @routes.get("/api/v1/plan")
    def listed() -> Payload:
        return {"plan": [_plain(item) for item in asked_for()[0]]}

    @routes.get("/api/v1/plan.csv")
    def as_csv() -> Response:
        return download(
            "plan.csv", "text/csv", csv_bytes([_COLUMNS, *(_plain(each).values() for each in asked_for()[0])])
        )

    @routes.get("/api/v1/plan.ics")
    def calendar() -> Response:
        feed = Calendar()
        feed.add("prodid", "-//Wearline//Plan//EN")
        feed.add("version", "2.0")
        feed.add("x-wr-calname", "Wearline plan")
        for item in asked_for()[0]:
            feed.add_component(_event(item, public_url or request.url_root))
        return Response(feed.to_ical(), mimetype="text/calendar")

    return routes


def _plain(item: PlanItem) -> Payload:
    machine = item.machine
    outlook = machine.outlook
    failure = [machine.date_at(age) for age in (outlook.low, outlook.median, outlook.high)] if outlook else [None] * 3
    share = machine.duty.share(machine.report.time_unit)
    values = (
        *(iso_day(item.due_at), item.task, machine.site, machine.gateway, machine.machine),
        *(machine.display_name, machine.asset_number, machine.report.alarm, machine.report.likely_part),
        *map(iso_day, failure),
        *(outlook.is_rough if outlook else None, share and round(share, 2), iso_day(machine.observed_at)),
        *(item.reason, machine.id),
        outlook.counts_to if outlook else machine.report.counts_to,
        *map(iso_day, (machine.due.moved_from, machine.look_again_at)),
    )
    return dict(zip(_COLUMNS, values, strict=True))


def _event(item: PlanItem, root: str) -> Event:
    """A whole day. What is overdue, or has no date, stays on today, where it is seen."""
    machine = item.machine
    day = max(date.fromtimestamp(item.due_at or 0.0), date.today())
    link = f"{root}machines/{machine.id}"
    asset = f" ({machine.asset_number})" if machine.asset_number else ""
    when = " at the next stop" if item.due_at is None else ""
    event = Event()
    event.add("uid", f"machine-{machine.id}-life-{machine.report.life}@wearline")  # so that a new date moves it
    event.add("dtstamp", datetime.fromtimestamp(machine.observed_at, UTC))
    event.add("dtstart", day)
    event.add("dtend", day + timedelta(days=1))
    event.add("summary", f"{item.task} {machine.name}{asset}{when}")
    event.add("location", machine.site)
    event.add("description", f"{item.reason}\nAs measured on {day_in_words(machine.observed_at)}.\n{link}")
    event.add("url", link)
    event.add("transp", "TRANSPARENT")
    return event


def _week_in_words(due_at: float | None) -> str:
    if due_at is None:
        return "At the next stop: there is an alarm, but no forecast to give a date"
    day = date.fromtimestamp(due_at)
    if day <= date.today():
        return "Due now"
    monday = day - timedelta(days=day.weekday())
    return "Later this week" if monday <= date.today() else f"Week of {monday.day} {monday:%B %Y}"
