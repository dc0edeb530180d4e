import hmac

import pytest

from bowwatch.logs import find_runs, read_voyage, verify
from bowwatch_node.formats import protocol as p
from bowwatch_node.kernels import messages as m
from bowwatch_node.link.auth import read_key, sign
from tests.node.link.bench import KEY, Plug, signed
from tests.support import run_micropython


@pytest.fixture
def plug(sea):
    """With an alarm sounding."""
    plug = Plug(sea)
    sea.hit(80_000)
    sea.wait(0.7)
    return plug


def unchanged(plug):
    return plug.sea.state("hull_ultimate") == "V" and not plug.sea.of(m.COMMAND)


def test_each_command_acts_and_is_logged_with_its_source(plug):
    sea = plug.sea
    for action, argument, state in (
        (m.SILENCE, 0, "S"),
        (m.ACKNOWLEDGE, 1, "A"),
        (m.RESET_MARK, 0, "N"),
        (m.SET_ICE, 2, "N"),
    ):
        assert plug.command(plug.order(action, argument)) == [p.OBEYED]
        assert sea.state("hull_ultimate") == state
    assert sea.state("hull_yield") == "S"
    assert sea.of(m.FORECAST)[-1]["ice"] == 2
    voyage = read_voyage(find_runs(sea.close())[0])
    assert [(command.action, command.source) for command in voyage.commands] == [
        (action, "link") for action in ("silence", "acknowledge", "reset_mark", "set_ice")
    ]
    assert verify(sea.folder).ok


def test_the_answer_proves_that_the_node_has_the_key(plug):
    order = plug.order(m.SILENCE)
    proof = hmac.digest(KEY, b"\x24" + order[-16:], "sha256")[:16]
    assert plug.ask(p.COMMAND, order, 0x24) == [b"\0" + order[-16:-12] + proof]


def test_a_wrong_key_changes_nothing_and_is_counted(plug):
    assert plug.command(plug.order(m.ACKNOWLEDGE, key=bytes(32))) == [p.WRONG_KEY]
    plug.sea.wait(0.6)
    assert unchanged(plug)
    assert plug.status()[3:5] == [0, 1]


def test_a_change_to_any_byte_or_to_the_length_changes_nothing(plug):
    order = plug.order(m.ACKNOWLEDGE)
    for at in range(len(order)):
        plug.put(p.COMMAND, order[:at] + bytes([order[at] ^ 1]) + order[at + 1 :])
        plug.put(p.COMMAND, order[:at])
        plug.sea.wait(0.02)
    assert unchanged(plug)
    plug.sea.wait(0.5)
    assert plug.command(order) == [p.OBEYED]


def test_a_retry_is_answered_and_acts_once(plug):
    order = plug.order(m.ACKNOWLEDGE)
    plug.put(p.COMMAND, order)
    assert plug.command(order) == [p.OBEYED]
    plug.sea.hit(80_000)
    assert plug.command(order) == [p.OBEYED]
    assert plug.sea.state("hull_ultimate") == "V"
    assert len(plug.sea.of(m.COMMAND)) == 1


def test_a_replay_after_a_later_command_changes_nothing(plug):
    order = plug.order(m.ACKNOWLEDGE)
    plug.command(order)
    plug.command(plug.order(m.SET_ICE, 1))
    plug.sea.hit(80_000)
    assert plug.command(order) == [p.STALE]
    assert plug.sea.state("hull_ultimate") == "V"


def test_a_replay_after_a_reboot_changes_nothing_although_counter_and_clock_fit(plug):
    order = plug.order(m.ACKNOWLEDGE)
    plug.reboot()
    plug.sea.wait(3)
    assert plug.command(order) == [p.STALE]
    assert unchanged(plug)
    challenge = bytes.fromhex(plug.greeting["challenge"])
    assert plug.command(signed(KEY, challenge + order[8:-16])) == [p.OBEYED]


@pytest.mark.parametrize(("held_s", "outcome"), [(9, p.OBEYED), (10.1, p.STALE)])
def test_a_command_that_was_held_back_expires(plug, held_s, outcome):
    order = plug.order(m.ACKNOWLEDGE)
    plug.sea.wait(held_s)
    assert plug.command(order) == [outcome]


@pytest.mark.parametrize("step", [0, 1001])
def test_a_counter_out_of_reach_is_refused(plug, step):
    assert plug.command(plug.order(m.ACKNOWLEDGE, step=step)) == [p.STALE]
    assert unchanged(plug)


@pytest.mark.parametrize(
    "order",
    [
        (m.NEXT_ICE,),
        (m.TAKE_CHECKPOINT,),
        (99,),
        (m.SET_ICE, 12),
        (m.ACKNOWLEDGE, 1 << 14),
        (m.ACKNOWLEDGE, 0, "yield_n=99999"),
        (m.CONFIRM_SYNC, 1, "../main.py:10"),
        (m.CONFIRM_SYNC, 2, "000001-0a-0000000.bwl:10"),
    ],
)
def test_the_key_opens_nothing_but_the_listed_commands(plug, order):
    assert plug.command(plug.order(*order)) == [p.INVALID]
    assert unchanged(plug)


def test_without_a_key_nothing_is_obeyed(sea):
    plug = Plug(sea, None)
    for guess in (b"", bytes(32)):
        assert plug.command(plug.order(m.SET_ICE, 1, key=guess)) == [p.NO_KEY]
    assert not sea.of(m.COMMAND)


def test_the_key_reaches_neither_the_log_nor_the_line(plug):
    plug.command(plug.order(m.ACKNOWLEDGE))
    logged = b"".join(path.read_bytes() for path in plug.sea.close().glob("*.bw?"))
    for secret in (KEY[:8], KEY[:8].hex().encode()):
        assert secret not in logged + plug.written


@pytest.mark.parametrize("text", ["", "00" * 32, "ab" * 31, "xy" * 32, "é" * 64])
def test_a_placeholder_or_a_damaged_file_is_no_key(tmp_path, text):
    (tmp_path / "key").write_text(text)
    assert read_key(str(tmp_path / "key")) is None


def test_the_signature_is_that_of_rfc_4231_in_both_interpreters(tmp_path):
    expected = "5bdcc146bf60754e6a042426089575c7"  # test case 2
    assert sign(b"Jefe", ord("w"), b"hat do ya want for nothing?").hex() == expected
    script = tmp_path / "sign.py"
    script.write_text(
        "from bowwatch_node.link.auth import sign\n"
        "print(sign(b'Jefe', ord('w'), b'hat do ya want for nothing?').hex())"
    )
    assert run_micropython(script).strip() == expected
