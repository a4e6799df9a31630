"""Waveforms as loggers, oscilloscopes, phones and analysers save them. Each holds a sine of 0.5 g at its peak."""

import zipfile
from datetime import datetime, timedelta

import h5py
import nptdms
import numpy as np
import pytest

from model_export.histories.loading import load_fleet
from wearline.errors import InputError
from wearline.files.recordings.opening import open_recording
from wearline.files.recordings.recording import RecordingOptions
from wearline.snapshot import STANDARD_GRAVITY

COUNT = 200
SINE = 0.5 * np.sin(2 * np.pi * np.arange(COUNT) / 8 + 0.3)
RMS = 0.354


def lines(pattern, step=0.001, scale=1.0, offset=0.0):
    return [pattern.format(n=n, t=n * step, v=value * scale + offset) for n, value in enumerate(SINE)]


def save(folder, rows, name="a.csv"):
    (folder / name).write_text("\n".join(rows) + "\n")
    return folder / name


def read(path, **options):
    """The rate, and each channel's RMS in g."""
    snapshot = next(open_recording(path, RecordingOptions(**options)).snapshots(0))
    assert snapshot.age_s == 0
    assert snapshot.samples_g.shape[1] == COUNT
    levels = snapshot.samples_g.std(axis=1).round(3).tolist()
    return snapshot.rate_hz, dict(zip(snapshot.channels, levels, strict=True))


def stamped(spell, start):
    return [f"{spell(start + timedelta(milliseconds=10 * n))},{value:.4f}" for n, value in enumerate(SINE)]


def unpadded(moment):
    return f"{moment.year}-{moment.month}-{moment.day} {moment.hour}:{moment.minute}:{moment.second}"


SIDE = ["Record Length,200,", "Sample Interval,1e-3,", ",,", "Source,CH2,", "Vertical Units,V,", *[",,"] * (COUNT - 5)]
EPOCH_NS = 1_700_000_000_000_000_000
EXPORTS = {
    "a unit above": (["Unit: mm/s^2", "time (s),x", *lines("{t:.3f},{v:.1f}", scale=9806.65)], {}, (1000, {"x": RMS})),
    "an interval above": (["Sample interval: 0.5 ms", "x (g)", *lines("{v:.4f}")], {}, (2000, {"x": RMS})),
    "titles in a comment": (
        [";SampleRate, 1000,Hz", ";Headers, time,Ax", *lines("{t:.3f},{v:.0f}", scale=2048), "; shutdown"],
        {"scale": 1 / 2048},
        (1000, {"Ax": RMS}),
    ),
    "start and increment": (
        ["X,CH1,Start,Increment,", "Sequence,Volt,-1e-2,2e-4", *lines("{n},{v:.3e},", scale=0.1)],
        {"scale": 10},
        (5000, {"CH1": RMS}),
    ),
    "settings beside": (
        [side + row for side, row in zip(SIDE, lines(",{t:.4f},{v:.5f},", scale=0.1), strict=True)],
        {"scale": 10},
        (1000, {"CH2": RMS}),
    ),
    "a footer": (["n,x", *lines("{n},{v:.4f}"), "", "Rate 1344, lost 0", "Mean,0.0"], {"rate": 50}, (50, {"x": RMS})),
    "a long preamble": (
        [*(f"key{n}: {n}" for n in range(700)), "t (s),x", *lines("{t:.3f},{v:.4f}")],
        {},
        (1000, {"x": RMS}),
    ),
    "past noon": (
        ["time,x", *stamped(lambda at: f"{at:%m/%d/%Y %I:%M:%S.%f %p}", datetime(2024, 3, 5, 12, 59, 59))],
        {},
        (100, {"x": RMS}),
    ),
    "unpadded dates": (
        ["time,x", *stamped(lambda at: f"{unpadded(at)}.{at.microsecond:06}", datetime(2024, 3, 5, 9, 7, 59))],
        {},
        (100, {"x": RMS}),
    ),
    "unpadded milliseconds": (
        ["time,x", *stamped(lambda at: f"{unpadded(at)}.{at.microsecond // 1000}", datetime(2024, 3, 5, 9, 7, 59))],
        {},
        (100, {"x": RMS}),
    ),
    "a phone with no gravity": (
        ["time,seconds_elapsed,z,y,x"]
        + [f"{EPOCH_NS + n * 10**7},{n / 100},0.1,0.2,{value * STANDARD_GRAVITY:.4f}" for n, value in enumerate(SINE)],
        {},
        (100, {"z": 0, "y": 0, "x": RMS}),
    ),
    "a time for each channel": (
        [
            "Time (s),DE (g),Time (s),NDE (g)",
            *(f"{n / 1000},0.1,{n / 500},{value:.4f}" for n, value in enumerate(SINE)),
        ],
        {"channels": ("NDE",)},
        (500, {"NDE": RMS}),
    ),
}


