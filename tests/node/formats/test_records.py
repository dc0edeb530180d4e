import io
import zlib
from array import array
from random import Random

from hypothesis import example, given, settings
from hypothesis import strategies as st

from bowwatch.logs.reader import decode
from bowwatch.logs.unpacking import cells_in, unpack_all
from bowwatch_node.compat import frame_buffer
from bowwatch_node.formats import names, waves
from bowwatch_node.formats import records as r

payloads = st.lists(st.binary(max_size=60), max_size=8)
noise = st.lists(st.binary(max_size=20) | st.just(r.MARK)).map(b"".join)


def scan(data, chunk=16):
    return list(r.scan(io.BytesIO(data).read, chunk))


def test_a_record_is_laid_out_as_documented():
    body = bytes.fromhex("b71e 11 0201 0500 00 01 7e 8001")
    assert r.frame(17, 0x102, r.pack_ints([0, -1, 63, 64])) == body + zlib.crc32(body).to_bytes(
        4, "little"
    )


@given(st.lists(st.integers(-(2**31), 2**31 - 1)))
def test_numbers_come_back(values):
    assert r.unpack_ints(r.pack_ints(values)) == values


@settings(max_examples=300)
@given(noise, payloads, noise, st.integers(1, 64))
def test_arbitrary_bytes_hide_no_record_and_all_are_accounted_for(before, contents, after, chunk):
    data = before + b"".join(r.frame(20, i, p) for i, p in enumerate(contents)) + after
    found = scan(data, chunk)
    assert [payload for _, kind, _, payload in found if kind != r.DAMAGE] == contents
    sizes = [size if kind == r.DAMAGE else r.OVERHEAD + len(p) for _, kind, size, p in found]
    assert [item[0] for item in found] == [sum(sizes[:i]) for i in range(len(found))]
    assert sum(sizes) == len(data)


def test_work_and_memory_are_bounded_on_the_worst_input(monkeypatch):
    """Every seventh byte starts what claims to be the longest record."""
    data = (r.MARK + bytes([20, 0, 0]) + r.LONGEST_PAYLOAD.to_bytes(2, "little")) * 3000
    checked, asked = [], []
    source = io.BytesIO(data)
    monkeypatch.setattr(r, "crc32", lambda body: checked.append(len(body)) or 0)
    found = list(r.scan(lambda size: asked.append(size) or source.read(size)))
    assert found == [(0, r.DAMAGE, len(data), b"")]
    assert len(checked) <= 3000
    assert max(checked + asked) <= r.LONGEST_PAYLOAD + r.OVERHEAD


@settings(max_examples=300)
@given(st.integers(0, 40), st.binary(max_size=80))
def test_any_payload_decodes_or_raises_value_error(kind, payload):
    try:
        assert decode(kind, payload).kind == kind
        assert waves.unpack(payload, frame_buffer(waves.MOST_FRAMES))[1] <= waves.MOST_FRAMES
    except ValueError as error:
        assert str(error)


@given(st.integers(1, 8), st.integers(1, 140), st.integers(0, 16), st.integers())
@example(8, 128, 16, 0)
def test_waves_come_back_singly_and_in_bulk(cells, count, width, seed):
    random = Random(seed)
    count = min(count, waves.most_frames(cells))
    low = random.randint(0, 65536 - 2**width)
    frames = array("H", [low + random.getrandbits(width) for _ in range(cells * (count + 1))])
    packed = bytes(waves.pack(77, frames, 1, count, bytearray(waves.longest(cells)), cells))
    assert len(packed) <= r.LONGEST_PAYLOAD
    back = array("H", bytes(2 * cells * count))
    assert waves.unpack(packed, back, cells) == (77, count)
    assert back == frames[cells:]
    assert cells_in(packed) == cells
    size = len(packed)
    for compiled in (False, True):
        counts = unpack_all(
            2 * (b"x" + packed), [1, size + 2], [size + 1, 2 * size + 2], cells, compiled
        )
        assert counts[: len(back)] == counts[cells * waves.MOST_FRAMES :][: len(back)] == back


@settings(max_examples=200)
@given(st.lists(st.sampled_from([0, 1, 2, 8, 16, 17, 128, 129]), max_size=16).map(bytes))
@example(bytes([0, 0, 0, 0, 1, 2, 0, 8, 1]))
def test_the_bulk_readers_refuse_just_what_is_not_whole(payload):
    def accepted(compiled):
        try:
            return bool(unpack_all(payload, [0], [len(payload)], 1, compiled))
        except ValueError:
            return False

    try:
        whole = cells_in(payload) == 1
    except ValueError:
        whole = False
    assert accepted(False) == accepted(True) == whole


def test_file_names():
    waveform = names.with_peak(names.name(3, "0a1b2c3d", 12, names.WAVEFORM), 18556)
    assert waveform == "000003-0a1b2c3d-0000012-18556N.bww"
    assert names.parse(waveform) == (3, "0a1b2c3d", 12, ".bww", 18556)
    for other in (
        "config.json",
        "../1-a-2.bwl",
        "1-a/-2.bwl",
        "1-a-2x3.bwl",
        "1-a-2-N.bww",
        ".bwl",
    ):
        assert names.parse(other) is None
