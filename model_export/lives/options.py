"""What the user asks of an analysis of lives."""

from dataclasses import dataclass
from typing import Literal

from model_export.evaluation.folds import DEFAULT_FAILURE_COST, check_failure_cost
from wearline.flags import Span
from wearline.lifedata.weibull import DEFAULT_CONFIDENCE
from wearline.options import Share, option

_CONFIDENCE = Share(DEFAULT_CONFIDENCE)


@dataclass(frozen=True)
class LivesOptions:
    period: Span | None = option(None, "the running time to order spares for, such as 90d or 6mo (default: 1y)")
    failure_cost: float = option(DEFAULT_FAILURE_COST, "how many planned replacements one failure costs")
    confidence: Share = option(_CONFIDENCE, "of the bounds and the range of spares", minimum=0.5, maximum=0.99)
    suspended: Literal["running", "removed"] | None = option(
        None, "where the parts are that are only called suspended (default: running, unless others are called so)"
    )
    kind: str | None = option(None, "the folder to read, where the monitor's export has several, such as kind-2")

    def __post_init__(self) -> None:
        check_failure_cost(self.failure_cost)
