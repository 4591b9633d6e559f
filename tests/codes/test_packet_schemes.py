import numpy as np
import pytest

import streamsim
from streamsim.codes import code_spec, tinymt


def test_the_coefficients_are_rfc_8681s():
    assert tinymt.coefficients(8, 15, 8)[0].tolist() == [39, 42, 153, 208, 176, 219, 77, 72]
    assert tinymt.coefficients(8, 7, 8)[1].tolist() == [225, 176, 246, 139, 0, 0, 187, 0]
    low_bytes = np.array([2545341989, 981918433, 3715302833]) % 256  # TinyMT32 from seed 1
    assert tinymt.coefficients(3, 15, 8)[1].tolist() == low_bytes.tolist()


def test_repair_keys_count_on_and_wrap():
    code, table = streamsim.make_code("rlc", n=7, k=4, window=8), tinymt.coefficients(8, 15, 8)
    assert np.array_equal(code.matrices[21845][4:], table[[65535, 0, 1]])


@pytest.mark.parametrize(
    ("srt", "grid"),
    [
        ("fec,cols:10", (10, 1, "both", "staircase")),
        ("fec,cols:10,rows:5", (10, 5, "both", "staircase")),
        ("fec,rows:-4,layout:even,arq:never,cols:3", (3, 4, "columns", "even")),
        ("fec,cols:3,rows:", (3, 1, "both", "staircase")),
    ],
)
def test_srts_spelling(srt, grid):
    spec = code_spec("xor", srt=srt)
    assert spec.grid() == grid
    assert spec.arq().mode == ("never" if "never" in srt else "onreq")


@pytest.mark.parametrize(
    "srt",
    [
        *("", "fec", "cols:10", "FEC,cols:4", "fec,cols:1", "fec,cols:x", "fec,cols:4,"),
        *("fec,cols:4,rows:0", "fec,cols:4,rows:-1", "fec,cols:4,layout:Even", "fec, cols:4"),
        *("fec,cols:4,arq:no", "fec,cols:4,depth:2", "fec,cols=4", "fec,cols:100,rows:100"),
    ],
)
def test_what_srt_refuses_is_refused(srt):
    with pytest.raises(streamsim.InputError, match=r"^srt is"):
        streamsim.make_code("xor", srt=srt)


@pytest.mark.parametrize(
    ("kind", "keys", "words"),
    [
        ("xor", {}, "columns is missing"),
        ("xor", {"srt": "fec,cols:4", "rows": 2}, "cannot go with srt"),
        ("xor", {"columns": 4, "parity": "columns"}, "2 rows or more"),
        ("xor", {"columns": 50, "rows": 50}, "at most 2,048"),
        ("xor", {"columns": 4, "k": 3}, "has k = 4"),
        ("reed-solomon", {"n": 10, "k": 10}, "greater than k"),
        ("reed-solomon", {"n": 10, "k": 8, "per_packet": False}, "always per packet"),
        ("reed-solomon", {"n": 10, "k": 8, "tau": 3}, "receiver.deadline"),
        ("rlc", {"n": 3, "k": 2, "window": 2000}, "between 1 and 1,024"),
        ("rlc", {"n": 3, "k": 2, "window": 8, "degree": 4}, "1 and 8"),
        ("rlc", {"n": 3, "k": 2, "window": 8, "modulus": 0x11B}, "0x11d"),
        ("red", {"distances": [1, 1]}, "only once"),
        ("red", {"distances": []}, "not be empty"),
        ("none", {"degree": 100}, "at most 64"),
    ],
)
def test_bad_keys(kind, keys, words):
    with pytest.raises(streamsim.InputError, match=words):
        streamsim.make_code(kind, **keys)
