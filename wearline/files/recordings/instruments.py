"""UFF 58, TDMS and HDF5 files, through the libraries of the `formats` extra. Each is read whole."""

import logging
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from wearline.errors import InputError
from wearline.files.recordings.arrays import array_columns
from wearline.files.recordings.columns import SampleColumns
from wearline.files.recordings.titles import words_of
from wearline.snapshot import MIN_SNAPSHOT_SAMPLES

MAX_BYTES = 2**29
_TIME_RESPONSE = 1  # UFF's function type
_UFF_TIME = 17  # its codes for what an axis holds
_UFF_ACCELERATION = 12
_UFF_UNSTATED = (0, 1)
_UFF_DIRECTIONS = {1: "x", 2: "y", 3: "z"}
_UNIT_KEYS = ("unit", "units", "unit_string")


@dataclass(frozen=True)
class _Trace:
    title: str
    values: Any
    step_s: float | None


def read_uff(path: Path, asked: Sequence[str]) -> SampleColumns:
    with _reading(path, "UFF"):
        import pyuff

        file = pyuff.UFF(str(path))
        functions = [file.read_sets(number) for number, kind in enumerate(file.get_set_types()) if kind == 58]
        timed = [each for each in functions if _is_over_time(each)]
        if functions and not timed:
            raise InputError(f"{path} holds spectra, and no waveform; export the time signal as dataset 58")
        traces = [_uff_trace(path, each) for each in timed]
    return _columns(path, traces, asked, "dataset 58")


def _is_over_time(function: Mapping[str, Any]) -> bool:
    is_stated = function["func_type"] == _TIME_RESPONSE or function["abscissa_spec_data_type"] == _UFF_TIME
    return bool(is_stated and function["func_type"] <= _TIME_RESPONSE and not np.iscomplexobj(function["data"]))


def _uff_trace(path: Path, function: Mapping[str, Any]) -> _Trace:
    def stated(key: str) -> str:
        text = str(function.get(key, "")).strip()
        return "" if text.upper() == "NONE" else text

    name = stated("id1") or f"{function['rsp_node']}{_UFF_DIRECTIONS.get(abs(function['rsp_dir']), '')}"
    is_acceleration = function["ordinate_spec_data_type"] in (_UFF_ACCELERATION, *_UFF_UNSTATED)
    unit = stated("ordinate_axis_units_lab") or ("" if is_acceleration else "no/acceleration")
    if len(function["data"]) != function["num_pts"]:
        raise InputError(f"{path} is cut short in '{name}'; copy it again")
    steps = np.diff(function["x"])
    if len(steps) and np.ptp(steps) > 0.1 * np.median(steps):
        raise InputError(f"{path}: '{name}' is not evenly spaced in time; export it at one rate")
    step = float(steps.mean()) * (1e-3 if stated("abscissa_axis_units_lab") == "ms" else 1.0) if len(steps) else None
    return _Trace(_titled(name, unit), function["data"], step)


def read_tdms(path: Path, asked: Sequence[str]) -> SampleColumns:
    with _reading(path, "TDMS"):
        import nptdms

        logging.getLogger("nptdms").propagate = False  # it has a handler of its own
        groups = nptdms.TdmsFile.read(path).groups()
        channels = [each for group in groups for each in group.channels() if each.dtype.kind in "iuf"]
        timed = [each for each in channels if str(each.properties.get("wf_xunit_string", "")).casefold() != "hz"]
        if channels and not timed:
            raise InputError(f"{path} holds spectra, and no waveform; save the time signal")
        traces = [_tdms_trace(each, has_groups=len(groups) > 1) for each in timed]
    return _columns(path, traces, asked, "channel of numbers")


def _tdms_trace(channel: Any, has_groups: bool) -> _Trace:
    name = f"{channel.group_name} {channel.name}" if has_groups else channel.name
    step_s = float(channel.properties.get("wf_increment", 1))
    # LabVIEW writes a step of 1 where it knows none.
    return _Trace(_titled(name, channel.properties.get("unit_string", "")), channel[:], step_s if step_s < 1 else None)


