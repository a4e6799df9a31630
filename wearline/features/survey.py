"""Surveys one snapshot: the shaft's speed, the levels at its multiples, and the lines of a damaged bearing."""

import math
from dataclasses import dataclass

from wearline.arrays import Complexes, Floats
from wearline.features import combs, shaft
from wearline.features.demodulation import impulsive_envelopes, tapered_transform
from wearline.features.drivetrain import Drivetrain
from wearline.features.orders import OrderSpectra, bins_up_to, order_spectra, thinned
from wearline.findings import Findings, Obstacle
from wearline.frozen import replace
from wearline.snapshot import Snapshot
from wearline.speed import SECONDS_PER_MINUTE, Speed, SpeedSource, stated_speed

FEWEST_TURNS = 4  # in a snapshot; with fewer, a fault's line and the shaft's nearest harmonic merge
_LOWEST_RINGING = 10  # orders; below lie the shaft's own tones
_LINES_IN_A_BAND = 3
_MARGIN = 0.025  # for a speed that is nearly right, and a contact angle that changes with the load
_MARGIN_BEYOND_TOLERANCE = 0.01
_NAMEPLATE_ERROR = 0.08  # how far from a stated speed the shaft is looked for
_FOUND_WITHIN = 0.02  # beyond a range's ends, at which a drive often sits


@dataclass(frozen=True)
class _Signal:
    transform: Complexes
    count: int  # of samples
    duration_s: float
    channels: tuple[str, ...]

    def turns_at(self, rpm: float) -> float:
        return rpm * self.duration_s / SECONDS_PER_MINUTE


def survey(drivetrain: Drivetrain, snapshot: Snapshot, velocities: Floats) -> tuple[Speed | None, Findings]:
    """For a snapshot whose signal is sound. `velocities` are each channel's overall velocity."""
    if not (snapshot.speed or drivetrain.knows_a_speed):
        return None, Findings(obstacle=Obstacle.NO_SPEED if drivetrain.bearings else None)
    samples_g = snapshot.samples_g
    count = samples_g.shape[1]
    transform = tapered_transform(samples_g - samples_g.mean(axis=1, keepdims=True))
    signal = _Signal(transform, count, count / snapshot.rate_hz, snapshot.channels)
    speed = snapshot.speed
    if speed is None or (drivetrain.knows_a_speed and not speed.source.is_measured):  # the user overrules a file
        speed = _unmeasured_speed(drivetrain, signal)
    if speed is None or not speed.rpm:
        searched = None if speed else drivetrain.rpm_range
        cause = obstacle_to_lines(drivetrain, searched[1], snapshot.rate_hz, count) if searched else None
        return speed, Findings(obstacle=cause or (Obstacle.NO_SPEED if drivetrain.bearings else None))

    turns = signal.turns_at(speed.rpm)
    obstacle = obstacle_to_lines(drivetrain, speed.rpm, snapshot.rate_hz, count)
    if not FEWEST_TURNS <= turns < count / 2:
        return speed, Findings(obstacle=obstacle)
    vibration = _vibration_spectra(signal, turns, shaft.HIGHEST_MULTIPLE + 2, speed.turns)
    envelopes = None
    channels: list[str] = []
    if drivetrain.bearings and not obstacle:
        envelopes, channels = _envelope_spectra(drivetrain, signal, turns, speed.turns)

    search = _search(drivetrain, speed, vibration, envelopes)
    findings = Findings(obstacle=obstacle)
    if envelopes:
        findings = combs.sight_fault(envelopes, channels, drivetrain.fault_orders, search)
    if search.shaft and speed.source is SpeedSource.STATED and drivetrain.tolerance:
        speed = Speed(search.shaft * speed.rpm, SpeedSource.SPECTRUM, can_vary=False)
    true_shaft = search.rival_shaft or search.shaft
    levels = shaft.shaft_levels(vibration, search.order_hz, true_shaft, velocities) if true_shaft else None
    return speed, replace(findings, levels=levels)


