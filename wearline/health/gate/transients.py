"""Keeps starts and stops out of the judgement. A machine shakes as it runs up or coasts down through a resonance.

After a start, an unusually loud observation is set aside. Before a stop that cannot be known. So the step keeps the
detectors' states from before each jolt, and goes back to them if the stop follows at once.
"""

from dataclasses import dataclass

from wearline.durations import SECONDS_PER_HOUR
from wearline.frozen import replace
from wearline.health import tuning
from wearline.health.persistence import Spell


@dataclass(frozen=True)
class Transients:
    loudness: tuple[float, ...] = ()  # how high the acceleration and the velocity have lately gone
    start: Spell | None = None  # while the machine may still be running up
    jolt: Spell | None = None  # while a sudden rise may still turn out to be its coasting down
    loudness_before_jolt: tuple[float, ...] = ()
    was_steady: bool = True  # for one observation at least, in this run
    excuses_transients: bool = True  # a machine that only ever runs briefly must be judged too

    @property
    def is_unconfirmed(self) -> bool:
        """Whether a jolt is too new for a model to raise its alarm on it."""
        return self.jolt is not None and self.jolt.observations < tuning.VOTES


def at_stop(state: Transients) -> Transients:
    loudness = state.loudness_before_jolt if state.jolt else state.loudness
    return Transients(loudness, start=Spell(), was_steady=False, excuses_transients=state.was_steady)


def while_running(
    state: Transients, levels: tuple[float, ...], is_clipped: bool, hours: float
) -> tuple[Transients, bool]:
    """Also says whether this observation belongs to a start. `levels` may hold NaN."""
    start = _carried_on(state.start, hours, tuning.RUN_UP_S)
    jolt = _carried_on(state.jolt, hours, tuning.COAST_DOWN_S)
    is_first_run = start is not None and not state.loudness
    is_louder = any(level > tuning.WATCH_RATIO * loud > 0 for level, loud in zip(levels, state.loudness, strict=False))
    is_unusual = is_louder or is_clipped or is_first_run
    if is_unusual and start and state.excuses_transients:
        return replace(state, start=start), True

    before = state.loudness_before_jolt if jolt else ()
    if is_unusual and state.jolt is None and state.excuses_transients:
        jolt = Spell(observations=1)
        before = state.loudness
    faded = [loud / tuning.TRACKING_STEP for loud in state.loudness] or [0.0] * len(levels)
    loudness = tuple(level if level > loud else loud for level, loud in zip(levels, faded, strict=True))
    is_steady = not is_unusual
    return Transients(
        loudness, start, jolt, before, state.was_steady or is_steady, state.excuses_transients or is_steady
    ), False


def _carried_on(spell: Spell | None, hours: float, longest_s: float) -> Spell | None:
    """A transient lasts for that time, or for two observations if those take longer."""
    if spell is None:
        return None
    spell = spell.after(hours if spell.observations else 0.0)
    is_soon = 0 < spell.hours * SECONDS_PER_HOUR <= longest_s
    return spell if spell.observations < tuning.VOTES or is_soon else None
