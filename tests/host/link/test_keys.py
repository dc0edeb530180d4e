import pytest

from bowwatch.errors import InputError
from bowwatch.link.keys import ensure_key, find_key
from bowwatch_node.link.auth import read_key


def test_each_boat_gets_its_own_private_key_once_and_the_node_reads_the_same(keys):
    assert find_key("port") is None
    path = ensure_key("port")
    made = find_key("port")
    assert path == keys / "port.key" and path.stat().st_mode & 0o077 == 0
    assert read_key(str(ensure_key("port"))) == made != read_key(str(ensure_key("starboard")))


def test_a_damaged_key_is_neither_replaced_nor_shown(tmp_path):
    path = tmp_path / "boat.key"
    path.write_text("0123456789abcdef")
    with pytest.raises(InputError, match="is not a key") as refusal:
        ensure_key("boat", path)
    assert path.read_text() == "0123456789abcdef" not in str(refusal.value)


def test_a_key_that_was_named_must_exist(tmp_path):
    with pytest.raises(InputError, match="cannot be read"):
        find_key("boat", tmp_path / "absent")


def test_a_key_saved_by_a_windows_editor_is_the_same_key(tmp_path):
    path = tmp_path / "boat.key"
    path.write_text(bytes(range(32)).hex().upper() + "\r\n", "utf-16")
    assert find_key("boat", path) == bytes(range(32))
