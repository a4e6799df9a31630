"""What `wearline check` says of what a machine's snapshots cannot show."""

from dataclasses import replace

from agent.runtime.setup import Setup
from firmware_bridge.live import LiveSettings
from wearline.features.spectra import obstacle_to_a_zone
from wearline.features.survey import obstacle_to_lines
from wearline.files.recordings.recording import RecordingOptions
from wearline.findings import Obstacle
from wearline.health.detectors.bearing_words import of_missing_zone, of_obstacle
from wearline.mqtt.report import Report
from wearline.snapshot import Layout, samples_for_a_model
from wearline.speed import Speed
from wearline.statuses import Diagnosis

_REMEDIES = {
    Obstacle.TOO_SHORT: "Set snapshot_length under its source.",
    Obstacle.NARROW_BAND: "Raise its rate, or fit a faster sensor.",
    Obstacle.NO_SPEED: "Check its rpm, its tachometer or the speed under join.",
}


def blind_spots(setup: Setup, report: Report) -> str:
    """What the snapshots behind this report cannot show, and the remedies. Empty if there is nothing."""
    if report.recipe is None:
        return ""
    layout = _as_taken(setup, report.recipe.layout)
    drivetrain = setup.drivetrain
    told: dict[Obstacle, list[str]] = {}
    if setup.config.iso_class != "none" and (obstacle := obstacle_to_a_zone(layout)):
        told[obstacle] = [of_missing_zone(obstacle, layout)]

    # A machine that varies must be heard at both ends of its range, whatever it runs at now.
    for rpm in filter(None, drivetrain.rpm_range or (report.rpm or drivetrain.rpm,)):
        if obstacle := obstacle_to_lines(drivetrain, rpm, layout.rate_hz, layout.samples):
            told.setdefault(obstacle, []).append(of_obstacle(obstacle, drivetrain, layout, Speed(rpm)))
            break
    if report.diagnosis is Diagnosis.NO_SPEED:
        told[Obstacle.NO_SPEED] = [of_obstacle(Obstacle.NO_SPEED, drivetrain, layout, None)]
    return " ".join(sentence for obstacle, causes in told.items() for sentence in (*causes, _REMEDIES[obstacle]))


def _as_taken(setup: Setup, reported: Layout) -> Layout:
    """A report holds the model's layout, and the source may give longer snapshots than that."""
    source = setup.config.source
    if not (setup.model and isinstance(source, LiveSettings | RecordingOptions)):
        return reported
    asked = source.samples or samples_for_a_model(reported, source.snapshot_length)
    known = setup.config.source.layout(setup.wanted)
    return replace(reported, samples=known.samples if known else asked)
