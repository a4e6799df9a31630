"""The lives of several machines, as a zipped folder that `train` takes as it is."""

import io
import logging
import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from monitor.store.database import Database
from monitor.store.lives import StoredLife, lives_of, newest_row, training_rows
from wearline.csv_output import write_csv
from wearline.errors import InputError
from wearline.files.exporting import Life, export_files
from wearline.mqtt.report import Report
from wearline.statuses import Outcome

MAX_ZIP_BYTES = 200 * 10**6
_ID_LIMIT = 2**63  # a database takes no larger number
_HISTORIES = "histories.csv"
_MIXED = "These machines are measured in different ways, so each kind has a folder. Train on one folder at a time."
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Unit:
    name: str
    life: StoredLife
    newest: Report


def export_zip(database: Database, machine_ids: list[int]) -> bytes:
    """Machines that are measured alike share a folder, or the top if all are. Only the compressed result is held."""
    units, left_out = _units(database, machine_ids)
    kinds = _by_kind(units)
    result = io.BytesIO()
    contents = []
    with zipfile.ZipFile(result, "w", zipfile.ZIP_DEFLATED) as archive:
        for number, kind in enumerate(kinds, start=1):
            folder = f"kind-{number}/" if len(kinds) > 1 else ""
            _write_kind(database, archive, folder, kind, result)
            difference = _difference(kind[0].newest, kinds[0][0].newest)
            contents.append(f"{folder or 'Lives'}" + (f" differs from kind-1 in {difference}:" if difference else ":"))
            contents += [f"  {unit.name}" for unit in kind]
        if len(kinds) > 1:
            archive.writestr("README.txt", "\n".join([_MIXED, "", *contents, *left_out, ""]))
    return result.getvalue()


def _write_kind(
    database: Database, archive: zipfile.ZipFile, folder: str, units: list[_Unit], result: io.BytesIO
) -> None:
    sample = units[0].newest
    names = list(_readings(sample))
    lives = []
    with io.TextIOWrapper(archive.open(folder + _HISTORIES, "w", force_zip64=True), "utf-8", newline="") as file:
        file.write(export_files([], names, sample.time_unit, None)[_HISTORIES])
        for unit in units:
            life = unit.life
            age = 0.0
            for age, features in _rows(database, life, sample):
                write_csv(file, [[unit.name, age, *map(features.get, names)]])
                if result.tell() > MAX_ZIP_BYTES:
                    raise InputError(f"the export is over {MAX_ZIP_BYTES // 10**6} MB; choose fewer machines")
            outcome = life.outcome or Outcome.SUSPENDED
            covariates = unit.newest.covariates or {}
            lives.append(Life(unit.name, outcome, life.mode, max(life.age, age), (), covariates))
    for name, text in export_files(lives, names, sample.time_unit, sample.recipe).items():
        if name != _HISTORIES:
            archive.writestr(folder + name, text)


def _units(database: Database, machine_ids: list[int]) -> tuple[list[_Unit], list[str]]:
    """The lives that go in, and a sentence for each that does not."""
    units: list[_Unit] = []
    left_out = []
    for machine_id in dict.fromkeys(machine_ids):
        with database.transaction() as db:
            query = "SELECT site, gateway, machine FROM machines WHERE id = ?"
            if not (0 < machine_id < _ID_LIMIT and (found := db.run(query, (machine_id,)))):
                raise InputError(f"there is no machine {machine_id}; choose from the fleet")
            own = [
                _Unit(f"{'/'.join(found[0])} #{number}", life, newest)
                for number, life in enumerate(lives_of(db, machine_id), start=1)
                if (newest := newest_row(db, life))
            ]
        for unit in own:
            if not unit.life.start_known:
                left_out.append(f"{unit.name} is left out: its gateway lost count of its age.")
            elif difference := _difference(unit.newest, own[-1].newest):
                left_out.append(f"{unit.name} is left out: it differs from later lives in {difference}.")
            else:
                units.append(unit)
    for sentence in left_out:
        _log.warning("in an export, %s", sentence)
    if not units:
        raise InputError("these machines have sent no sound report with features and a known age; choose others")
    return units, left_out


def _by_kind(units: list[_Unit]) -> list[list[_Unit]]:
    """The largest first."""
    kinds: list[list[_Unit]] = []
    for unit in units:
        kind = next((each for each in kinds if not _difference(unit.newest, each[0].newest)), None)
        if kind is None:
            kinds.append([unit])
        else:
            kind.append(unit)
    return sorted(kinds, key=len, reverse=True)


def _rows(database: Database, life: StoredLife, sample: Report) -> Iterator[tuple[float, Mapping[str, object]]]:
    """Yields one row for each age. An age stands still across a restart, and can step back after a rescue."""
    reached = -1.0
    for report in training_rows(database, life):
        age = float(f"{report.age:.10g}")
        if age > reached and not _difference(report, sample):
            reached = age
            yield age, _readings(report)


def _difference(report: Report, sample: Report) -> str | None:
    """Says in words why the two cannot stand in one table, if so."""
    if report.time_unit != sample.time_unit:
        return f"their unit of time ({report.time_unit} and {sample.time_unit})"
    theirs = report.recipe
    ours = sample.recipe
    if theirs != ours:
        if not (theirs and ours):
            return "their source: one sends vibration, the other a table's readings"
        if not ours.fits_rate(theirs.layout.rate_hz):
            return f"sample rate ({theirs.layout.rate_hz:g} and {ours.layout.rate_hz:g} Hz)"
        if theirs.layout.samples != ours.layout.samples:
            return f"snapshot length ({theirs.layout.samples} and {ours.layout.samples} samples)"
        if replace(theirs, layout=ours.layout, idle_below_g=ours.idle_below_g) != ours:
            return "their frequency bands or bearing"
    if unshared := _readings(report).keys() ^ _readings(sample).keys():
        return f"their readings (only one has {min(unshared)})"
    return None


def _readings(report: Report) -> Mapping[str, object]:
    return report.features or {}
