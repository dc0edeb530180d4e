import random
import shutil

import pytest

from bowwatch.bench.radio import Faults, Line
from bowwatch.errors import InputError
from bowwatch.link import Status
from bowwatch.link.sources import CardSource
from bowwatch.link.sync import Sync
from bowwatch.logs import verify
from bowwatch_node.formats import protocol as p
from bowwatch_node.formats import stimulus
from bowwatch_node.formats.frames import Decoder, encode
from bowwatch_node.kernels import messages as m
from tests.host.link.radio import Radio, key_file, sync
from tests.support import Sea, unit_settings

FAST = 115_200


def leave_log(folder, hits=4, name="trial-boat"):
    sea = Sea(folder, unit_settings(500) | {"name": name})
    sea.wait(1.1)
    for number in range(hits):
        sea.load(random.Random(number).choices(range(1_000, 20_000 + 100 * number), k=150))
        sea.wait(0.3)
    return sea.close()


def contents(folder, boot=""):
    return {path.name: path.read_bytes() for path in folder.rglob(f"{boot}*.bw?")}


def confirmed(radio):
    radio.sea.wait(0.5)
    return set(contents(radio.sea.folder / "synced"))


@pytest.fixture
def log(tmp_path):
    return leave_log(tmp_path / "log")


@pytest.fixture
def root(tmp_path):
    return tmp_path / "archive"


def test_a_sync_copies_verifies_and_confirms_what_is_closed(log, root, key):
    closed = contents(log)
    radio = Radio(log, baud=FAST)
    steps = []
    outcome = sync(radio, root, key, progress=lambda *step: steps.append(step))
    assert contents(root / "trial-boat", "000001") == closed
    assert outcome.ok and outcome.verdict.replayed_impacts == 4
    assert confirmed(radio) == set(closed) and outcome.confirmed == 5
    assert {record["action"] for record in radio.sea.of(m.COMMAND)} == {m.CONFIRM_SYNC}
    assert steps[-1] == (outcome.fetched_bytes,) * 2


def test_a_second_sync_fetches_and_verifies_only_what_is_new(log, root, key):
    radio = Radio(log, baud=FAST)
    radio.sea.wait(1.5)
    sync(radio, root, key)
    before = sum(map(len, contents(root).values()))
    radio.sea.hit(30_000)
    outcome = sync(radio, root, key)
    assert outcome.fetched == 2
    assert outcome.fetched_bytes == sum(map(len, contents(root).values())) - before
    assert outcome.ok and (outcome.verdict.runs, outcome.verdict.impacts) == (1, 1)


def test_a_new_archive_also_gets_what_another_host_confirmed(log, root, key, tmp_path):
    closed = contents(log)
    radio = Radio(log, baud=FAST)
    sync(radio, tmp_path / "other", key)
    assert confirmed(radio)
    assert sync(radio, root).ok
    assert contents(root, "000001") == closed


def test_a_long_listing_comes_whole_over_a_bad_link(tmp_path, root, monkeypatch):
    monkeypatch.setattr("bowwatch_node.link.files._NAMES", 50)
    (tmp_path / "log").mkdir()
    for number in range(100):
        (tmp_path / "log" / f"000001-0a-{number:07d}.bwr").touch()
    sync(Radio(tmp_path / "log", Faults(0.2), FAST), root)
    assert len(contents(root, "000001")) == 100


