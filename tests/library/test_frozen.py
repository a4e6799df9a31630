import dataclasses
from functools import cached_property

import pytest

from wearline.frozen import replace


@dataclasses.dataclass(frozen=True)
class Box:
    width: int
    height: int = 2

    @cached_property
    def area(self):
        return self.width * self.height


@dataclasses.dataclass(frozen=True)
class Checked:
    width: int

    def __post_init__(self):
        if self.width < 0:
            raise ValueError("too narrow")


def test_it_gives_a_frozen_twin_and_leaves_the_original():
    box = Box(3)
    twin = replace(box, height=5)
    assert (box, twin) == (Box(3, 2), Box(3, 5))
    with pytest.raises(dataclasses.FrozenInstanceError):
        twin.width = 1


def test_a_cached_property_is_worked_out_anew():
    box = Box(3)
    assert box.area == 6
    assert replace(box, height=5).area == 15


def test_mistakes_are_still_refused():
    with pytest.raises(TypeError):
        replace(Box(3), depth=1)
    with pytest.raises(ValueError, match="too narrow"):
        replace(Checked(1), width=-1)
