"""The model file: one msgpack map with a format version and a checksum. docs/model-format.md has the layout."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import msgpack
import numpy as np

from wearline.codec import decode, encode
from wearline.durable import replace_file
from wearline.errors import InputError
from wearline.features.catalogue import feature_readings
from wearline.model.estimator import Estimator
from wearline.model.law import Course
from wearline.model.model import Model
from wearline.model.stages import Condition
from wearline.model.update import State, update
from wearline.readings import Observation

FORMAT = "wearline-model"
VERSION = 3
_WITHOUT_A_FLEET_END = 2
_WITHOUT_STAGES_OR_POLICY = 1
MAX_MODEL_BYTES = 16 * 2**20
_ID_DIGITS = 12
_SIGNATURE = msgpack.packb("format") + msgpack.packb(FORMAT)


def model_bytes(model: Model) -> bytes:
    body = msgpack.packb(encode(model))
    version = _oldest_version_for(model)
    envelope = {"format": FORMAT, "version": version, "sha256": hashlib.sha256(body).digest(), "body": body}
    return bytes(msgpack.packb(envelope))


def _oldest_version_for(model: Model) -> int:
    """So an older model keeps its bytes and its id, and an older release refuses by name only what it cannot run."""
    if model.stages and model.stages.end:
        return VERSION
    return _WITHOUT_A_FLEET_END if model.policy or model.stages else _WITHOUT_STAGES_OR_POLICY


def model_id(model: Model) -> str:
    """The first 12 hex digits of the file's SHA-256.

    A model that was loaded encodes to the bytes that it came from, provided that each field added since
    format 1 is declared with `codec.added_later`.
    """
    return hashlib.sha256(model_bytes(model)).hexdigest()[:_ID_DIGITS]


def save_model(model: Model, path: Path | str) -> None:
    content = model_bytes(model)
    if len(content) > MAX_MODEL_BYTES:
        raise InputError(f"the model would be over {MAX_MODEL_BYTES >> 20} MB, the limit; keep fewer patterns")
    replace_file(Path(path), content)


def decode_model(content: bytes, name: str, estimator_of: Callable[[str], type[Estimator]]) -> Model:
    """`estimator_of` gives a method's class, and `name` is for messages."""
    if len(content) > MAX_MODEL_BYTES:
        raise InputError(f"{name} is too large for a model, over {MAX_MODEL_BYTES >> 20} MB; check the path")
    version, body = _checked_body(content, name)
    try:
        plain = msgpack.unpackb(body)
        model = decode(Model, plain, {Estimator: estimator_of(plain["method"])})
        if version != _oldest_version_for(model):  # the checksum does not cover it
            raise ValueError("its format version does not match its content")
        _try_out(model)
    except InputError as error:
        raise InputError(f"{name} cannot be used: {error}") from None
    except (ValueError, LookupError, TypeError, ArithmeticError) as error:
        raise InputError(f"{name} is damaged ({error}); train or copy it again") from None
    return model


def _checked_body(content: bytes, name: str) -> tuple[int, bytes]:
    if not content or not content[1:].startswith(_SIGNATURE[: len(content) - 1]):
        raise InputError(f"{name} is not a Wearline model, or is damaged; `wearline train` makes one")
    try:
        envelope: Any = msgpack.unpackb(content)
        version = envelope["version"]
        if version > VERSION:
            raise InputError(
                f"{name} has format version {version}, newer than this release reads ({VERSION}); upgrade Wearline"
            )
        if version < 1 or hashlib.sha256(envelope["body"]).digest() != envelope["sha256"]:
            raise ValueError("its checksum does not match")
        return version, bytes(envelope["body"])
    except (ValueError, LookupError, TypeError) as error:
        cause = "it is cut short" if "incomplete" in str(error) else error
        raise InputError(f"{name} is damaged: {cause}; copy it again") from None


def _try_out(model: Model) -> None:
    """Tables that disagree with each other should fail here, not in the middle of a shift."""
    features = [reading.name for reading in feature_readings(model.recipe)] if model.recipe else []
    if features != [reading.name for reading in model.measured[: len(features)]]:
        raise ValueError("its readings are not its recipe's")
    with np.errstate(all="raise", under="ignore"):
        _ = model.explanation
        state = State()
        values = np.nan_to_num((model.experience.lowest + model.experience.highest) / 2)
        age = model.experience.oldest_age / 2
        sound = Condition(None, 0.0, ())
        damaged = Condition(Course(1.0, model.planning_time, model.planning_time, has_risen=True), 0.0, ())
        for at, condition in ((0.0, None), (age, None), (age, sound), (age, damaged)):
            state, prognosis = update(model, state, Observation(at, values), condition)
            if not np.isfinite(np.array([prognosis.rul_mean, prognosis.rul_high], np.float64)).all():
                raise ValueError("its tables give no finite life")
