"""Features of whole recordings, streamed and on all cores."""

from collections.abc import Iterator, Sequence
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


def observe_recordings(recipe: Recipe, recordings: Sequence[Recording]) -> Iterator[tuple[int, Observation]]:
    """Each snapshot's observation, in order, with the position of its recording."""
    counts = [recording.count or 0 for recording in recordings]
    with Progress("Snapshots", sum(counts) if all(counts) else None) as progress:
        for unit, observations in parallel_map(partial(_observe_batch, recipe), _batches(recordings)):
            progress.advance(len(observations))
            for observation in observations:
                yield unit, observation


def _batches(recordings: Sequence[Recording]) -> Iterator[tuple[int, list[Snapshot]]]:
    for unit, recording in enumerate(recordings):
        size = 1 + _SAMPLES_PER_TASK // (recording.layout.samples * len(recording.layout.channels))
        snapshots = recording.snapshots(0)
        while batch := list(islice(snapshots, size)):
            yield unit, batch


def _observe_batch(recipe: Recipe, task: tuple[int, list[Snapshot]]) -> tuple[int, list[Observation]]:
    return task[0], [observe(recipe, snapshot) for snapshot in task[1]]
