"""What the papers' experiments share: variants of a model, their mean remaining lives, and tables."""

from dataclasses import replace

import numpy as np

from model_export.prediction import predict


def variant(model, **changes):
    """The same patterns and curves, blended in another way."""
    return replace(model, estimator=replace(model.estimator, **changes))


def mean_lives(model, fleet):
    """At every row of the fleet, through the gateway's update step."""
    return np.array([said.rul_mean for history in fleet.histories for said in predict(model, history)])


def lives_left(fleet):
    return fleet.lives[fleet.unit_of_row] - fleet.ages


def table(header, rows):
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in (header, ["---"] * len(header), *rows))
