"""The named states that reports, tables and stored files spell out. Each value is part of those formats."""

from enum import StrEnum


class Status(StrEnum):
    """How far a report's figures can be trusted, or why it has none."""

    OK = "ok"
    NO_MODEL = "no_model"

    # There are figures, but nothing that training saw rules out a failure now.
    AGE_BEYOND_TRAINING = "age_beyond_training"
    READING_BEYOND_TRAINING = "reading_beyond_training"
    READINGS_MISSING = "readings_missing"
    AGE_UNKNOWN = "age_unknown"

    # One for each Fault, as READINGS_MISSING also is.
    IDLE = "idle"
    STARTING = "starting"
    FLAT = "flat"
    NON_FINITE = "non_finite"
    SHORT = "short"
    MISFIT = "misfit"
    GAPPED = "gapped"
    CLIPPED = "clipped"
    CLIPPED_SHAKING = "clipped_shaking"

    # No observation stands behind these.
    NO_SIGNAL = "no_signal"
    REPLACED = "replaced"
    STATE_RESET = "state_reset"
    REBASELINED = "rebaselined"
    REPLACEMENT_UNDONE = "replacement_undone"
    RENAMED = "renamed"
    RETIRED = "retired"

    @property
    def is_event(self) -> bool:
        return self in _EVENTS

    @property
    def is_beyond_training(self) -> bool:
        return self in (Status.AGE_BEYOND_TRAINING, Status.READING_BEYOND_TRAINING)

    @property
    def fault(self) -> "Fault | None":
        return Fault.__members__.get(self.name)


_EVENTS = (
    Status.REPLACED,
    Status.STATE_RESET,
    Status.REBASELINED,
    Status.REPLACEMENT_UNDONE,
    Status.RENAMED,
    Status.RETIRED,
)


class Fault(StrEnum):
    """Why an observation tells nothing of wear."""

    IDLE = "idle"
    STARTING = "starting"
    READINGS_MISSING = "readings_missing"
    FLAT = "flat"
    NON_FINITE = "non_finite"
    SHORT = "short"
    MISFIT = "misfit"
    GAPPED = "gapped"
    CLIPPED = "clipped"
    CLIPPED_SHAKING = "clipped_shaking"

    @property
    def status(self) -> Status:
        return Status[self.name]

    @property
    def is_clipping(self) -> bool:
        return self in (Fault.CLIPPED, Fault.CLIPPED_SHAKING)

    @property
    def hides_motion(self) -> bool:
        """Whether the signal cannot even tell a running machine from a stopped one."""
        return self in (Fault.FLAT, Fault.NON_FINITE, Fault.SHORT, Fault.MISFIT, Fault.READINGS_MISSING)


class Alarm(StrEnum):
    """In rising order. Compare them by `rank`, since as text they sort by the alphabet."""

    OK = "ok"
    WATCH = "watch"
    PLAN = "plan"
    ACT = "act"

    @property
    def rank(self) -> int:
        return ALARMS.index(self)


ALARMS = tuple(Alarm)


def highest(*alarms: Alarm) -> Alarm:
    return max(alarms, key=ALARMS.index)


def lowest(*alarms: Alarm) -> Alarm:
    return min(alarms, key=ALARMS.index)


class Stage(StrEnum):
    LEARNING = "learning"
    SOUND = "sound"
    DAMAGED = "damaged"


class Diagnosis(StrEnum):
    """What the search for a damaged part of a bearing has come to."""

    NOTHING_FOUND = "nothing_found"
    SUSPECTED = "suspected"  # lines show, but in too few snapshots so far
    PART_NAMED = "part_named"
    PART_UNKNOWN = "part_unknown"  # the machine is damaged all the same

    # One for each Obstacle.
    NO_SPEED = "no_speed"
    TOO_SHORT = "too_short"
    NARROW_BAND = "narrow_band"
    SHAFT_HARMONIC = "shaft_harmonic"


class Hint(StrEnum):
    """The usual cause of vibration at a multiple of the shaft's speed."""

    UNBALANCE = "unbalance"
    MISALIGNMENT = "misalignment"
    LOOSENESS = "looseness"


class Basis(StrEnum):
    """Where a remaining life comes from."""

    MODEL = "model"
    TREND = "trend"  # the machine's own, since its damage began


class End(StrEnum):
    """What a remaining life counts to."""

    FAILURE = "failure"
    LEVEL = "level"  # the end level, or the failure if that comes first


class Trend(StrEnum):
    """How a risen level stands toward its end level."""

    RISING = "rising"
    STALLED = "stalled"
    PAST_END = "past_end"


class Outcome(StrEnum):
    """How a life ended."""

    FAILED = "failed"
    SUSPENDED = "suspended"  # removed while it still worked, or still running
