import json

import pytest

from bowwatch.moved import moved_to


def test_a_whole_module_can_move():
    assert moved_to("json")("dumps") is json.dumps


def test_only_the_listed_names_move():
    find = moved_to("json", "loads")
    assert find("loads") is json.loads
    with pytest.raises(AttributeError, match="dumps"):
        find("dumps")


def test_the_old_module_does_not_become_a_package():
    with pytest.raises(AttributeError):
        moved_to("json")("__path__")