def obstacle_to_lines(drivetrain: Drivetrain, rpm: float, rate_hz: float, samples: int) -> Obstacle | None:
    """What keeps snapshots of this shape from showing every bearing's lines at this speed."""
    if not drivetrain.bearings:
        return None
    if rate_hz < least_rate_hz(drivetrain, rpm):
        return Obstacle.NARROW_BAND
    turns = rpm * min(drivetrain.slowest_ratio, 1.0) / SECONDS_PER_MINUTE * samples / rate_hz
    return Obstacle.TOO_SHORT if turns < FEWEST_TURNS else None


def least_rate_hz(drivetrain: Drivetrain, rpm: float) -> float:
    """A band must be three fault frequencies wide for its envelope to hold their harmonics."""
    return 2 * (_LOWEST_RINGING + _narrowest_band(drivetrain)) * rpm / SECONDS_PER_MINUTE


def _narrowest_band(drivetrain: Drivetrain) -> float:
    return _LINES_IN_A_BAND * max(fault.order for fault in drivetrain.fault_orders)


def _unmeasured_speed(drivetrain: Drivetrain, signal: _Signal) -> Speed | None:
    if drivetrain.rpm_range is None:
        return stated_speed(drivetrain.rpm) if drivetrain.rpm else None
    lowest, highest = drivetrain.rpm_range
    turns = signal.turns_at(highest)
    if not FEWEST_TURNS <= turns < signal.count / 2:
        return None
    vibration = _vibration_spectra(signal, turns, len(shaft.HARMONICS) + 1, None)
    low = max(lowest / highest * (1 - _FOUND_WITHIN), FEWEST_TURNS / turns)
    envelopes = None
    if drivetrain.bearings and not obstacle_to_lines(
        drivetrain, highest, signal.count / signal.duration_s, signal.count
    ):
        envelopes, _ = _envelope_spectra(drivetrain, signal, turns, None)
    found = shaft.find_shaft(vibration, envelopes, low, 1 + _FOUND_WITHIN)
    return Speed(found * highest, SpeedSource.SPECTRUM) if found else None


def _vibration_spectra(signal: _Signal, turns: float, highest_order: float, angles: Floats | None) -> OrderSpectra:
    bins = bins_up_to(highest_order, turns)
    return order_spectra(thinned(signal.transform, bins), turns, bins, angles)


def _envelope_spectra(
    drivetrain: Drivetrain, signal: _Signal, turns: float, angles: Floats | None
) -> tuple[OrderSpectra, list[str]]:
    """Also gives the channel of each."""
    highest_order = max(fault.order + 2 * fault.shaft for fault in drivetrain.fault_orders) * len(combs.HARMONICS)
    bins = bins_up_to(highest_order, turns)
    narrowest = math.ceil(_narrowest_band(drivetrain) * turns)
    envelopes = impulsive_envelopes(signal.transform, int(_LOWEST_RINGING * turns), narrowest, bins)
    channels = [signal.channels[channel] for channel in envelopes.channels]
    return order_spectra(envelopes.signals, turns, bins, angles), channels


def _search(
    drivetrain: Drivetrain, speed: Speed, vibration: OrderSpectra, envelopes: OrderSpectra | None
) -> combs.Search:
    order_hz = speed.rpm / SECONDS_PER_MINUTE
    exact = combs.Search(1 - _MARGIN, 1 + _MARGIN, shaft=1.0, rival_shaft=None, order_hz=order_hz)
    if speed.source is SpeedSource.SPECTRUM or speed.source is SpeedSource.TACHOMETER:
        return exact
    tolerance = drivetrain.tolerance if speed.source is SpeedSource.STATED else 0.0
    margin = max(tolerance + _MARGIN_BEYOND_TOLERANCE, _MARGIN)
    reach = max(margin, _NAMEPLATE_ERROR)
    # A drive reports the speed that it asks for, which a loaded motor falls short of.
    found = shaft.find_shaft(vibration, envelopes, 1 - reach, 1 + reach)
    if not tolerance:
        return replace(exact, rival_shaft=found)
    # The fault's lines are looked for throughout the tolerance, as the shaft's may be a neighbour's.
    is_within = found is not None and abs(found - 1) <= margin
    return combs.Search(1 - margin, 1 + margin, found if is_within else None, None if is_within else found, order_hz)
