"""A machine's four answers: what is wrong, how sure that is, by when, and what to do. No I/O."""

from typing import NamedTuple

from monitor.alarms.conditions import BLIND
from monitor.plan import date_notes, task_for
from monitor.web.fleet import Figures, ShownMachine
from monitor.wording import day_in_words, due_in_words, part_in_words, percent, reason_in, report_words, span
from wearline.durations import seconds_in
from wearline.statuses import Alarm, Basis, Diagnosis, Stage, Status, Trend
from wearline.wording import time_span


class Answer(NamedTuple):
    headline: str
    lines: tuple[str, ...] = ()


def what_is_wrong(machine: ShownMachine) -> Answer:
    report = machine.report
    lines = [reason_in(report)]
    if report.mode:
        lines.append(f"Likeliest failure: {report.mode}.")
    if report.zone:
        lines.append(f"Vibration zone {report.zone}, of A (best) to D.")
    return Answer(_trouble(machine), tuple(lines))


def how_sure(machine: ShownMachine) -> Answer:
    report = machine.report
    if machine.stale:
        return Answer(
            "Out of date", (f"This is how it stood on {day_in_words(machine.observed_at)}: {machine.stale}.",)
        )
    if report.status in BLIND and machine.figures is Figures.NONE:
        return Answer("Not known", ("Without its sensor, new damage would not show.",))
    lines = []
    if report.likely_part:
        lines.append("Several snapshots agree on the part.")
    if machine.figures is Figures.SOUND:
        if report.failure_chance is not None and report.planning_time:
            within = span(report.planning_time, report.time_unit)
            lines.append(f"Chance of failing within {within} of running: {percent(report.failure_chance)}.")
        return Answer("From a trained model", (*lines, "Its range is meant to hold the truth 9 times in 10."))
    measured = Answer("A measured fact", (*lines, "It does not say how long the machine can go on so."))
    if report.basis is Basis.TREND and report.status is Status.NO_MODEL:
        if report.trend is Trend.PAST_END:
            return measured
        lines.append("With no model, the time comes from its own trend, and is often wrong by a factor of 3 or 4.")
        return Answer("The change is clear, the time is rough", tuple(lines))
    if machine.figures is Figures.GUESS:
        return Answer("Only a guess", (*lines, machine.explanation))
    if report.status is not Status.NO_MODEL:
        return Answer("As last seen running", (machine.explanation or "There is no figure just now.",))
    if report.stage is Stage.LEARNING:
        return Answer(
            "Too early to say", ("Until it knows what is usual, only a large rise or a fixed limit raises the alarm.",)
        )
    if report.alarm is not Alarm.OK:
        return measured
    return Answer("By its own baseline", ("Damage that was there from the first day may pass for normal.",))


def by_when(machine: ShownMachine, now: float) -> Answer:
    report = machine.report
    lines = (*_forecast_lines(machine), *date_notes(machine, now))
    outlook = machine.outlook
    if machine.due_at is not None:
        task = task_for(machine)
        if report.alarm is not Alarm.ACT and (outlook is None or outlook.is_rough):
            task = f"To be safe, {task.lower()}"
        return Answer(f"{task} {due_in_words(machine.due_at, now)}", lines)
    if outlook and outlook.replace_by is not None:
        within = span(max(outlook.replace_by - report.age, 0.0), report.time_unit)
        return Answer(f"{task_for(machine)} within {within}", lines)
    if machine.due.look_again_age is not None:
        return Answer("No date while it holds steady", lines)
    if outlook and machine.figures is Figures.SOUND:
        return Answer("Nothing is due", lines)
    is_well = report.alarm is Alarm.OK and report.stage is Stage.SOUND and report.status not in BLIND
    return Answer("Nothing is due" if is_well else "No date", ("A date is given once damage shows.",))


