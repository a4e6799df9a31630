"""Malformed models with a correct checksum, which only the loader's own checks can catch."""

import hashlib
import random

import msgpack
import numpy as np
import pytest

from model_export.training import method_names, train_model
from tests.model_export.test_training import mixed_fleet
from wearline.errors import InputError
from wearline.estimators.loading import parse_model
from wearline.model.file import FORMAT, model_bytes
from wearline.model.update import State, reasons, update
from wearline.readings import Observation

ODD_VALUES = [None, -1, 0, 1, 2**40, 1e308, float("nan"), "", "age", b"", [], [[]], {}, True]


def places(node):
    for key, child in node.items() if isinstance(node, dict) else enumerate(node) if isinstance(node, list) else ():
        yield node, key
        yield from places(child)


def mutated(body, chance):
    plain = msgpack.unpackb(body)
    parent, key = chance.choice(list(places(plain)))
    if isinstance(parent[key], bytes) and parent[key] and chance.random() < 0.8:
        data = bytearray(parent[key])
        data[chance.randrange(len(data))] = chance.randrange(256)
        parent[key] = bytes(data)
    elif chance.random() < 0.2:
        del parent[key]
    else:
        parent[key] = chance.choice(ODD_VALUES)
    body = msgpack.packb(plain)
    return msgpack.packb({"format": FORMAT, "version": 1, "sha256": hashlib.sha256(body).digest(), "body": body})


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("method", [name for name in method_names() if name != "auto"])
def test_a_mutated_model_is_refused_by_name_or_runs(method):
    fleet, chance, refused = mixed_fleet(), random.Random(0), 0
    body = msgpack.unpackb(model_bytes(train_model(fleet, method)))["body"]
    for _ in range(250):
        try:
            model = parse_model(mutated(body, chance), "m.wlm")
        except InputError as error:
            assert "m.wlm" in str(error)
            refused += 1
            continue
        state = State()
        for row in (0, -1):
            values = np.resize(fleet.histories[0].values[row], len(model.readings))
            state, prognosis = update(model, state, Observation(fleet.histories[0].ages[row], values))
            reasons(prognosis, model)
    assert 100 < refused < 250
