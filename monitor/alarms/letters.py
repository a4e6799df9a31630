"""The words of a message about alarms, and of the weekly summary."""

from collections import Counter
from collections.abc import Sequence

from monitor.alarms.recipients import Letter, Recipient
from monitor.plan import PlanItem, plan_of
from monitor.store import alarms
from monitor.store.alarms import Kind, StoredAlarm
from monitor.store.database import Transaction
from monitor.store.glances import glances
from monitor.wording import alarm_headline, day_in_words, due_in_words, moment_in_words
from wearline.statuses import ALARMS, Alarm, highest

WEEK_S = 7 * 86400.0
_MOST_LISTED = 20
_WEEKS_AHEAD = 4


def of_alarms(db: Transaction, news: Sequence[StoredAlarm], url: str, now: float) -> Letter:
    """`news` has the most urgent first."""
    level = highest(*(alarm.level for alarm in news))
    paragraphs = [_paragraph(db, alarm, url, now) for alarm in news[:_MOST_LISTED]]
    if len(news) == 1:
        title = f"{alarm_headline(news[0].kind, level)}: {_where(news[0])}"
    else:
        title = f"{len(news)} alarms: {_counted(news)}"
        more = len(news) - _MOST_LISTED
        paragraphs.append(f"{f'{more} more are' if more > 0 else 'All alarms are'} at {url}alarms")
    return Letter(f"[Wearline] {title}", "\n\n".join(paragraphs), level)


def weekly_summary(db: Transaction, recipient: Recipient, url: str, now: float) -> Letter:
    """It also shows that the monitor and this way of telling still work."""

    def of_its_sites(where: str, *values: object) -> list[StoredAlarm]:
        found = alarms.alarms_where(db, where, values, alarms.MOST_URGENT_FIRST)
        return [alarm for alarm in found if alarm.kind is Kind.MONITOR or recipient.is_for_site(alarm.site)]

    fleet = [each for each in glances(db) if recipient.is_for_site(each.site) and not each.is_retired]
    standing = of_its_sites(alarms.OPEN)
    ended = of_its_sites("ended_at > ?", now - WEEK_S)
    due = plan_of(db, fleet, now + _WEEKS_AHEAD * WEEK_S, _MOST_LISTED + 1)
    parts = [
        f"{len(fleet):,} machine(s) are watched. Open alarms: {_counted(standing) or 'none'}.",
        _listing("Open alarms", [f"{_line(each)} ({each.state})" for each in standing], f"{url}alarms"),
        _listing(f"Due in the next {_WEEKS_AHEAD} weeks", [_due_line(item, now) for item in due], f"{url}plan"),
        _listing("Ended this week", [f"{_where(each)}: {each.end_reason}" for each in ended], f"{url}alarms?log=1"),
    ]
    return Letter(f"[Wearline] Weekly summary, {day_in_words(now)}", "\n\n".join([*filter(None, parts), url]))


def _paragraph(db: Transaction, alarm: StoredAlarm, url: str, now: float) -> str:
    lines = [f"{alarm_headline(alarm.kind, alarm.level)}: {_where(alarm)}", alarm.reason]
    query = "SELECT due_at FROM machines WHERE id = ? AND due_at IS NOT NULL"
    for (due_at,) in db.run(query, (alarm.machine_id,)) if alarm.kind is Kind.CONDITION else ():
        lines.append(f"To be safe, see to it {due_in_words(due_at, now)}.")
    lines.append(f"The alarm began on {moment_in_words(alarm.started_at)}.")
    return "\n".join([*lines, f"{url}machines/{alarm.machine_id}" if alarm.machine_id else f"{url}alarms"])


def _where(alarm: StoredAlarm) -> str:
    asset = f" ({alarm.asset_number})" if alarm.asset_number else ""
    return f"{alarm.subject}{asset}" + (f" at {alarm.site}" if alarm.site else "")


def _line(alarm: StoredAlarm) -> str:
    return f"{alarm_headline(alarm.kind, alarm.level)}: {_where(alarm)}, since {day_in_words(alarm.started_at)}"


def _due_line(item: PlanItem, now: float) -> str:
    when = "at the next stop" if item.due_at is None else due_in_words(item.due_at, now)
    return f"{item.machine.name} at {item.machine.site}: {item.task.lower()} {when}"


def _counted(found: Sequence[StoredAlarm]) -> str:
    counts = Counter(alarm.level for alarm in found)
    return ", ".join(
        f"{counts[level]} {level}" for level in reversed(ALARMS) if level is not Alarm.OK and counts[level]
    )


def _listing(heading: str, lines: Sequence[str], link: str) -> str:
    more = [f"- More are at {link}"] if len(lines) > _MOST_LISTED else []
    return "\n".join([f"{heading}:", *(f"- {line}" for line in lines[:_MOST_LISTED]), *more]) if lines else ""
