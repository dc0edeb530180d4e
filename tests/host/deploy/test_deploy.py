import errno
import json

import pytest

from bowwatch.config import compile_settings, load_config
from bowwatch.deploy import bundle, install
from bowwatch_node.boards.rp2 import stop_phrase
from tests.host.deploy.board import Board

MODULE = "lib/bowwatch_node/mailbox.mpy"


@pytest.fixture
def board(tmp_path, monkeypatch):
    """Only one module of the firmware is sent, because mpremote takes seconds over them all."""
    main = tmp_path / "main.py"
    main.write_text("import bowwatch_node.mailbox\n")
    monkeypatch.setattr(bundle.shipped, "NODE_MAIN", main)
    monkeypatch.setenv("BOWWATCH_KEYS", str(tmp_path / "keys"))
    board = Board(tmp_path / "flash")
    yield board
    board.close()


def put(board, path, data=b"old"):
    (board.flash / path).parent.mkdir(parents=True, exist_ok=True)
    (board.flash / path).write_bytes(data)
    return board.flash / path


def test_a_new_board_gets_firmware_settings_and_key_and_keeps_its_own_program(cli, board, tmp_path):
    put(board, "main.py", b"blink()")
    done = cli("deploy", board.port)
    assert done.code == 0
    assert "uncalibrated cells: fz1" in done.err
    assert "divider is wired to channel 6" in done.out
    key = (tmp_path / "keys" / "trial-boat.key").read_text()
    assert (board.flash / "key").read_text() == key
    assert key.strip() not in done.out
    assert (board.flash / MODULE).read_bytes()[:2] == b"M\x06"
    settings = json.loads((board.flash / "settings.json").read_text())
    assert settings == compile_settings(load_config("pico"))
    assert (board.flash / "main-before-bowwatch.py").read_bytes() == b"blink()"


def test_a_running_node_is_stopped_and_mended_and_keeps_its_log(cli, board):
    cli("deploy", board.port)
    sound = (board.flash / MODULE).read_bytes()
    put(board, MODULE)
    stale = put(board, "lib/bowwatch_node/mailbox.py")  # MicroPython would prefer it
    kept = [put(board, "log/a.bwl"), put(board, "log/synced/b.bwl"), put(board, "lib/other.py")]
    board.phrase = stop_phrase(bytes.fromhex((board.flash / "key").read_text()))
    done = cli("deploy", board.port, "--json").json
    assert (done["ok"], done["copied"], done["removed"], done["log_files_kept"]) == (True, 2, 1, 2)
    assert (board.flash / MODULE).read_bytes() == sound
    assert not stale.exists()
    assert {file.read_bytes() for file in kept} == {b"old"}


def test_another_boats_node_is_left_running(cli, board, monkeypatch):
    monkeypatch.setattr(install, "PATIENCE_S", 0.3)
    board.phrase = stop_phrase(bytes(32))
    done = cli("deploy", board.port)
    assert done.code == 2
    assert "both buttons" in done.err
    assert board.phrase


def full(data):
    raise OSError(errno.ENOSPC, "full")


@pytest.mark.parametrize("spoil", [lambda data: data[:-1] + b"?", full], ids=["garbled", "full"])
def test_a_bad_copy_fails_and_leaves_a_node_that_will_not_start(cli, board, spoil):
    put(board, "settings.json")
    board.spoil = spoil
    done = cli("deploy", board.port, "--json")
    assert (done.code, done.json["ok"]) == (1, False)
    assert "not watching" in done.err
    assert not (board.flash / "settings.json").exists()


def test_a_node_that_does_not_start_is_a_failure(cli, board):
    board.greeting = b"Traceback:\r\nMemoryError: allocation failed\r\n"
    done = cli("deploy", board.port)
    assert done.code == 1
    assert "MemoryError" in done.err


@pytest.mark.parametrize(
    ("identity", "remedy"),
    [
        ({"_machine": "Pico2 with RP2350"}, "rp2.board"),
        ({"version": (1, 22, 0)}, "1.25 or later"),
        ({"_mpy": 0x2F06}, "Arm build"),
        ({"_mpy": 0x1007, "version": (2, 0, 0)}, "mpy-cross==2.0"),
    ],
)
def test_an_unsuitable_board_is_not_touched(cli, board, identity, remedy):
    board.identity |= identity
    done = cli("deploy", board.port)
    assert done.code == 2
    assert remedy in done.err
    assert list(board.flash.iterdir()) == []


def test_a_missing_port_and_a_config_without_a_board_are_named(cli, board, tmp_path):
    assert "cannot be opened" in cli("deploy", tmp_path / "ttyACM9").err
    assert "[rp2]" in cli("deploy", board.port, "--config", "trial-boat").err
