"""A program that was written against a release must work with every later one."""

import inspect
import json
import re

import pytest

import eegrig
from tests.support.folders import FIXTURES
from tests.support.interface import REQUIRED, describe, public_names

RELEASES = sorted(FIXTURES.glob("interface/*.json"))


def breaks(released, now):
    for name, before in released.items():
        if name not in now:
            yield f"{name} is gone"
            continue
        for key in before | now[name]:
            was, is_now = before.get(key), now[name].get(key)
            may_change = was in (None, REQUIRED) and is_now not in (None, REQUIRED)
            if is_now != was and not may_change:
                yield f"{name}: {key} was {was}, and is {is_now}"


def test_every_released_name_argument_and_flag_still_works():
    assert RELEASES
    for file in RELEASES:
        assert list(breaks(json.loads(file.read_text("utf-8")), describe())) == []


@pytest.mark.parametrize(
    ("now", "n_breaks"),
    [
        ({"f": {"a at 0": REQUIRED, "b": "1", "c": "None"}, "g": {}}, 0),
        ({"f": {"a at 0": "None", "b": "1"}}, 0),
        ({}, 1),
        ({"f": {"a at 0": REQUIRED}}, 1),
        ({"f": {"a at 0": REQUIRED, "b": "2"}}, 1),
        ({"f": {"a at 0": REQUIRED, "b": "1", "c": REQUIRED}}, 1),
        ({"f": {"a at 1": "None", "b": "1"}}, 1),
    ],
)
def test_what_counts_as_a_break(now, n_breaks):
    assert len(list(breaks({"f": {"a at 0": REQUIRED, "b": "1"}}, now))) == n_breaks


def test_eegrig_offers_every_public_name():
    offered = {name.partition(".")[2]: value for name, value in public_names()}
    assert (
        eegrig.__all__
        == dir(eegrig)
        == sorted(name.partition(".")[2] for name, _ in public_names())
    )
    assert all(getattr(eegrig, name) is value for name, value in offered.items())
    assert not hasattr(eegrig, "Rig")


@pytest.mark.parametrize("name", eegrig.__all__)
def test_every_parameter_and_field_is_documented(name):
    value = getattr(eegrig, name)
    text = inspect.cleandoc(value.__doc__)
    is_error = inspect.isclass(value) and issubclass(value, Exception)
    entries = " ".join(re.findall(r"^[*\w, ]+(?= : |$)", text, re.MULTILINE))
    wanted = () if is_error else inspect.signature(value).parameters
    assert set(wanted) <= set(re.findall(r"\w+", entries))
