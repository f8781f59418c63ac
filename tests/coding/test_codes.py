"""What holds for every code, and LDPC against published curves and a plain decoder."""

import json
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pncsim.base.bundled import MODELS
from pncsim.base.errors import InputError
from pncsim.base.plugins import create
from pncsim.coding.alist import parse_alist
from pncsim.coding.ldpc import LdpcCode
from pncsim.coding.nr_ldpc import NrLdpc

HAMMING = "7 3\n3 4\n2 2 2 3 1 1 1\n4 4 4\n1 2 0\n1 3 0\n2 3 0\n1 2 3\n1 0 0\n2 0 0\n3 0 0\n"
HAMMING += "1 2 4 5\n1 3 4 6\n2 3 4 7\n"
CODES = [
    "none",
    *({"use": "convolutional", "rate": rate} for rate in ("1/2", "2/3", "3/4")),
    *({"use": "nr-ldpc", "rate": rate} for rate in ("1/10", "1/3", "1/2", "5/6")),
    {"use": "nr-ldpc", "base_graph": 1, "decoder": "min-sum"},
]


@settings(max_examples=100)
@given(st.sampled_from(CODES), st.integers(100, 1500))
def test_codes_are_linear_and_give_their_words_back(given, length):
    code = create("codes", given).of_length(length)
    one, other = np.random.default_rng(length).integers(0, 2, (2, 3, code.word_bits), np.uint8)
    summed = code.encode(one) ^ code.encode(other)
    assert summed.shape == (3, length)
    assert (summed == code.encode(one ^ other)).all()
    assert (code.decode(9 - 18 * summed.astype(np.float32)) == one ^ other).all()


@pytest.mark.parametrize(("graph", "size", "index", "fillers"), [(1, 24, 1, 20), (2, 72, 4, 0)])
def test_nr_codewords_satisfy_the_lifted_base_graph(random, graph, size, index, fillers):
    rows = json.loads((MODELS / "nr-base-graphs.json").read_text())["graphs"][str(graph)]
    assert (len(rows), sum(map(len, rows))) == {1: (46, 316), 2: (42, 197)}[graph]
    bits = {1: 22, 2: 10}[graph] * size - fillers
    whole = bits + (len(rows) - 2) * size
    word = random.integers(0, 2, bits, np.uint8)
    sent = NrLdpc(rate=f"{bits}/{whole + 50}", base_graph=graph).of_length(whole + 50).encode(word)
    assert (sent[whole:] == sent[:50]).all()  # the circular buffer wraps
    assert (sent[: bits - 2 * size] == word[2 * size :]).all()
    blocks = np.concatenate([word, [0] * fillers, sent[bits - 2 * size : whole]]).reshape(-1, size)
    for row in rows:
        assert not (sum(np.roll(blocks[int(c)], -s[index]) for c, s in row.items()) % 2).any()


@pytest.mark.parametrize("decoder", ["min-sum", "sum-product"])
def test_the_decoder_is_a_plain_layered_one(random, decoder):
    checks = [random.choice(40, random.integers(2, 7), replace=False) for _ in range(20)]
    code = LdpcCode(
        checks, 40, np.arange(40), NrLdpc(decoder=decoder, iterations=3, early_stop=False)
    )
    llrs = random.normal(0.5, 1.5, (70, 40))
    beliefs, messages = llrs.copy(), [0.0] * 20
    for i, check in 3 * list(enumerate(checks)):
        inward = beliefs[:, check] - messages[i]
        others = np.stack([np.delete(inward, k, axis=1) for k in range(len(check))], axis=1)
        least = 0.8 * np.sign(others).prod(axis=2) * np.abs(others).min(axis=2)
        exact = 2 * np.arctanh(np.tanh(others / 2).prod(axis=2))
        messages[i] = least if decoder == "min-sum" else exact
        beliefs[:, check] = inward + messages[i]
    assert (code.decode(llrs) == (beliefs[:, code._free] < 0)).all()


def test_a_frame_decodes_the_same_whatever_is_beside_it(random):
    code = NrLdpc().of_length(512)
    llrs = random.normal(2.4, 2.2, (80, 512))
    together = code.decode(llrs)
    assert 5 < together.any(axis=1).sum() < 75
    assert (together == [code.decode(each) for each in llrs]).all()


def errors_as_published(random, code, ebn0_db, published):
    """AFF3CT's error rate references: BPSK on AWGN, about 100 errors a point."""
    variance, errors = 1 / (2 * code.nominal_rate * 10 ** (ebn0_db / 10)), 0
    batches = int(np.ceil(200 / published / 2000))
    for _ in range(batches):
        words = random.integers(0, 2, (2000, code.word_bits), np.uint8)
        noise = np.sqrt(variance) * random.standard_normal((2000, code.length), np.float32)
        llrs = 2 / variance * (1 - 2 * code.encode(words).astype(np.float32) + noise)
        errors += (code.decode(llrs) != words).any(axis=1).sum()
    return errors == pytest.approx(published * 2000 * batches, rel=3 * np.sqrt(1 / 100 + 1 / 200))


@pytest.mark.parametrize(("ebn0_db", "published"), [(1.5, 0.0738), (2, 0.00365)])
def test_nr_frame_error_rate(random, ebn0_db, published):
    assert errors_as_published(random, NrLdpc(iterations=10).of_length(1024), ebn0_db, published)


@pytest.mark.parametrize(("ebn0_db", "published"), [(1.5, 0.134), (2, 0.0141), (2.5, 0.000636)])
def test_wimax_frame_error_rate(random, shared, ebn0_db, published):
    options = {"decoder": "min-sum", "scale": 0.825, "iterations": 100}
    file = str(shared / "data/codes/WIMAX_288_576.alist")
    code = create("codes", {"use": "alist", "file": file} | options).of_length(576)
    assert errors_as_published(random, code, ebn0_db, published)


def test_alist_padded_or_not_and_either_way_round():
    lines = HAMMING.replace(" 0", "").splitlines()
    flipped = ["3 7", "4 3", lines[3], lines[2], *lines[11:], *lines[4:11]]
    for text in (HAMMING, "\n".join(lines), "\n".join(flipped)):
        variables, checks = parse_alist(text, "h")
        assert (variables, np.array(checks).tolist()) == (
            7,
            [[0, 1, 3, 4], [0, 2, 3, 5], [1, 2, 3, 6]],
        )


def test_redundant_checks_do_not_cost_a_bit():
    checks = parse_alist(HAMMING, "h")[1]
    code = LdpcCode([*checks, np.setxor1d(checks[0], checks[1])], 7, np.arange(7), NrLdpc())
    words = np.unpackbits(np.arange(16, dtype=np.uint8)[:, None], axis=1)[:, 4:]
    assert np.bincount(code.encode(words).sum(1, int)).tolist() == [1, 0, 0, 7, 7, 0, 0, 1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "ends before the weights"),
        (HAMMING[:-4], "lists 22 entries, but its weights add up to 24"),
        (HAMMING.replace("1 3 0", "1 x 0"), "h:6: 'x' is not a whole number"),
        (HAMMING.replace("1 3 0", "1 1 0"), "h:6: 1 is listed twice"),
        (HAMMING.replace("2 3 4 7", "2 3 4 9"), "column 7 and row 3 disagree"),
    ],
)
def test_a_bad_alist_is_named_with_its_line(text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        parse_alist(text, "h")
