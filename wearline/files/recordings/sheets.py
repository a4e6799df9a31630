"""Recordings in workbooks and Parquet files, which are read whole, as tables."""

from pathlib import Path

import numpy as np

from wearline.files.delimited import TextOptions
from wearline.files.moments import stamp_seconds
from wearline.files.recordings.columns import BLOCK_ROWS, SampleColumns
from wearline.files.table import read_table


def read_sheet(path: Path, options: TextOptions) -> SampleColumns:
    table = read_table(path, options)
    series = {}
    stamped = []
    for place, column in enumerate(table.columns):
        if stamp_seconds(column.cells[-1]) is not None:
            # A sheet spells midnight as a bare date.
            cells = (cell if ":" in cell else f"{cell} 00:00" for cell in column.cells)
            series[place] = np.array([stamp_seconds(cell) for cell in cells], np.float64)
            stamped.append(place)
        elif any(column.cells) and not table.is_text(column):
            series[place] = table.numbers(column)
    starts = range(0, len(table.lines), BLOCK_ROWS)
    return SampleColumns(
        path,
        tuple(column.title if table.has_header else "" for column in table.columns),
        tuple(series),
        lambda wanted: (np.array([series[c][start : start + BLOCK_ROWS] for c in wanted]).T for start in starts),
        stamped=tuple(stamped),
        labels=lambda column: iter(table.columns[column].cells),
    )
