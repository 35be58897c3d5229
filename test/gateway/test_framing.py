import random

import pytest

from rnp_ros.gateway.framing import FrameKind, FrameParser, Packet, SerialFrame, encode_frame

KNOWN_FRAMES = {
    "7e 44 01 00 ff ff 00 00 02 22 06 7d 5e 01 dd 07 7e": SerialFrame(
        FrameKind.WANTS_ACK, Packet(0xFFFF, 0, 6, b"\x7e\x01"), 1
    ),
    "7e 43 01 be 48 7e": SerialFrame(FrameKind.ACK, sequence=1),
}
SEEDS = range(20)


def awkward_bytes(rng, size):
    """Random bytes, rich in flags, escapes and what follows an escape."""
    return bytes(rng.choice([0x7E, 0x7D, 0x5E, 0x5D, rng.randrange(256)]) for _ in range(size))


def random_frame(rng):
    kind = rng.choice(list(FrameKind))
    sequence = 0 if kind is FrameKind.NO_ACK else awkward_bytes(rng, 1)[0]
    if kind is FrameKind.ACK:
        return SerialFrame(kind, None, sequence)
    payload = awkward_bytes(rng, rng.choice([0, 1, 28, 255]))
    return SerialFrame(kind, Packet(rng.randrange(1 << 16), 0x7D7E, 0x7E, payload), sequence)


def feed_in_pieces(parser, stream, rng):
    frames, start = [], 0
    while start < len(stream):
        end = start + rng.choice([1, 2, 7, 100, 2000])
        frames += parser.feed(stream[start:end])
        start = end
    return frames


@pytest.mark.parametrize(("wire", "frame"), KNOWN_FRAMES.items())
def test_known_frames_match_tinyos_byte_for_byte(wire, frame):
    assert encode_frame(frame) == bytes.fromhex(wire)
    assert FrameParser().feed(bytes.fromhex(wire)) == [frame]


def test_two_frames_may_share_a_flag():
    first, second = KNOWN_FRAMES.values()
    assert FrameParser().feed(encode_frame(first) + encode_frame(second)[1:]) == [first, second]


@pytest.mark.parametrize("seed", SEEDS)
def test_frames_survive_however_the_stream_is_cut(seed):
    rng, parser = random.Random(seed), FrameParser()
    frames = [random_frame(rng) for _ in range(50)]
    assert feed_in_pieces(parser, b"".join(map(encode_frame, frames)), rng) == frames
    assert parser.bad_frames == 0


@pytest.mark.parametrize("seed", SEEDS)
def test_noise_and_broken_frames_cost_no_whole_frame_and_invent_none(seed):
    rng, parser = random.Random(seed), FrameParser()
    frames = [random_frame(rng) for _ in range(50)]
    stream = b""
    for frame in frames:
        cut_short = encode_frame(random_frame(rng))[: -rng.randint(3, 5)]
        stream += rng.choice([awkward_bytes(rng, 40), rng.randbytes(3000), b"\x7d", cut_short])
        stream += encode_frame(frame)
    assert feed_in_pieces(parser, stream, rng) == frames
    assert parser.bad_frames >= len(frames)


def test_every_single_flipped_bit_loses_that_frame_alone():
    damaged, following = KNOWN_FRAMES.values()
    for bit in range(8, 8 * len(encode_frame(damaged))):  # a stream needs no opening flag
        wire = bytearray(encode_frame(damaged))
        wire[bit // 8] ^= 1 << bit % 8
        assert FrameParser().feed(bytes(wire) + encode_frame(following)) == [following]


def test_endless_noise_without_a_flag_is_thrown_away_as_it_comes():
    parser = FrameParser()
    for _ in range(10):
        assert parser.feed(b"\x55" * 1000) == []
    assert parser.bad_frames == 10
