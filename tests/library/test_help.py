"""What `wearline COMMAND --help` shows."""

import re
import shlex

import pytest

from tests.rigs.commands import wearline
from wearline.cli import COMMANDS, command_parser
from wearline.durations import Seconds, parse_duration
from wearline.flags import format_value
from wearline.options import Bytes, Share, parse_option


def help_of(name):
    return command_parser(name).format_help()


def examples_of(name):
    """Each example's arguments, as the shell would split them."""
    lines = re.findall(rf"^  # .+\n  wearline {name}\b(.*)$", help_of(name), re.MULTILINE)
    return [shlex.split(line) for line in lines]


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_examples_that_its_parser_accepts(name):
    assert examples_of(name)
    for arguments in examples_of(name):
        _, unknown = command_parser(name).parse_known_args(arguments)
        assert unknown == []


def test_every_action_of_user_has_an_example():
    actions = re.search(r"\{(add,.*?)\}", help_of("user"))[1].split(",")
    assert {arguments[0] for arguments in examples_of("user")} == set(actions)


@pytest.mark.parametrize("name", COMMANDS)
def test_no_default_is_shown_as_raw_seconds(name):
    for number in re.findall(r"default:\s+([\d.]+)s\b", help_of(name)):
        assert parse_duration(number) < 60
        assert not number.endswith(".0")


def test_the_monitor_shows_days_and_hours():
    text = " ".join(wearline("monitor", "--help").split())
    assert "(default: 30d)" in text
    assert "(default: 1h)" in text
    assert text.endswith("T is a length of time, such as 10s, 5min, 2h or 30d.")


def test_a_command_with_many_options_names_only_the_required_in_its_usage():
    assert help_of("train").splitlines()[0] == "usage: wearline train DATA -o MODEL [OPTIONS]"


@pytest.mark.parametrize(
    ("kind", "value", "text"),
    [
        (Seconds, 2592000.0, "30d"),
        (Seconds, 129600.0, "36h"),
        (Seconds, 300, "5min"),
        (Seconds, 90.0, "90s"),
        (Seconds, 0.5, "0.5s"),
        (Seconds, 0.0, "0s"),
        (Bytes, 2 * 10**9, "2GB"),
        (Bytes, 500 * 10**6, "500MB"),
        (Bytes, 1500, "1500B"),
        (Share, 0.06, "6%"),
        (float, 3.0, "3"),
    ],
)
def test_a_value_is_written_as_people_type_it_and_reads_back(kind, value, text):
    assert format_value(kind, value) == text
    assert parse_option(kind, text, {}) == value
