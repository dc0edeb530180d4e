import tracemalloc
import zlib

from hypothesis import given
from hypothesis import strategies as st

from bowwatch_node.formats.frames import Decoder, encode

AWKWARD = st.sampled_from([b"\xc0", b"\xdb", b"\xdc", b"\xdd", b"\xde", b"\x03", b"\x01"])
BYTES = st.lists(AWKWARD | st.binary(max_size=20), max_size=12).map(b"".join)
FRAMES = st.lists(st.tuples(st.integers(0, 255), BYTES), max_size=5)


def in_pieces(decoder, data, size):
    pieces = (data[at : at + size] for at in range(0, len(data), size))
    return [frame for piece in pieces for frame in decoder.feed(piece)]


def test_a_frame_is_as_documented():
    crc = zlib.crc32(bytes.fromhex("0131 c0db03")).to_bytes(4, "little")
    assert not set(crc) & {0xC0, 0xDB, 0x03}
    expected = bytes.fromhex("c0 0131 dbdc dbdd dbde") + crc + b"\xc0"
    assert encode(0x31, bytes.fromhex("c0db03")) == expected


@given(FRAMES, st.integers(1, 50))
def test_frames_come_back_however_they_are_cut_and_hold_no_ctrl_c(frames, size):
    data = b"".join(encode(*frame) for frame in frames)
    assert b"\x03" not in data
    assert in_pieces(Decoder(), data, size) == frames


@given(FRAMES, BYTES, st.integers(1, 50))
def test_arbitrary_bytes_between_frames_cost_none_and_make_none(frames, noise, size):
    data = noise + b"".join(encode(*frame) + noise for frame in frames)
    assert in_pieces(Decoder(), data, size) == frames


@given(BYTES, st.data())
def test_a_damaged_or_missing_byte_costs_its_own_frame_and_is_counted(payload, data):
    frame = encode(7, payload)
    at = data.draw(st.integers(1, len(frame) - 2))
    wrong = data.draw(st.binary(max_size=1).filter(lambda byte: byte != frame[at : at + 1]))
    decoder = Decoder()
    stream = encode(1, b"before") + frame[:at] + wrong + frame[at + 1 :] + encode(2, b"after")
    assert decoder.feed(stream) == [(1, b"before"), (2, b"after")]
    assert decoder.bad


@given(BYTES.filter(bool))
def test_an_endless_stream_takes_bounded_memory_and_so_bounded_time(pattern):
    """The work for a piece is linear in it and in what is held, so bounding that bounds both."""
    decoder = Decoder(64)
    piece = (pattern * 256)[:256]
    tracemalloc.start()
    for _ in range(3 if b"\xc0" in piece else 200):
        decoder.feed(piece)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 16_000
    assert decoder.feed(encode(1, b"sound")) == [(1, b"sound")]


def test_the_longest_frame_passes_fully_escaped_and_a_longer_one_does_not():
    assert Decoder(64).feed(encode(3, b"\xc0" * 64)) == [(3, b"\xc0" * 64)]
    assert Decoder(64).feed(encode(3, b"a" * 65) + encode(3, b"\xc0" * 65)) == []


def test_another_version_is_named_and_not_passed_on():
    body = b"\x02\x30hello"
    decoder = Decoder()
    assert decoder.feed(b"\xc0" + body + zlib.crc32(body).to_bytes(4, "little") + b"\xc0") == []
    assert decoder.other_version == 2
