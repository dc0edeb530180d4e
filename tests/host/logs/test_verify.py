import json
import random
import shutil
import zlib

import pytest

from bowwatch.logs import Problem, Record, find_runs, read_voyage, read_waveform, verify
from bowwatch.logs.reader import read_file
from bowwatch_node.formats import records as r
from bowwatch_node.kernels import fields as f
from bowwatch_node.kernels import messages as m
from tests.host.logs.editing import change, read_records, short_voyage, write_records
from tests.support import Sea, unit_settings
from tools.rigged_boat import TWO_PANELS, Boat, boat_settings

PEAK = 1 + f.IMPACT_PEAK_N  # among the values of an IMPACT


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return short_voyage(tmp_path_factory.mktemp("original") / "log")


@pytest.fixture
def log(original, tmp_path):
    return shutil.copytree(original, tmp_path / "log")


def segment(log):
    return next(log.glob("*.bwl"))


def waveform(log, peak_n):
    return next(log.glob(f"*-{peak_n}N.bww"))


def mismatch(log):
    verdict = verify(log)
    assert verdict.mismatches
    assert not verdict.ok
    return str(verdict.first())


def test_a_sound_log(cli, log):
    for path in (log, log.parent, segment(log), waveform(log, 9000)):
        outcome = cli("verify", path, "--json")
        keys = ("ok", "impacts", "replayed_impacts", "mismatches", "damaged", "unchecked_records")
        assert [outcome.code] + [outcome.json[key] for key in keys] == [0, True, 3, 3, 0, 0, 0]


def test_a_changed_peak(cli, log):
    change(segment(log), m.IMPACT, PEAK, +1, which=1)
    change(waveform(log, 9000), m.IMPACT, PEAK, +1)
    outcome = cli("verify", log)
    assert outcome.code == 1
    assert "impact 2: peak_n is 9001 in the log, 9000 in the replay" in outcome.out


def test_changed_samples(log):
    path = waveform(log, 9000)
    records = read_records(path)
    at = next(i for i, (kind, _) in enumerate(records) if kind == r.WAVE)
    records[at] = r.WAVE, records[at][1][:5] + bytes([records[at][1][5] ^ 8]) + records[at][1][6:]
    write_records(path, records)
    assert "impact 2" in mismatch(log)


@pytest.mark.parametrize("event", [1, 2, 3])
@pytest.mark.parametrize("with_waveform", [False, True])
def test_a_removed_event(log, event, with_waveform):
    def belongs(kind, payload):
        return kind in (m.OPEN, m.LIMIT, m.IMPACT) and r.unpack_ints(payload)[1] == event

    path = segment(log)
    write_records(path, [record for record in read_records(path) if not belongs(*record)])
    if with_waveform:
        next(log.glob(f"*-000000{event}-*.bww")).unlink()
    assert mismatch(log)


def test_a_removed_record_leaves_a_hole_in_the_numbering(log):
    data = segment(log).read_bytes()
    impact = next(item for item in read_file(segment(log)) if item.kind == m.IMPACT)
    segment(log).write_bytes(
        data[: impact.offset] + data[impact.offset + r.OVERHEAD + len(impact.payload) :]
    )
    assert "removed or reordered" in mismatch(log)


def test_a_removed_waveform(log):
    waveform(log, 9000).unlink()
    assert "impact 2 has no waveform" in str(verify(log).first())


def rewrite_config(log, table, key, value, mend_header):
    records = read_records(segment(log))
    settings = json.loads(b"".join(data for kind, data in records if kind == r.CONFIG))
    settings[table][key] = value
    text = json.dumps(settings).encode()
    header = json.loads(records[0][1])
    if mend_header:
        header["config_crc"] = zlib.crc32(text)
    start = [(r.HEADER, json.dumps(header).encode()), records[1]]
    config = [(r.CONFIG, text[at : at + 2000]) for at in range(0, len(text), 2000)]
    write_records(segment(log), start + config + [x for x in records[2:] if x[0] != r.CONFIG])


