"""Builds the offline bundle: the installer, and the locked wheels for a gateway of any architecture."""

import argparse
import hashlib
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from packaging.requirements import Requirement

_CHECKOUT = Path(__file__).resolve().parent.parent
_PYTHONS = ("3.11", "3.13")  # Debian 12 and 13
_GLIBC_MINORS = range(36, 16, -1)  # Debian 12 has 2.36


def build_bundle(output: Path, architecture: str, pythons: Sequence[str], extras: Sequence[str]) -> Path:
    with tempfile.TemporaryDirectory() as scratch:
        wheels = Path(scratch, "wheels")
        _pip("wheel", "--no-deps", "--wheel-dir", wheels, _CHECKOUT)
        own = next(wheels.glob("wearline-*.whl"))
        # spidev has no wheel, so the installer takes Debian's.
        with_wheels = ",".join(extra for extra in extras if extra != "adxl345")
        wanted = f"{own}[{with_wheels}]" if with_wheels else own
        folder = Path(scratch, f"wearline-{own.name.split('-')[1]}-{architecture}")
        shutil.copytree(_CHECKOUT / "deploy", folder, ignore=shutil.ignore_patterns("*.py", "__pycache__"))
        for python in pythons:
            print(f"Fetching wheels for Python {python} on {architecture} ...", file=sys.stderr)
            pins = Path(scratch, "pins.txt")
            pins.write_text(_pins(python, architecture))
            target = ("--only-binary", ":all:", "--python-version", python, *platform_flags(architecture))
            # With pip in the bundle, the gateway needs neither python3-pip nor python3-venv.
            _pip("download", *target, "--constraint", pins, "--dest", folder / "wheels", wanted, "pip")
        shutil.copy(_CHECKOUT / "requirements.lock", folder)
        _write_checksums(folder)
        output.mkdir(parents=True, exist_ok=True)
        return Path(shutil.make_archive(str(output / folder.name), "gztar", scratch, folder.name))


def platform_flags(architecture: str) -> list[str]:
    tags = [*(f"manylinux_2_{minor}" for minor in _GLIBC_MINORS), "manylinux2014"]
    return [f"--platform={tag}_{architecture}" for tag in tags]


def _pins(python: str, architecture: str) -> str:
    """The lock as the gateway reads it. pip would judge its markers by the Python that builds the bundle."""
    gateway = {
        "python_version": python,
        "python_full_version": f"{python}.0",
        "sys_platform": "linux",
        "platform_machine": architecture,
    }
    locked = map(Requirement, (_CHECKOUT / "requirements.lock").read_text().splitlines())
    return "".join(f"{pin.name}{pin.specifier}\n" for pin in locked if not pin.marker or pin.marker.evaluate(gateway))


def _write_checksums(folder: Path) -> None:
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    lines = [f"{hashlib.sha256(path.read_bytes()).hexdigest()}  {path.relative_to(folder)}\n" for path in files]
    (folder / "SHA256SUMS").write_text("".join(lines))


def _pip(*arguments: str | Path) -> None:
    command = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check", *arguments]
    if subprocess.run(command, stdout=sys.stderr).returncode:
        sys.exit("No bundle was made: pip failed, as it says above. Check the network and the extras.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--arch", choices=("aarch64", "x86_64"), default="aarch64", help="default: aarch64")
    parser.add_argument("--python", nargs="+", default=_PYTHONS, help=f"default: {' '.join(_PYTHONS)}")
    parser.add_argument("--extras", default="serial,audio,remote", help="default: %(default)s")
    parser.add_argument("-o", "--output", type=Path, default=Path("dist"), help="default: dist")
    args = parser.parse_args()
    print(build_bundle(args.output, args.arch, args.python, args.extras.replace(",", " ").split()))


if __name__ == "__main__":
    main()
