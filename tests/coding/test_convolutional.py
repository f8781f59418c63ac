from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pncsim.coding.convolutional import Convolutional, ConvolutionalCode
from tests import twins


@given(st.lists(st.integers(0, 1), min_size=2, max_size=300))
def test_encoder_is_two_convolutions(word):
    code = ConvolutionalCode(2 * (len(word) + 6))
    assert code.encode(np.array([word], np.uint8))[0].tolist() == twins.encode(word).tolist()


@pytest.mark.parametrize("frames", [1, 63, 130])
def test_decoder_finds_the_most_likely_codeword(random, frames):
    words = np.array(list(product((0, 1), repeat=8)))
    signs = 1 - 2 * np.array([twins.encode(word) for word in words])
    llrs = np.rint(random.normal(0, 80, (frames, 28)).clip(-500, 500)) / 16  # exact in int16
    decoded = ConvolutionalCode(28).decode(llrs)
    chosen = 1 - 2 * np.array([twins.encode(word) for word in decoded.astype(int)])
    assert ((chosen * llrs).sum(axis=1) == (llrs @ signs.T).max(axis=1)).all()


@pytest.mark.parametrize("written", ["[0133, 171]", "['0o133', '0171']"])
def test_generators_are_octal_however_they_are_written(load, written):
    code = load(f"radio: {{code: {{generators: {written}}}}}").points[0].config.radio.frame.code
    word = np.arange(250) % 3 // 2
    assert (code.encode(word.astype(np.uint8)) == twins.encode(word)).all()


def test_other_generators_are_decoded_and_catastrophic_ones_refused(random):
    code = Convolutional(generators=[155, 117]).of_length(128)
    impulse = code.encode(np.eye(58, dtype=np.uint8)[0])[:14]
    assert [int("".join(map(str, impulse[i::2])), 2) for i in (0, 1)] == [0o155, 0o117]
    words = random.integers(0, 2, (20, 58), np.uint8)
    assert (
        code.decode(4.0 - 8.0 * code.encode(words) + random.normal(0, 2, (20, 128))) == words
    ).all()
    with pytest.raises(ValueError, match="catastrophic"):
        Convolutional(generators=[101, 107])


@pytest.mark.parametrize(
    ("generators", "free_distance"), [((5, 7), 5), ((23, 35), 7), ((561, 753), 12)]
)
def test_other_constraint_lengths(random, generators, free_distance):
    """The free distances are those of the tables of best codes."""
    taps = [[int(bit) for bit in f"{int(str(each), 8):b}"] for each in generators]
    words = np.array(list(product((0, 1), repeat=8)), np.uint8)
    codewords = np.array(
        [np.transpose([np.convolve(w, t) % 2 for t in taps]).ravel() for w in words]
    )
    code = Convolutional(generators=generators).of_length(codewords.shape[1])
    assert (code.encode(words) == codewords).all()
    assert codewords[1:].sum(axis=1).min() == free_distance
    llrs = np.rint(random.normal(0, 300, (200, code.length)).clip(-511, 511)) / 16
    chosen = 1.0 - 2 * code.encode(code.decode(llrs))
    assert ((chosen * llrs).sum(axis=1) == (llrs @ (1 - 2 * codewords).T).max(axis=1)).all()


def test_a_code_that_puncturing_makes_catastrophic_is_refused():
    """For an input of 1010..., 5 gives only zeros, and 7 gives its ones where they are not sent."""
    assert Convolutional(generators=[7, 5], rate="2/3").of_length(30).word_bits == 18
    with pytest.raises(ValueError, match="punctured so"):
        Convolutional(generators=[5, 7], rate="2/3")


@pytest.mark.parametrize("generators", [(133, 171), (561, 753)])
def test_long_frames_of_saturated_llrs_do_not_overflow(random, generators):
    code = ConvolutionalCode(16384, generators=generators)
    words = random.integers(0, 2, (3, code.word_bits), np.uint8)
    llrs = 1e6 * (1.0 - 2 * code.encode(words))
    llrs[:, 20::40] *= -1
    assert (code.decode(llrs) == words).all()


# AFF3CT's error rate references: BPSK on AWGN, k = 64, n = 140, about 10,000 errors a point.
@pytest.mark.parametrize(
    ("ebn0_db", "published", "frames"),
    [(2, 0.0718, 50_000), (3, 0.01, 200_000), (4, 7.28e-4, 800_000)],
)
def test_frame_error_rate_is_the_published_one(random, ebn0_db, published, frames):
    code, errors = ConvolutionalCode(140), 0
    variance = 1 / (2 * 64 / 140 * 10 ** (ebn0_db / 10))
    for _ in range(frames // 10_000):
        words = random.integers(0, 2, (10_000, 64), np.uint8)
        noise = np.sqrt(variance) * random.standard_normal((10_000, 140), np.float32)
        llrs = 2 / variance * (1 - 2 * code.encode(words).astype(np.float32) + noise)
        errors += (code.decode(llrs) != words).any(axis=1).sum()
    expected = published * frames
    assert errors == pytest.approx(expected, rel=3.5 * np.sqrt(1 / expected + 1 / 10_000))


@pytest.mark.parametrize(
    ("rate", "first", "second", "free_distance"), [("2/3", "11", "10", 6), ("3/4", "110", "101", 5)]
)
def test_punctured_codes_are_those_of_ieee_802_11(random, rate, first, second, free_distance):
    code = Convolutional(rate=rate).of_length(24 if rate == "3/4" else 27)
    words = np.array(list(product((0, 1), repeat=code.word_bits)), np.uint8)
    sent = np.resize([bit == "1" for pair in zip(first, second, strict=True) for bit in pair], 36)
    codewords = np.array([twins.encode(word.astype(int))[sent] for word in words])
    assert (code.encode(words) == codewords).all()
    assert codewords[1:].sum(axis=1).min() == free_distance
    llrs = np.rint(random.normal(0, 60, (50, code.length))) / 16
    chosen = 1.0 - 2 * code.encode(code.decode(llrs))
    assert ((chosen * llrs).sum(axis=1) == (llrs @ (1 - 2 * codewords).T).max(axis=1)).all()
