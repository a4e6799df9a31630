"""`features`: a recording's features, snapshot by snapshot."""

import logging
from collections import Counter
from collections.abc import Iterator
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TypeAlias

from model_export.api.keywords import Given, field_names, plain_options, refuse_unknown
from model_export.api.process import call_in_process
from model_export.histories.observing import observe_recording, require_speed
from wearline.errors import InputError
from wearline.features.catalogue import feature_readings
from wearline.features.drivetrain_options import DrivetrainFlags
from wearline.features.recipe import default_recipe
from wearline.files.recordings.opening import open_recording, recording_name
from wearline.files.recordings.recording import RecordingOptions
from wearline.findings import Findings, Obstacle, Sighting, levels_by_name
from wearline.flags import parse_flags
from wearline.health.detectors.bearing_words import of_obstacle
from wearline.statuses import Fault
from wearline.wording import rounded

FeatureRow: TypeAlias = dict[str, float | str | None]  # by column; the recording's channels and rate decide them
FOR_MANY_RECORDINGS = frozenset({"each_file"})  # of RecordingOptions
_log = logging.getLogger(__name__)


def features(recording: str | PathLike[str], *, cluster: str | None = None, **options: object) -> list[FeatureRow]:
    """A row for each snapshot: `unit`, `age` in hours, then features such as `h_rms`.

    The options are the flags of `wearline features`, with underscores. Raises InputError for bad input.
    """
    known = [name for name in field_names(RecordingOptions, DrivetrainFlags) if name not in FOR_MANY_RECORDINGS]
    refuse_unknown("features", options, known)
    if not isinstance(recording, str | PathLike):
        raise InputError(
            f"the recording is of the type {type(recording).__name__}; save the samples, as CSV say, and give the path"
        )
    return call_in_process(partial(_as_list, Path(recording).expanduser(), plain_options(options)), cluster)


def _as_list(path: Path, given: Given) -> list[FeatureRow]:
    return list(feature_rows(path, given))


def feature_rows(path: Path, given: Given) -> Iterator[FeatureRow]:
    flags = DrivetrainFlags(**parse_flags(given, DrivetrainFlags))
    drivetrain = flags.drivetrain()
    if flags.rpm and not (drivetrain.bearings or flags.speed_tolerance or flags.min_rpm):
        raise InputError(
            "--rpm needs a bearing (--balls and --ball-to-pitch, or --bpfo and --bpfi) or --speed-tolerance"
        )
    recording = open_recording(path, RecordingOptions(**parse_flags(given, RecordingOptions)))
    require_speed(drivetrain, recording, path)
    recipe = default_recipe(recording.layout, flags.envelope_bearing)
    is_measured = recording.speed_source and recording.speed_source.is_measured
    # With one stated speed there is nothing to tell of it.
    tells_speed = bool(is_measured or drivetrain.tolerance or drivetrain.rpm_range)
    unit = recording_name(path)
    names = [reading.name for reading in feature_readings(recipe)]
    faults: Counter[Fault] = Counter()
    told: set[Obstacle] = set()
    for observation in observe_recording(recipe, recording, drivetrain):
        row: FeatureRow = {"unit": unit, "age": observation.age}
        row.update(zip(names, observation.values.tolist(), strict=True))
        findings = observation.findings or Findings()
        if tells_speed:
            row["rpm"] = rounded(observation.speed.rpm) if observation.speed else None
            row["speed_source"] = observation.speed.source.value if observation.speed else None
            row.update(levels_by_name(findings.levels))
        if drivetrain.bearings:
            row.update(_part_columns(findings.sighting, has_several=len(drivetrain.bearings) > 1))
        if findings.obstacle and findings.obstacle not in told:
            told.add(findings.obstacle)
            _log.warning("%s", of_obstacle(findings.obstacle, drivetrain, recipe.layout, observation.speed))
        if observation.fault:
            faults[observation.fault] += 1
        yield row
    if faults:
        _log.warning(
            "%s has snapshots that tell nothing of wear (%s); their rows look like any other, "
            "so train and predict on the recording, not on this table",
            path,
            ", ".join(f"{count} {fault}" for fault, count in faults.items()),
        )


def _part_columns(sighting: Sighting | None, has_several: bool) -> FeatureRow:
    """Each row stands alone here. `assess` waits until several agree."""
    named = sighting if sighting and sighting.is_clear else None
    columns: FeatureRow = {"likely_part": named.part.value if named and named.part else None}
    return columns | {"bearing": named.bearing if named else None} if has_several else columns