def test_on_a_bad_radio_the_copy_is_exact_and_alerts_come_within_a_second(tmp_path, root, key):
    log = leave_log(tmp_path / "log", 40)
    closed = contents(log)
    radio = Radio(log, Faults(0.1, 0.05, 0.05))
    chance = random.Random(4)
    struck_s, heard_s, due_s = [], [], [3]

    def each_block():
        now_s = radio.now_s()
        radio.cut(now_s % 40 > 38.5)
        if now_s > due_s[0] and len(heard_s) == len(struck_s) < 60:
            radio.forces.append(60_000)
            struck_s.append(now_s)

    def hear(event):
        if isinstance(event, Status) and event.strikes > len(heard_s):
            assert event.alerts["hull_yield"] == "V"
            heard_s.append(radio.now_s())
            due_s[0] = radio.now_s() + chance.uniform(1, 2)
            radio.node.command(m.ACKNOWLEDGE, 0, m.FROM_BUTTON)

    radio.each_block = each_block
    assert sync(radio, root, key, hear, wait_s=30).ok
    assert contents(root, "000001") == closed
    assert all(contents(log)[name].startswith(data) for name, data in contents(root).items())
    assert len(heard_s) == 60
    # Too few tries for the share that a cut makes late to be steady; the benchmark counts those.
    late = [a for a, b in zip(struck_s, heard_s, strict=True) if b - a > 1 and a % 40 < 37.5]
    assert len(late) <= 3


def test_a_radio_slower_than_the_node_thinks_does_not_fill_up_with_the_log(tmp_path, root):
    radio = Radio(leave_log(tmp_path / "log", 20))
    radio.up = Line(8_000)
    lags = []

    def hear(event):
        if isinstance(event, Status):
            lags.append(radio.now_s() - event.sample / 500)

    assert sync(radio, root, on_event=hear).ok
    assert len(lags) > 15 and max(lags) < 1.5


def test_a_broken_sync_leaves_no_half_file_and_the_next_goes_on_from_there(log, root, key):
    closed = contents(log)
    radio = Radio(log)
    first = sync(radio, root, key, progress=lambda done, _: radio.cut(done > 3_000), wait_s=4)
    assert not first.ok and "for 4 s" in first.failures[0] and first.verdict is None
    assert contents(root, "000001").items() < closed.items()
    assert confirmed(radio) <= set(contents(root))
    radio.cut(False)
    second = sync(radio, root, key)
    assert second.ok and second.verdict.impacts == 4
    assert first.fetched_bytes + second.fetched_bytes == sum(map(len, contents(root).values()))


def rewriting(change):
    """Changes what parts carry and mends their CRC, as a fault before the framing would."""

    def tamper(data):
        ((kind, payload),) = Decoder().feed(data)
        return encode(kind, change(payload) if kind == p.PART else payload)

    return tamper


def test_a_copy_that_fails_its_hash_is_neither_kept_nor_confirmed(log, root, key):
    radio = Radio(log, baud=FAST)
    radio.tamper = rewriting(lambda payload: payload.replace(b"trial-boat", b"trial-goat"))
    outcome = sync(radio, root, key)
    assert not outcome.ok and "hash" in outcome.failures[0]
    assert confirmed(radio) == set(contents(root)) == {path.name for path in log.rglob("*.bww")}


def test_a_damaged_part_file_is_fetched_again(log, root):
    closed = contents(log)
    (root / "trial-boat" / ".partial").mkdir(parents=True)
    for number, name in enumerate(closed):
        (root / "trial-boat" / ".partial" / f"{name}.part").write_bytes(b"x" * 10**number)
    assert sync(Radio(log, baud=FAST), root).ok
    assert contents(root, "000001") == closed


@pytest.mark.parametrize("size", [100, 100_000])
def test_an_earlier_copy_that_differs_is_kept_beside_the_new(log, root, size):
    name, data = min(contents(log).items())
    (root / "trial-boat").mkdir(parents=True)
    (root / "trial-boat" / name).write_bytes(b"x" * size)
    outcome = sync(Radio(log, baud=FAST), root)
    (aside,) = root.rglob("*.old")
    assert aside.read_bytes() == b"x" * size and contents(root)[name] == data
    assert aside.name in outcome.warnings[-1]


@pytest.mark.parametrize("has_key", [False, True])
def test_without_the_right_key_the_log_comes_and_nothing_is_confirmed(log, root, has_key):
    radio = Radio(log, baud=FAST)
    outcome = sync(radio, root, key_file(log.parent, bytes(range(1, 33))) if has_key else None)
    assert outcome.ok and not outcome.confirmed and not confirmed(radio)
    assert len(outcome.warnings) == 1 and "--key" in outcome.warnings[0]


