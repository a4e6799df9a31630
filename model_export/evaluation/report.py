"""An evaluation as one page that needs no network. Its size does not grow with the fleet."""

from collections.abc import Iterator, Mapping
from html import escape

import numpy as np

from model_export.evaluation import plots
from model_export.evaluation.calibration import coverage_by_stage
from model_export.evaluation.measures import unit_errors
from model_export.evaluation.results import Results, comparison, notes, sections, verdicts
from model_export.evaluation.traces import Trace
from model_export.pages.html import image, page, paragraphs, table
from wearline.model.model import Model
from wearline.wording import number, quantity

_UNITS_DRAWN = 6
_UNITS_LISTED = 50
_RULES_SHOWN = 10
_RULES_LISTED = 128
_READING = (
    "A unit is replaced one planning time after its first 'act'. A failure is warned in time if that comes first, and "
    "life thrown away is what the replaced units had left. Cost is for each unit of running time.",
    "MAE is the typical error in remaining life; RMSE weighs large errors more. The penalty, and the C-MAPSS score "
    "where it applies, punish promising too much life harder than too little. For all of them, lower is better.",
    "Cumulative relative accuracy is 1 at best and looks mostly at the end of life. Coverage should be near 90%.",
    "A remaining life should count down, so 'forward' should be near 100%, and 'late' near 1.",
)


def report_page(title: str, results: Results, models: Mapping[str, Model]) -> str:
    """`models` were trained on all the training units, and supply the rules."""
    tables = [table([section.title, *section.columns], section.rows) for section in sections(results)]
    costs = f"<h2>What it would have cost</h2>{tables.pop(0)}" if results.costs else ""
    stages = {method: coverage_by_stage(traces) for method, traces in results.traces.items()}
    compared = comparison(results)
    parts = [
        f"<h1>How well remaining life is predicted: {escape(title)}</h1>",
        paragraphs([f"{results.procedure} The method 'age' knows only how old a unit is: it is the one to beat."]),
        f'<div class="verdict">{paragraphs(verdicts(results))}</div>',
        costs,
        f'<h2>Measures</h2><div class="pair">{"".join(tables)}</div>',
        paragraphs([" ".join(notes(results))]),
        f"<details><summary>What the measures mean</summary>{paragraphs(_READING)}</details>",
        f"<h2>Which method is best?</h2>{paragraphs(compared)}" if compared else "",
        "<h2>Calibration: can the stated chances be trusted?</h2>",
        "<p>Left, points above the line mean that units failed more often than stated. Right, points below the line "
        'mean that the intervals were too sure at that stage of life.</p><div class="pair">',
        image(plots.chance_calibration(results.traces), "Stated against observed chance of failure"),
        image(plots.coverage_by_stage(stages), "Coverage of the 90% interval over life"),
        "</div>",
    ]
    for method, model in models.items():
        parts += [*_units(method, results), *_rules(model)]
    return page(f"Wearline evaluation: {title}", parts)


def _units(method: str, results: Results) -> Iterator[str]:
    pairs = zip(results.traces[method], results.traces["age"], strict=True)
    judged = [(unit_errors(trace), trace, age) for trace, age in pairs if trace.failed and len(trace.ages)]
    judged.sort(key=lambda entry: -entry[0]["mae"])
    ranks = np.unique(np.linspace(0, len(judged) - 1, _UNITS_DRAWN).round().astype(int)).tolist()
    unit = results.time_unit
    yield f"<h2>Remaining life against the truth: {escape(method)}</h2>"
    yield paragraphs(
        [
            f"{len(ranks)} of {len(judged)} failed units, evenly spread from the largest error to the smallest. Left, "
            f"what was predicted at each age. Right, the survival curves given at a few ages. Times are in {unit}."
        ]
    )
    for rank in ranks:
        errors, trace, age = judged[rank]
        heading = f"Unit {trace.unit}: lasted {quantity(trace.life, unit)}, MAE {quantity(errors['mae'], unit)}"
        yield f'<h4>{escape(heading)}</h4><div class="pair">'
        yield image(plots.life_band(trace, age), f"Predicted and true remaining life of unit {trace.unit}")
        yield image(plots.survival_curves(trace), f"Survival curves of unit {trace.unit}") + "</div>"
    header = ["Unit", f"Life ({unit})", f"MAE ({unit})", "Coverage", f"Warning ({unit})"]
    rows = [
        [trace.unit, number(trace.life), number(errors["mae"]), f"{errors['coverage']:.0%}", _warning(trace, results)]
        for errors, trace, _ in judged[:_UNITS_LISTED]
    ]
    yield f"<details><summary>The {len(rows)} largest errors, by unit</summary>{table(header, rows)}</details>"


def _warning(trace: Trace, results: Results) -> str:
    return number(trace.warning) if trace.warning else "-" if results.stops_early else "missed"


def _rules(model: Model) -> Iterator[str]:
    explanation = model.explanation
    yield f"<h2>Rules: {escape(model.method)}</h2>"
    yield paragraphs([" ".join(["This is the model from all the training units.", *explanation.summary])])
    header = ["Rule", "If", "Then", "Units"]
    rows = [[str(index), r.condition, r.meaning, str(r.units)] for index, r in enumerate(explanation.rules)]
    if rows:
        yield table(header, rows[:_RULES_SHOWN], "words")
    if more := rows[_RULES_SHOWN:_RULES_LISTED]:
        rest = f" of {len(rows) - _RULES_SHOWN}; 'wearline explain' prints all" if len(rows) > _RULES_LISTED else ""
        yield f"<details><summary>{len(more)} more rules{rest}</summary>{table(header, more, 'words')}</details>"
