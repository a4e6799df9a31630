"""Brings a machine's stored state into line with the configuration, at a start."""

import logging
from dataclasses import replace
from pathlib import Path

from agent.runtime import lives
from agent.runtime.replacing import aged_by
from agent.runtime.setup import Setup, with_model, with_snapshot_length
from agent.storage.change import Change
from agent.storage.machine_state import MachineState
from agent.storage.outbox import Importance
from agent.storage.store import Store
from wearline.errors import InputError
from wearline.estimators.loading import load_model

ROLLOUT_FOLDER = "models"


def restored(setup: Setup, state: MachineState | None, store: Store, state_dir: Path) -> tuple[Setup, MachineState]:
    name = setup.config.name
    if state is None:
        state = lives.after_loss(setup, store.history(name)) if store.rescued else MachineState()
    setup, state = _with_rollout(setup, state, state_dir)
    setup = with_snapshot_length(setup, state.recipe)
    if state.model_id != setup.model_id or state.time_unit != setup.time_unit:
        state = lives.with_history_replayed(state, setup, store.history(name, state.life))
    if state.lacks_baseline:
        state = lives.with_baseline_rebuilt(state, setup, store.history(name, state.life))
    if state.health.detectors.outdated:
        state = lives.with_detectors_rebuilt(state, setup, store.history(name))
    if setup.config.iso_class:
        state = replace(state, keeps_guessed_class=False)
    corrected = lives.with_initial_age(state, setup)
    if (by := corrected.odometer.age - state.odometer.age) and (rows := store.history(name, state.life)):
        # Otherwise the model would take the correction for time that passed, and `export` would mix two scales.
        corrected = lives.with_history_replayed(corrected, setup, aged_by(rows, by))
        store.commit(Change(name, corrected, importance=Importance.EVENT, age_correction=by))
    return setup, corrected


def _with_rollout(setup: Setup, state: MachineState, state_dir: Path) -> tuple[Setup, MachineState]:
    """A model that was rolled out stays until the configured one is changed."""
    if state.rollout and state.rollout.in_place_of == setup.model_id:
        path = state_dir / ROLLOUT_FOLDER / f"{state.rollout.model_id}.wlm"
        try:
            return with_model(setup.config, load_model(path), str(path)), state
        except InputError as error:
            logging.error("%s: back to the configured model, because %s", setup.config.name, error)
    return setup, replace(state, rollout=None)