def test_a_file_that_the_node_removes_meanwhile_does_not_stop_the_rest(log, root):
    victim = min(log.glob("*.bww"), key=lambda path: int(path.stem.split("-")[3][:-1]))
    outcome = sync(Radio(log), root, progress=lambda *_: victim.unlink(missing_ok=True))
    assert not outcome.failures and contents(root, "000001") == contents(log, "000001")
    assert "has no waveform" in str(outcome.verdict.first())


def test_a_disk_slower_than_the_hosts_patience_only_takes_longer(log, root):
    closed = contents(log)
    radio = Radio(log, baud=FAST)

    def each_block():
        assert radio.now_s() < 300
        stalled = radio.sea.rig.board.clock % 1500
        radio.sea.send(stimulus.DISK, stimulus.DISK_STALLED if stalled else stimulus.DISK_SOUND)

    radio.each_block = each_block
    assert not sync(radio, root).failures
    assert contents(root, "000001") == closed


def test_another_boat_on_the_same_port_ends_the_sync(log, root):
    radio = Radio(log)

    def swap(done, _):
        if done > 1_000 and radio.sea.settings["name"] != "other":
            radio.sea.settings["name"] = "other"
            radio.reboot()

    assert "another boat" in sync(radio, root, progress=swap).failures[0]


def test_a_stalled_disk_ends_the_sync_with_a_reason(log, root):
    radio = Radio(log)
    radio.sea.send(stimulus.DISK, stimulus.DISK_STALLED)
    assert sync(radio, root, wait_s=3).failures == ["the node sent none of its log for 3 s"]


@pytest.mark.parametrize("boat", ["../up", "/tmp", ".", "", "a\x1b[2Jb"])
def test_a_boat_name_that_is_not_plain_makes_no_folder(log, root, boat):
    with pytest.raises(InputError, match="is no boat's name") as refusal:
        sync(Radio(log, settings=unit_settings(500) | {"name": boat}), root)
    assert not root.exists() and "\x1b" not in str(refusal.value)


def test_a_file_name_that_is_a_path_is_refused(log, root):
    radio = Radio(log, baud=FAST)
    radio.tamper = rewriting(lambda payload: payload.replace(b"000001-", b"../../1"))
    assert "no log file's name" in sync(radio, root).failures[0]
    assert not contents(root) and not list(root.glob("1*"))


def test_cards_of_two_boats_go_to_one_archive_and_are_not_changed(tmp_path, root, cli):
    cards = {boat: leave_log(tmp_path / boat, 2, boat) for boat in ("port", "starboard")}
    moved = next(cards["port"].glob("*.bww"))
    moved.rename(cards["port"] / "synced" / moved.name)
    (cards["port"] / "notes.bwl").write_text("not a log")
    for boat, card in cards.items():
        before = sorted(card.rglob("*"))
        result = cli("sync", card, root, "--json")
        assert result.code == 0 and result.json["boats"][0]["verdict"]["impacts"] == 2
        assert contents(root / boat) == contents(card, "0") and sorted(card.rglob("*")) == before
    assert "up to date" in cli("sync", cards["port"], root).out
    assert cli("verify", root, "--json").json["impacts"] == 4


def test_a_damaged_log_is_copied_as_it_is_and_fails(log, root, cli):
    path = next(log.glob("*.bwl"))
    path.write_bytes(path.read_bytes()[:-50] + b"\0" * 50)
    result = cli("sync", log, root)
    assert result.code == 1 and "NOT VERIFIED" in result.out
    assert contents(root) == contents(log)


