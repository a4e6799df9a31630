"""Keeps starts and stops out of the judgement. A machine shakes as it runs up or coasts down through a resonance.

After a start, an abrupt observation is set aside. Before a stop that cannot be known, so the judgement keeps a
checkpoint at each abrupt change and goes back to it if the stop follows.
"""

from wearline.frozen import replace
from wearline.health.state import Checkpoint, Health, Run

_OBSERVATIONS = 2  # that a start or a stop may take; or, if that is longer:
_START_HOURS = 120 / 3600
_STOP_HOURS = 30 / 3600
_MOST_UNSTEADY_RUNS = 2  # then it is believed: a machine that only runs briefly must be judged too
_STEADY = Run()


def at_stop(health: Health) -> Health:
    run = health.run
    if run.is_stopped:
        return health
    unsteady_runs = 0 if run.was_steady else run.unsteady_before + 1
    health = replace(health, run=Run(is_stopped=True, unsteady_before=unsteady_runs))
    before = run.checkpoint
    if before is None or health.wear is None:
        return health
    wear = replace(health.wear, window=before.window, evidence=before.evidence, trail=before.trail)
    return replace(health, unit=before.unit, wear=wear, breaches=before.breaches, sightings=before.sightings)


def while_running(health: Health, age: float, is_abrupt: bool, hours_per_age: float | None) -> tuple[Health, bool]:
    """Also says whether this observation belongs to a start."""
    run = health.run
    if run == _STEADY and not is_abrupt:
        return health, False
    if run.is_stopped:
        run = Run(started_age=age, was_steady=False, unsteady_before=run.unsteady_before)
        if health.wear:
            health = replace(health, wear=replace(health.wear, restarts=True))
    may_excuse = run.unsteady_before < _MOST_UNSTEADY_RUNS

    if run.started_age is not None:
        run = replace(run, observations=run.observations + 1)
        if not _is_within(run.observations, age - (run.started_age or 0.0), _START_HOURS, hours_per_age):
            run = replace(run, started_age=None, observations=0)
        elif is_abrupt and may_excuse:
            return replace(health, run=run), True

    checkpoint = run.checkpoint
    if checkpoint:
        checkpoint = replace(checkpoint, observations=checkpoint.observations + 1)
        if not _is_within(checkpoint.observations, age - checkpoint.age, _STOP_HOURS, hours_per_age):
            checkpoint = None
    elif is_abrupt and may_excuse and (wear := health.wear):
        checkpoint = Checkpoint(
            health.unit, wear.window, wear.evidence, wear.trail, health.breaches, age, sightings=health.sightings
        )
    if not is_abrupt:
        run = replace(run, was_steady=True, unsteady_before=0)
    return replace(health, run=replace(run, checkpoint=checkpoint)), False


def unconfirmed(health: Health) -> Checkpoint | None:
    """The checkpoint, for as long as the change since then is too new to raise an alarm."""
    checkpoint = health.run.checkpoint
    return checkpoint if checkpoint and checkpoint.observations <= _OBSERVATIONS else None


def _is_within(observations: int, elapsed: float, hours: float, hours_per_age: float | None) -> bool:
    is_soon = hours_per_age is not None and 0 < elapsed * hours_per_age <= hours
    return observations <= _OBSERVATIONS or is_soon
