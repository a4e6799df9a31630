"""Runs the gateway's update step over a history."""

from collections.abc import Iterator

from agent.model.model import Model
from agent.model.update import Prognosis, State, update
from model_export.histories.fleet import History


def predict(model: Model, history: History) -> Iterator[Prognosis]:
    state = State()
    for observation in history.observations():
        state, prognosis = update(model, state, observation)
        yield prognosis
