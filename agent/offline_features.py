"""Features of whole recordings, streamed and in parallel."""

from collections.abc import Iterator
from functools import partial
from itertools import islice

from agent.features.extract import observe
from agent.features.recipe import Recipe
from agent.model.readings import Observation
from agent.parallel import parallel_map
from agent.progress import Progress
from firmware_bridge.recordings.recording import Recording
from firmware_bridge.snapshot import Snapshot

_SAMPLES_PER_TASK = 2**19


def observe_recording(recipe: Recipe, recording: Recording) -> Iterator[Observation]:
    size = 1 + _SAMPLES_PER_TASK // (recording.layout.samples * len(recording.layout.channels))
    snapshots = recording.snapshots(0)
    batches = iter(lambda: list(islice(snapshots, size)), [])
    with Progress("Snapshots", recording.count) as progress:
        for observations in parallel_map(partial(_observe_batch, recipe), batches):
            progress.advance(len(observations))
            yield from observations


def _observe_batch(recipe: Recipe, snapshots: list[Snapshot]) -> list[Observation]:
    return [observe(recipe, snapshot) for snapshot in snapshots]
