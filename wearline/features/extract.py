"""The one way from a snapshot to an observation, for training and the gateway alike."""

import numpy as np

from wearline.arrays import Floats
from wearline.durations import SECONDS_PER_HOUR
from wearline.errors import InputError
from wearline.features.catalogue import feature_readings, velocity_positions
from wearline.features.drivetrain import Drivetrain
from wearline.features.envelope import fault_lines
from wearline.features.moments import moments
from wearline.features.recipe import Recipe
from wearline.features.screening import signal_fault
from wearline.features.spectra import band_rms, power_spectrum, velocity_rms
from wearline.features.survey import survey
from wearline.features.wavelets import relative_energies
from wearline.frozen import replace
from wearline.readings import Observation, WholeSnapshot
from wearline.snapshot import Snapshot
from wearline.statuses import Fault


def observe(recipe: Recipe, snapshot: Snapshot, drivetrain: Drivetrain | None = None) -> Observation:
    """Never raises for a bad snapshot: its fault is named instead. A live snapshot's age is left at 0.

    With a drivetrain the snapshot is also surveyed, which changes none of its features. Those depend on the length,
    so they come from the start of a snapshot that is longer than the recipe's. All else uses the whole of it.
    """
    age = (snapshot.age_s or 0.0) / SECONDS_PER_HOUR
    try:
        order = recipe.channel_order(snapshot.layout, "the source")
    except InputError:
        misfit = Fault.SHORT if snapshot.layout.samples < recipe.layout.samples else Fault.MISFIT
        return Observation(age, np.full(len(feature_readings(recipe)), np.nan), misfit)
    samples_g = snapshot.samples_g[order]
    values = extract(recipe, samples_g[:, : recipe.layout.samples], snapshot.rate_hz)
    velocities = values[velocity_positions(recipe)]
    whole = None
    if snapshot.layout.samples > recipe.layout.samples:
        velocities = _velocities(samples_g, snapshot.rate_hz)
        whole = WholeSnapshot(snapshot.layout.samples, float(velocities.max()))
    fault = signal_fault(samples_g, snapshot, recipe.idle_below_g)
    observation = Observation(age, values, fault, noise_g=snapshot.noise_g, speed=snapshot.speed, whole=whole)
    # Clipping keeps the rhythm of the impacts, but any other fault spoils it.
    if drivetrain is None or (fault and not fault.is_clipping):
        return observation
    ours = replace(snapshot, samples_g=samples_g, channels=recipe.layout.channels)
    speed, findings = survey(drivetrain, ours, velocities)
    return replace(observation, speed=speed, findings=findings)


def _velocities(samples_g: Floats, rate_hz: float) -> Floats:
    with np.errstate(all="ignore"):
        power = power_spectrum(samples_g - samples_g.mean(axis=1, keepdims=True))
        return velocity_rms(power, rate_hz / samples_g.shape[1]).ravel()


def extract(recipe: Recipe, samples_g: Floats, rate_hz: float) -> Floats:
    """All features of channels x samples, in the catalogue's order. NaN where one is undefined."""
    with np.errstate(all="ignore"):
        # The mean is gravity and sensor offset, not vibration.
        centred = samples_g - samples_g.mean(axis=1, keepdims=True)
        power = power_spectrum(centred)
        bin_hz = rate_hz / centred.shape[1]
        parts = [
            moments(centred),
            relative_energies(centred),
            band_rms(power, bin_hz, recipe.band_edges_hz),
            velocity_rms(power, bin_hz),
        ]
        if recipe.bearing:
            parts.append(fault_lines(centred, rate_hz, recipe.bearing))
    return np.concatenate(parts, axis=1).ravel()
