"""What a model is, in a few sentences."""

from agent.model.file import model_id
from agent.model.model import Model
from agent.model.wording import quantity


def summarise(model: Model) -> list[str]:
    seen = model.experience
    lines = [
        f"Model {model_id(model)}, method {model.method}, from {seen.failed_units} failed and "
        f"{seen.suspended_units} suspended units up to {quantity(seen.oldest_age, model.time_unit)} old."
    ]
    if model.recipe:
        layout = model.recipe.layout
        lines.append(
            f"It takes snapshots of {layout.samples:,} samples at {layout.rate_hz:,g} Hz "
            f"from the channels {', '.join(layout.channels)}."
        )
    else:
        lines.append(f"It takes rows of {', '.join(reading.name for reading in model.measured) or 'ages alone'}.")
    if model.constants:
        lines.append(f"Each unit also needs its {', '.join(reading.name for reading in model.constants)}.")
    return lines
