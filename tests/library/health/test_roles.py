import numpy as np
import pytest

from tests.rigs.health import RMS, Watched, joined, level
from wearline.health.roles import Role, meaning_of
from wearline.readings import Reading
from wearline.titles import split_title


@pytest.mark.parametrize(
    ("title", "role", "scale"),
    [
        ("x_rms (mg)", Role.RMS, 0.001),
        ("Acceleration RMS [m/s\u00b2]", Role.RMS, 1 / 9.80665),
        ("x_rms_ACC_G", Role.RMS, 1.0),
        ("zRms", Role.RMS, None),
        ("Vibration (mm/s)", Role.VELOCITY, 1.0),
        ("v-Rms (in/s)", Role.VELOCITY, 25.4),
        ("x_velocity_mm_sec", Role.VELOCITY, 1.0),
        ("DE bearing (mm/s)", Role.VELOCITY, 1.0),
        ("x_max_ACC_G", Role.PEAK, 1.0),
        ("Peak velocity (mm/s)", Role.PEAK, 1.0),
        ("High frequency RMS (g)", Role.BAND, 1.0),
        ("h_crest_factor", Role.IMPULSES, None),
        ("Motor speed", Role.SPEED, None),
        ("n (rpm)", Role.SPEED, None),
        ("load (kN)", Role.LOAD, None),
        ("bearing temperature (C)", Role.TEMPERATURE, 1.0),
        ("DE bearing (\u00b0F)", Role.TEMPERATURE, 5 / 9),
        ("winding_temp_degC", Role.TEMPERATURE, 1.0),
        ("temp", Role.TEMPERATURE, None),
        ("ambient temperature (C)", Role.AMBIENT, 1.0),
        ("current_rms (A)", Role.CURRENT, None),
        ("Irms", Role.CURRENT, None),
        ("motor current L1", Role.CURRENT, None),
        ("power (kW)", Role.POWER, None),
        ("is_running", Role.RUNNING, None),
        *[
            (title, Role.OTHER, None)
            for title in (
                *("Voltage RMS", "x_peak_one_Hz", "weight (g)", "belt velocity (m/s)"),
                *("h_std", "h_shape_factor", "Vibration limit (mm/s)", "running hours", "wind speed", "sensor_11"),
                *("fluid temperature (C)", "cpu temp", "temperature limit", "loop current (mA)", "power factor"),
                *("current time", "temp rise (%)"),
            )
        ],
    ],
)
def test_a_reading_is_recognised_by_its_title(title, role, scale):
    name, unit = split_title(title)
    meaning = meaning_of(Reading(name, name, unit))
    assert (meaning.role, meaning.scale) == (role, scale and pytest.approx(scale))


def test_options_overrule_the_titles():
    columns = {"P-101": joined(level(100), level(10, 1.0)), RMS: level(110), "speed": np.zeros(110)}
    assert set(Watched(columns).statuses) == {"idle"}
    watched = Watched(columns, vibration_columns=("p 101",), speed_column="none")
    assert watched.why.startswith("The reading 'P-101' has risen to 5")


def test_options_name_temperatures_and_currents_or_turn_them_off():
    columns = {
        RMS: level(110),
        "TT-7": joined(np.full(100, 50), np.full(10, 120)),
        "amps": joined(level(100), level(10, 1)),
    }
    assert Watched(columns).verdicts[-1].reading_behind_alarm == "amps"
    assert set(Watched(columns, current_columns=("none",)).alarms) == {"ok"}
    named = Watched(columns, current_columns=("none",), temperature_columns=("tt 7",))
    assert named.verdicts[-1].reading_behind_alarm == "TT-7"