@pytest.mark.parametrize(("rows", "options", "expected"), EXPORTS.values(), ids=EXPORTS)
def test_an_export_gives_its_rate_and_level(tmp_path, rows, options, expected):
    assert read(save(tmp_path, rows), **options) == expected


@pytest.mark.parametrize("is_sorted_by_key", [False, True])
@pytest.mark.parametrize(
    ("header", "keys", "channels"),
    [
        ("time (s),sensor,x (g)", ("A", "B"), ("A_x", "B_x")),
        ("time (s),tag,value", ("acc_x", "acc_y"), ("acc_x", "acc_y")),
        ("time (s),node_id,x", ("7", "9"), ("7_x", "9_x")),
    ],
)
def test_rows_of_several_sensors_are_split(tmp_path, header, keys, channels, is_sorted_by_key):
    each = [lines(f"{{t:.3f}},{key},{{v:.4f}}", scale=scale) for key, scale in zip(keys, (1, 0.2), strict=True)]
    rows = np.array(each).ravel("C" if is_sorted_by_key else "F").tolist()
    assert read(save(tmp_path, [header, *rows])) == (1000, dict(zip(channels, (RMS, 0.071), strict=True)))


def test_sensors_of_different_rates_are_picked_one_by_one(tmp_path):
    slow = lines("{t:.3f},B,{v:.4f}", step=0.004)
    path = save(tmp_path, ["time (s),sensor,x", *lines("{t:.3f},A,{v:.4f}"), *slow])
    with pytest.raises(InputError, match=r"several 'sensor' \(A, B\), at different rates"):
        read(path)
    assert read(path, channels=("B",)) == (250, {"B": RMS})


LEVELS = [f"2024-03-05 09:{n // 60:02}:{n % 60:02},0.04,{230 + value:.1f}" for n, value in enumerate(SINE)]
REFUSED = {
    "spectrum": (
        ["Sample rate: 2560 Hz", "Frequency (Hz),Acceleration (g)", *lines("{t},{v}", 2.5, 1, 1)],
        "a spectrum",
    ),
    "density": (["freq,psd_x", *lines("{t},{v}", 1.5, 1, 1)], "a spectrum"),
    "levels": (["datetime,Accelerometer1RMS,Voltage", *LEVELS], "table of readings, one every 1 second"),
    "undated levels": (["x_rms,Voltage", *lines("0.04,{v}", offset=230)], "table of readings, such as 'x_rms'"),
    "two rates": (EXPORTS["a time for each channel"][0], "DE and NDE have different rates"),
    "gravity": (["t (s),z", *lines("{t},{v}", scale=4000, offset=9800)], "looks like mm/s2"),
    "gravity against its title": (["t (s),z (g)", *lines("{t},{v}", offset=9.8)], "looks like m/s2"),
    "velocity": (["Units: mm/s", "t (s),value", *lines("{t},{v}")], "no unit of acceleration"),
    "json": (["{", '"values": [1, 2]', "}"], "is JSON"),
    "json list": (["[[0.1, 0.2], [0.3, 0.4]]"], "is JSON"),
    "xml": (['<?xml version="1.0"?>', "<a>1</a>"], "is XML"),
    "pdf": (["%PDF-1.4", "1 0 obj"], "is a PDF document"),
    "wide": ([",".join(["0.125000"] * 20_000)] * 2, "20,000 columns, and the limit is 128"),
    "endless preamble": ([f"key{n}: on" for n in range(11_000)], "over 10,000 lines above its data"),
}


@pytest.mark.parametrize(("rows", "cause"), REFUSED.values(), ids=REFUSED)
def test_what_is_no_waveform_in_g_is_refused_as_what_it_is(tmp_path, rows, cause):
    with pytest.raises(InputError, match=cause):
        read(save(tmp_path, rows))


def test_a_unit_that_the_user_states_is_checked_against_gravity_too(tmp_path):
    path = save(tmp_path, ["t (s),z", *lines("{t},{v}", scale=9806.65, offset=9800)])
    with pytest.raises(InputError, match="give --accel-unit mm/s2"):
        read(path, accel_unit="mg")
    assert read(path, accel_unit="mm/s2") == (1000, {"z": RMS})