def test_a_bad_sector_costs_one_file(log, root, cli, monkeypatch):
    bad = next(log.glob("*.bww")).name
    path = lambda disk, name: f"{disk.folder}/{'synced' if name == bad else name}"  # noqa: E731
    monkeypatch.setattr("bowwatch_node.log.disk.Disk.path", path)
    result = cli("sync", log, root)
    assert result.code == 1 and f"{bad}: cannot be read" in result.out
    assert set(contents(log)) - set(contents(root)) == {bad}


def test_what_an_interrupted_sync_fetched_is_verified_by_the_next(log, root, cli, monkeypatch):
    def interrupted(card, task):
        list(task)
        raise KeyboardInterrupt

    monkeypatch.setattr(CardSource, "run", interrupted)
    assert "INCOMPLETE" in cli("sync", log, root).out
    monkeypatch.undo()
    boat = cli("sync", log, root, "--json").json["boats"][0]
    assert (boat["fetched"], boat["verdict"]["impacts"]) == (0, 4)


def test_wrong_places_get_a_plain_message(log, root, cli, tmp_path):
    shutil.copytree(log, root / "trial-boat")
    (tmp_path / "empty").mkdir()
    segment = next(log.glob("*.bwl"))
    for source, target, message in (
        (tmp_path / "empty", root, "holds no Bowwatch log"),
        (tmp_path / "absent", root, "cannot be opened"),
        (segment, root, "is a file"),
        (log, segment, "is a file"),
        (root, root, "is part of the archive"),
    ):
        result = cli("sync", source, target)
        assert result.code == 2 and message in result.err


def gap_kinds(root):
    return {gap.kind for gap in verify(root).gaps}


def test_a_failed_verification_is_remembered_until_it_is_cured(log, root, cli):
    waveform = next(log.glob("*.bww"))
    aside = waveform.rename(log.parent / "aside")
    assert [cli("sync", log, root).code for _ in range(2)] == [1, 1]
    aside.rename(waveform)
    assert cli("sync", log, root).code == 0
    assert "up to date" in cli("sync", log, root).out


def test_an_unfinished_sync_is_remembered_until_that_card_is_fetched(log, root, cli, tmp_path):
    assert cli("sync", log, root).code == 0
    leave_log(log)

    def interrupt(done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        Sync(CardSource(log, "trial-boat"), root).fetch(interrupt)
    assert not contents(root, "000002")
    assert "unfinished_sync" in gap_kinds(root) and cli("verify", root).code == 1
    other = leave_log(tmp_path / "other")
    assert [cli("sync", other, root).code for _ in range(2)] == [1, 1]
    assert cli("sync", log, root).code == 0
    assert "unfinished_sync" not in gap_kinds(root)


@pytest.mark.parametrize("note", [b"", b"[]", b'{"unlisted": 0, "listings": [{"sizes": 3}]}'])
def test_a_damaged_note_of_a_sync_is_no_all_clear(log, root, cli, note):
    cli("sync", log, root)
    (root / "trial-boat/.partial/pending.json").write_bytes(note)
    assert "unfinished_sync" in gap_kinds(root)
    assert cli("sync", log, root).code == 0
    assert "unfinished_sync" not in gap_kinds(root)


def test_a_sync_notices_a_run_missing_after_those_it_has_verified(log, root, cli):
    assert cli("sync", log, root).code == 0
    leave_log(leave_log(log, 0), 0)
    next(log.glob("000002-*")).unlink()
    assert "Run 2 (" in cli("sync", log, root, "--json").json["boats"][0]["verdict"]["first"]


def test_the_log_of_a_node_that_cannot_write_is_not_whole(log, root):
    radio = Radio(log, baud=FAST)
    radio.sea.wait(1.5)
    radio.sea.send(stimulus.DISK, stimulus.DISK_FAILING)
    radio.sea.hit(80_000)
    assert "cannot write" in sync(radio, root).failures[0]
    assert "unfinished_sync" in gap_kinds(root)
    radio.sea.send(stimulus.DISK, stimulus.DISK_SOUND)
    radio.sea.wait(3)
    assert sync(radio, root).ok