@pytest.mark.parametrize(
    ("table", "key", "value", "words"),
    [
        ("limits", "yield_n", 57_000, "level"),
        ("limits", "yield_clear_n", 30_000, "speed_mm_s"),
        ("limits", "ultimate_n", 56_000, "alert"),
        ("detector", "trigger_n", 2000, "config's trigger"),
        ("detector", "window_frames", 0, "cannot be replayed"),
        ("alerts", "checkpoint_frames", 0, "no progress"),
        ("boat", "stiffness_n_m", "stiff", "cannot be replayed"),
    ],
)
def test_a_changed_threshold(log, table, key, value, words):
    rewrite_config(log, table, key, value, mend_header=True)
    assert words in mismatch(log)


def test_a_changed_threshold_that_no_decision_reached(log):
    rewrite_config(log, "limits", "ultimate_n", 76_000, mend_header=False)
    assert "config was changed" in mismatch(log)


@pytest.mark.parametrize(
    ("kind", "field", "amount", "words"),
    [
        (m.FORECAST, 4, -1, "envelope_n"),
        (m.SPEED, 1, -900, "forecast"),
        (m.ALERT, 2, 78 - 65, "state"),
        (m.SECOND, 4, 600, "no impact accounts for it"),
    ],
)
def test_other_changes(log, kind, field, amount, words):
    change(segment(log), kind, field, amount, which=-1 if kind != m.SECOND else 1)
    assert words in mismatch(log)


@pytest.mark.parametrize("kinds", [(m.BOOT,), (r.HEADER, r.CONFIG)])
def test_removing_what_the_replay_starts_from(log, kinds):
    write_records(segment(log), [x for x in read_records(segment(log)) if x[0] not in kinds])
    assert mismatch(log)


def test_a_removed_alert(log):
    write_records(segment(log), [x for x in read_records(segment(log)) if x[0] != m.ALERT])
    assert "the replay gives alert" in mismatch(log)


def test_every_sample_is_checked_against_the_seconds(tmp_path):
    log = short_voyage(tmp_path / "log", every_sample=True, buffer=1 << 20)
    assert verify(log).ok
    change(segment(log), m.SECOND, 3, -1)
    assert "force_min_n" in mismatch(log)


@pytest.fixture
def two_panels(tmp_path):
    """A long lean on the port panel, with two hits to starboard in the course of it."""
    boat = Boat(tmp_path, boat_settings(TWO_PANELS))
    boat.switch_on()
    boat.wait(3)
    boat.offsets[0] = 2000
    boat.hit(3000, panel=1)
    boat.hit(60_000, panel=1)
    boat.offsets[0] = 0
    boat.wait(2)
    boat.switch_off(orderly=True)
    return boat.card


def test_events_that_overlap_each_have_their_waveform(two_panels):
    (run,) = find_runs(two_panels)
    hits = [(hit.event, hit.panel, round(hit.peak_n, -2)) for hit in read_voyage(run).impacts]
    assert hits == [(2, 1, 3000), (3, 1, 60_000), (1, 0, 8000)]
    assert read_waveform(run.waveforms[3]).forces(run.settings)[:, 1].max() == 60_000
    verdict = verify(two_panels)
    assert (verdict.problems, verdict.replayed_impacts) == ([], 3)


def test_an_impact_on_one_panel_does_not_account_for_a_force_on_another(two_panels):
    seconds = [x for x in read_file(segment(two_panels)) if x.kind == m.SECOND]
    which = [x["force_max_n"] for x in seconds].index(60_000)
    change(segment(two_panels), m.SECOND, 1 + f.SECOND_PANEL_MAX_N, 1000, which)
    assert "impact 1 peaks below" in mismatch(two_panels)


def test_unknown_records_and_added_fields_are_passed_over(log):
    records = [(k, data + b"\x02" * (k == m.SPEED)) for k, data in read_records(segment(log))]
    write_records(segment(log), [*records[:9], (200, b"later"), *records[9:]])
    verdict = verify(log)
    assert verdict.ok
    assert "unknown kind 200" in str(verdict.problems[0])


@pytest.mark.parametrize(
    ("key", "words"), [("format", "log format 9"), ("kernel", "kernel version 9")]
)
def test_a_newer_log_is_refused_by_name(cli, log, key, words):
    (_, header), *rest = read_records(segment(log))
    write_records(
        segment(log), [(r.HEADER, json.dumps(json.loads(header) | {key: 9}).encode()), *rest]
    )
    outcome = cli("verify", log, "--json")
    assert (outcome.code, outcome.out) == (2, "")
    assert words in outcome.err