def test_neither_a_waveform_nor_a_spectrum_is_a_history(tmp_path):
    with pytest.raises(InputError, match="--clock-unit"):
        load_fleet(save(tmp_path, ["Time,Accel_X", *lines("{t:.0f},{v:.0f}", step=4000, scale=1600)]))
    with pytest.raises(InputError, match="a spectrum"):
        load_fleet(save(tmp_path, REFUSED["density"][0]))


def test_a_zipped_export_is_read_if_it_is_plain_which_file_is_meant(tmp_path):
    def zipped(*names):
        with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            for name in names:
                archive.writestr(name, "\n".join(["t (s),x (g)", *lines("{t:.3f},{v:.4f}")]))
        return tmp_path / "a.zip"

    assert read(zipped("Raw Data.csv", "meta/device.csv")) == (1000, {"x": RMS})
    assert read(zipped("Gyroscope.csv", "Accelerometer.csv")) == (1000, {"x": RMS})
    with pytest.raises(InputError, match=r"'units\.csv'; unpack it"):
        load_fleet(zipped("histories.csv", "units.csv"))


def uff_58(name, unit, values, function=1, step=1e-3):
    """By the format's own layout of columns."""
    axis = "{:10d}    0    0    0 {:20} {:20}"
    place = f"{'NONE':10}{1:10d}{3:4d}"
    rows = ["    -1", "    58", name, *["NONE"] * 4, f"{function:5d}{0:10d}{0:5d}{0:10d} {place} {place}"]
    rows += [f"{2:10d}{len(values):10d}{1:10d}{0:13.5E}{step:13.5E}{0:13.5E}"]
    rows += [axis.format(17 if function == 1 else 18, "x", "s"), axis.format(12, "Acceleration", unit)]
    rows += [axis.format(0, "NONE", "NONE")] * 2
    return [*rows, *("".join(f"{v:13.5E}" for v in values[n : n + 6]) for n in range(0, len(values), 6)), "    -1"]


def test_uff_58_gives_its_time_signals_and_no_spectrum(tmp_path):
    spectrum = uff_58("FFT", "g", np.abs(SINE), function=12)
    rows = [*uff_58("DE", "g", SINE), *spectrum, *uff_58("NDE", "m/s^2", SINE * STANDARD_GRAVITY)]
    assert read(save(tmp_path, rows, "a.uff")) == (1000, {"DE": RMS, "NDE": RMS})
    with pytest.raises(InputError, match="holds spectra"):
        read(save(tmp_path, spectrum, "a.unv"))
    with pytest.raises(InputError, match=r"Universal File .* named \.uff"):
        read(save(tmp_path, rows))


def test_tdms_gives_its_rate_and_unit(tmp_path):
    timing = {"wf_increment": 1 / 25600, "unit_string": "m/s^2"}
    channels = [("DE", SINE * STANDARD_GRAVITY, timing), ("Oil", SINE[:20], {"wf_increment": 0.1})]
    with nptdms.TdmsWriter(tmp_path / "a.tdms") as writer:
        writer.write_segment([nptdms.ChannelObject("Pump", *channel) for channel in channels])
    with pytest.raises(InputError, match="different rates or lengths"):
        read(tmp_path / "a.tdms")
    assert read(tmp_path / "a.tdms", channels=("DE",)) == (25600, {"DE": RMS})


def test_hdf5_and_matlab_7_3(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        samples = file.create_dataset("run/acc", data=np.array([SINE, SINE]).T * 1000)
        samples.attrs.update({"units": "mg", "sample_rate": 3200})
    assert read(tmp_path / "a.h5") == (3200, {"run_acc_1": RMS, "run_acc_2": RMS})
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        file["bearing/gs"] = SINE[np.newaxis]
        file["bearing/sr"] = [[48828.0]]
        file.create_dataset("note", data=np.full((12, 1), 65, "u2")).attrs["MATLAB_class"] = np.bytes_("char")
    with (tmp_path / "a.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    assert read(tmp_path / "a.mat") == (48828, {"bearing": RMS})


@pytest.mark.parametrize("name", ["a.uff", "a.tdms", "a.h5", "a.zip"])
def test_a_damaged_file_gets_one_message(tmp_path, name):
    (tmp_path / name).write_bytes(b"PK\x03\x04" + bytes(range(256)))
    with pytest.raises(InputError, match=r"damaged|has no"):
        read(tmp_path / name)
