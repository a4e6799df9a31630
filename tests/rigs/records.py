"""Tables written from text, and the lives that are read from them."""

from model_export.histories.loading import load_fleet
from model_export.histories.options import DataOptions


def written(folder, name, text):
    (folder / name).write_text(text)
    return folder / name


def load(folder, text, **options):
    return load_fleet(written(folder, "table.csv", text), DataOptions(**options))


def lives_in(fleet):
    return [(round(history.life, 6), history.failed) for history in fleet.histories]
