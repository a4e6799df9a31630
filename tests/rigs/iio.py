"""A made-up IIO sysfs tree. Its device node is a plain file or a named pipe."""

import math
import struct

AXES = {f"in_accel_{axis}": (index, "le:s16/16>>0") for index, axis in enumerate("xyz")}
STAMPED = AXES | {"in_timestamp": (3, "le:s64/64>>0")}


def make_device(root, elements, content, number=0, name="adxl355", **attributes):
    """Returns the source's YAML keys. By default a count is 1 mg; an attribute given as None is absent."""
    folder = root / "sys" / f"iio:device{number}"
    files = {"name": name, "buffer/enable": 0, "buffer/length": 2, "trigger/current_trigger": ""}
    files |= {"in_accel_scale": 0.00980665, "in_accel_sampling_frequency": 4000} | attributes
    for element, (index, form) in elements.items():
        for key, value in {"en": 0, "index": index, "type": form}.items():
            files.setdefault(f"scan_elements/{element}_{key}", value)
    for file, value in files.items():
        if value is not None:
            (folder / file).parent.mkdir(parents=True, exist_ok=True)
            (folder / file).write_text(f"{value}\n")
    (root / "dev").mkdir(exist_ok=True)
    if content is not None:
        (root / "dev" / folder.name).write_bytes(content)
    return {"device": name, "sysfs_dir": root / "sys", "dev_dir": root / "dev"}


def stamped(numbers, rate_hz=3900, late_ns=()):
    """Records for STAMPED: x is a tone of 1 g, y the sample's number, z half of x."""
    late_ns = dict(late_ns)
    records = []
    for number in numbers:
        wave, stamp = math.sin(number / 5), 10**18 + round(number * 1e9 / rate_hz) + late_ns.get(number, 0)
        records.append(struct.pack("<3h2xq", round(1000 * wave), number % 1000, round(500 * wave), stamp))
    return b"".join(records)


def iio_machine(keys, **more):
    return {"name": "pump", "source": {"type": "iio"} | {key: str(value) for key, value in keys.items()} | more}