def _forecast_lines(machine: ShownMachine) -> list[str]:
    report = machine.report
    outlook = machine.outlook
    if outlook is None:
        is_unexplained = report.alarm is Alarm.ACT and machine.due.look_again_age is None
        return ["There is no forecast to go by."] if is_unexplained else []
    low, median, high = (max(age - report.age, 0.0) for age in (outlook.low, outlook.median, outlook.high))
    if outlook.is_to_a_level and high == 0:
        return ["It is past its end level, so its useful life is over. It could fail at any time."]
    unit = report.time_unit
    end = "its end level" if outlook.is_to_a_level else "failure"
    if machine.figures is Figures.GUESS and report.basis is not Basis.TREND:
        lines = [f"A guess: {span(low, unit, median, False)} to {span(high, unit, median)}."]
    else:
        interval = f"from {time_span(low, unit)} to {time_span(high, unit)}"
        lines = [f"Running time left to {end}: about {time_span(median, unit)}, {interval}."]
    earliest, likeliest, latest = map(machine.date_at, (outlook.low, outlook.median, outlook.high))
    if earliest and likeliest and latest:
        lines.append(
            f"That is {end} around {day_in_words(likeliest)}, between {day_in_words(earliest)} and "
            f"{day_in_words(latest)}, {_duty_in_words(machine)}."
        )
    return lines


def what_to_do(machine: ShownMachine) -> Answer:
    report = machine.report
    if machine.retired:
        return Answer("Nothing")
    checks = []
    if machine.stale:
        checks.append("Check the gateway's power and link, and the sensor.")
    elif report.status in BLIND:
        checks.append("Check the sensor, its cable and its mounting. Until then, check the machine by hand.")
    is_only_blind = (
        report.status in BLIND and report.alarm.rank <= Alarm.WATCH.rank and report.stage is not Stage.DAMAGED
    )
    if report.alarm is Alarm.OK or is_only_blind:
        return Answer("Get it seen again", tuple(checks)) if checks else Answer("Nothing", ("Keep it running.",))
    is_wear = task_for(machine) == "Replace"
    if report.alarm is Alarm.WATCH:
        step = Answer(
            "Have a look on the next round", ("Check lubrication, heat and noise, and that a spare is at hand.",)
        )
    elif not is_wear:
        headline = "Inspect it now" if report.alarm is Alarm.ACT else "Plan an inspection"
        step = Answer(headline, ("Measure it by hand, and check balance, alignment and fixing bolts.",))
    elif report.alarm is Alarm.PLAN:
        step = Answer("Plan the replacement", ("Get the spare, and book a stop. Afterwards, record the replacement.",))
    else:
        step = Answer("Confirm it, and replace it", ("Check it by hand now, and stop it at the first safe moment.",))
    return Answer(step.headline, (*step.lines, *checks))


def _trouble(machine: ShownMachine) -> str:
    report = machine.report
    if part := part_in_words(report):
        return part
    if report.status in BLIND and machine.figures is Figures.NONE:
        return "Its sensor gives no usable signal"
    if report.stage is Stage.DAMAGED and report.drift_feature and report.drift is None:
        return "It runs hot"  # only a temperature has no ratio to its baseline
    if report.stage is Stage.DAMAGED:
        return "Damaged, part unknown" if report.diagnosis is Diagnosis.PART_UNKNOWN else "Vibration shows damage"
    if report.alarm is not Alarm.OK:
        return "It is near the end of its life" if machine.figures is Figures.SOUND else "It needs a look"
    if report.stage is Stage.LEARNING:
        return "Nothing so far"
    is_judged = report.status in (Status.OK, Status.NO_MODEL) or report.stage is Stage.SOUND
    return "Nothing" if is_judged else report_words(report).headline


def _duty_in_words(machine: ShownMachine) -> str:
    if seconds_in(machine.report.time_unit) is None:
        return "at its recent pace"
    share = machine.duty.share(machine.report.time_unit)
    if share is None:
        return "if it runs all the time, as its duty is known only after a week"
    return f"if it runs {share:.0%} of the time, by its last two weeks"
