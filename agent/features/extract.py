"""The one way from a snapshot to an observation, for training and the gateway alike."""

import numpy as np

from agent.features.moments import moments
from agent.features.recipe import Recipe
from agent.features.spectra import band_rms, power_spectrum, velocity_rms
from agent.features.wavelets import relative_energies
from agent.model.readings import Observation
from firmware_bridge.arrays import Floats
from firmware_bridge.durations import SECONDS_PER_HOUR
from firmware_bridge.snapshot import Snapshot


def observe(recipe: Recipe, snapshot: Snapshot) -> Observation:
    samples_g = snapshot.samples_g[recipe.channel_order(snapshot.layout, "the source")]
    return Observation(
        snapshot.age_s / SECONDS_PER_HOUR, extract(recipe, samples_g, snapshot.rate_hz), _fault(samples_g)
    )


def extract(recipe: Recipe, samples_g: Floats, rate_hz: float) -> Floats:
    """All features of channels x samples, in the catalogue's order. NaN where one is undefined."""
    with np.errstate(all="ignore"):
        # The mean is gravity and sensor offset, not vibration.
        centred = samples_g - samples_g.mean(axis=1, keepdims=True)
        power, bin_hz = power_spectrum(centred), rate_hz / centred.shape[1]
        parts = [
            moments(centred),
            relative_energies(centred),
            band_rms(power, bin_hz, recipe.band_edges_hz),
            velocity_rms(power, bin_hz),
        ]
    return np.concatenate(parts, axis=1).ravel()


def _fault(samples_g: Floats) -> str | None:
    if not np.isfinite(samples_g).all():
        return "non_finite"
    if (samples_g.max(axis=1) == samples_g.min(axis=1)).any():
        return "flat"
    return None
