import pytest

from wearline.errors import suggest


@pytest.mark.parametrize(
    ("word", "meant"), [("accel", "Acceleration RMS (g)"), ("ACCELERATION", "Acceleration RMS (g)"), ("agee", "age")]
)
def test_a_name_that_the_word_begins_is_suggested_before_one_that_only_looks_like_it(word, meant):
    assert suggest(word, ["age", "level", "Acceleration RMS (g)"]).startswith(f"did you mean '{meant}'?")