def read_hdf5(path: Path, asked: Sequence[str]) -> SampleColumns:
    """Also MATLAB 7.3. Attributes count as variables, so that one may state the rate."""
    with _reading(path, "HDF5"):
        import h5py

        with h5py.File(path, "r") as file:
            found: dict[str, Any] = {"": file}
            file.visititems(found.__setitem__)  # which follows no link to another file
            sets = {
                name: each
                for name, each in found.items()
                if isinstance(each, h5py.Dataset) and _holds_numbers(name, each)
            }
            if sum(8 * math.prod(each.shape) for each in sets.values()) > MAX_BYTES:
                raise _too_large(path)
            names = {name: _titled(name.replace("/", "_"), _unit_of(each)) for name, each in sets.items()}
            variables = {names[name]: np.asarray(each[()]) for name, each in sets.items()}
            for name, each in found.items():
                scalars = {key: np.asarray(value) for key, value in each.attrs.items() if np.size(value) == 1}
                variables |= {f"{name.replace('/', '_')}_{key}": value for key, value in scalars.items()}
    return array_columns(path, _with_fields_apart(variables), asked)


def _holds_numbers(name: str, dataset: Any) -> bool:
    is_matlab_text = dataset.attrs.get("MATLAB_class", b"") in (b"char", "char") or name.startswith("#refs#")
    is_elsewhere = dataset.external or dataset.is_virtual
    return dataset.shape is not None and dataset.dtype.kind in "iufV" and not (is_matlab_text or is_elsewhere)


def _unit_of(dataset: Any) -> str:
    stated = next((value for key, value in dataset.attrs.items() if key.casefold() in _UNIT_KEYS), "")
    return stated.decode(errors="replace") if isinstance(stated, bytes) else stated if isinstance(stated, str) else ""


def _with_fields_apart(variables: Mapping[str, Any]) -> dict[str, Any]:
    apart: dict[str, Any] = {}
    for name, value in variables.items():
        apart |= {field: value[field] for field in value.dtype.names} if value.dtype.names else {name: value}
    return apart


def _titled(name: str, unit: str) -> str:
    return f"{name} ({re.sub(r'[][()]', '', unit)})" if unit.strip() else name


def _columns(path: Path, traces: list[_Trace], asked: Sequence[str], wanted: str) -> SampleColumns:
    traces = [each for each in traces if len(each.values) >= MIN_SNAPSHOT_SAMPLES]
    if not traces:
        raise InputError(f"{path} has no {wanted} with {MIN_SNAPSHOT_SAMPLES} samples or more")
    titles = [each.title for each in traces]
    traces = [
        replace(each, title=f"{n} {each.title}") if titles.count(each.title) > 1 else each
        for n, each in enumerate(traces, 1)
    ]
    if len({(len(each.values), each.step_s) for each in traces}) > 1:
        listing = ", ".join(each.title for each in traces[:16])
        traces = [each for each in traces if any(set(words_of(word)) <= set(words_of(each.title)) for word in asked)]
        if len({(len(each.values), each.step_s) for each in traces}) != 1:
            raise InputError(f"{path} has channels of different rates or lengths ({listing}); pick with --channels")
    step_s = traces[0].step_s
    columns = array_columns(path, {each.title: np.asarray(each.values) for each in traces}, asked)
    return replace(columns, rate_hz=float(f"{1 / step_s:.6g}") if step_s and step_s > 0 else None)


@contextmanager
def _reading(path: Path, kind: str) -> Iterator[None]:
    if path.stat().st_size > MAX_BYTES:
        raise _too_large(path)
    try:
        yield
    except InputError:
        raise
    except ImportError:
        raise InputError(
            f"{path} is a {kind} file; to read it, run in Wearline's folder: pip install '.[formats]'"
        ) from None
    except Exception as error:  # these libraries raise many kinds, and plain Exception too
        raise InputError(f"{path} is damaged or no {kind} file ({error}); copy it again") from None


def _too_large(path: Path) -> InputError:
    return InputError(f"{path} holds over {MAX_BYTES >> 20} MB, the limit; save it in parts, or as WAV")