@pytest.mark.parametrize(
    "change", [{"not_before": 5}, {"not_before": "x"}, {"ice": [1]}, {"laps": "1"}]
)
def test_a_header_with_impossible_values_is_damage(cli, log, change):
    (_, header), *rest = read_records(segment(log))
    write_records(
        segment(log), [(r.HEADER, json.dumps(json.loads(header) | change).encode()), *rest]
    )
    assert verify(log).damaged == 1
    assert cli("export", log, "--out", log.parent, "--format", "csv").code == 0


def test_what_is_no_log(cli, tmp_path):
    (tmp_path / "notes.txt").write_text("ice")
    for path in (tmp_path, tmp_path / "notes.txt", tmp_path / "missing"):
        outcome = cli("verify", path)
        assert outcome.code == 2
        assert str(path) in outcome.err


def spans(path):
    return [(x.offset, x.offset + r.OVERHEAD + len(x.payload)) for x in read_file(path)]


def test_damage_or_a_cut_at_any_byte_loses_only_the_records_touched(log):
    path = segment(log)
    # With the schema and config left out, since they are long and framed like the rest
    write_records(path, [x for x in read_records(path) if x[0] not in (r.SCHEMA, r.CONFIG)][:14])
    data, whole = path.read_bytes(), spans(path)
    for at in range(len(data)):
        path.write_bytes(data[:at] + bytes([data[at] ^ 1 << at % 8]) + data[at + 1 :])
        items = list(read_file(path))
        assert [x.offset for x in items if isinstance(x, Record)] == [
            a for a, b in whole if not a <= at < b
        ]
        assert [x.severity for x in items if isinstance(x, Problem)] == ["damage"]
        path.write_bytes(data[:at])
        items = list(read_file(path))
        assert [x.offset for x in items if isinstance(x, Record)] == [
            a for a, b in whole if b <= at
        ]
        assert any(isinstance(x, Problem) for x in items) == (at not in [a for a, _ in whole])


def test_verify_reports_each_damage_or_cut_and_invents_no_mismatch(log):
    chance = random.Random(1)
    for path in (segment(log), waveform(log, 9000)):
        data = path.read_bytes()
        for start, end in spans(path):
            at = chance.randrange(start, end)
            path.write_bytes(data[:at] + bytes([data[at] ^ 0x55]) + data[at + 1 :])
            verdict = verify(log)
            assert (verdict.damaged, verdict.mismatches) == (1, 0), (at, verdict.problems)
            assert verdict.impacts >= 2
            for cut in (start, at):
                path.write_bytes(data[:cut])
                verdict = verify(log)
                assert verdict.problems
                assert not verdict.mismatches, (cut, verdict.problems)
        path.write_bytes(data)


def test_values_that_no_node_could_write_end_in_a_verdict(log):
    chance = random.Random(2)
    original = read_records(segment(log))
    for index, (kind, payload) in enumerate(original):
        if kind >= r.LOST:
            values = r.unpack_ints(payload)
            values[chance.randrange(len(values))] = chance.choice([-(2**31), -7, 2**31 - 1])
            write_records(
                segment(log),
                [*original[:index], (kind, r.pack_ints(values)), *original[index + 1 :]],
            )
            assert verify(log).records


@pytest.fixture
def long_log(tmp_path):
    sea = Sea(tmp_path / "long", unit_settings(rate_hz=50, segment=8192))
    for _ in range(10):
        sea.wait(30)
        sea.hit(4000)
    return sea.close()


def test_replay_resumes_at_the_next_checkpoint(long_log):
    first = min(long_log.glob("*.bwl"))
    data = bytearray(first.read_bytes())
    data[next(x.offset for x in read_file(first) if x.kind == m.SECOND)] ^= 1
    first.write_bytes(data)
    verdict = verify(long_log)
    assert (verdict.damaged, verdict.mismatches) == (1, 0)
    assert 0 < verdict.unchecked_records < verdict.records / 9


@pytest.mark.parametrize("number", [0, 1])
def test_a_missing_segment(long_log, number):
    segments = sorted(long_log.glob("*.bwl"))
    assert len(segments) > 2
    assert verify(segments[1]).ok
    segments[number].unlink()
    assert "segment before this one is missing" in str(verify(long_log).first())
