"""Files of frame sizes. The rows of ffprobe are shaped as its versions 5.1 and 9.0 write them."""

from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamsim.errors import InputError, SettingError
from streamsim.traces.sizes import read_sizes
from support import write


def read(content, column=None):
    return read_sizes(Path(write(content, "sizes")), column).tolist()


# What comes first, each row, and the column to ask for.
SHAPES = [
    ("", "{s}\n", None),
    ("bytes\r\n", "{s}\r\n", None),
    ("", "{s}.000\n", None),
    ("", "P {s}\n", None),
    ("", "packet,{s}\n", None),
    ("", "packet,{s},\n", None),
    ("", "packet,{s},side_data,\n\n", None),
    ("", "packet,{s}\nside_data,\n", None),
    ("", "{s},\n\n", None),
    ("", "{s},MPEGTS Stream ID,224\n", None),
    ("", "packet,{n}.040000,{s},K_,side_data,\n\n", "3"),
    ("frame,pkt_size\n", "{n},{s}\n", None),
    ("frame;low;high\n", "{n};9;{s}\n", "High"),
    ("Take 2\n\nframe,size\n", '{n},"{s:,}"\n', None),
    ("% frame | type | QP | PSNR | size\n", "{n} P 28.04 38.25 {s}\n%remark\n", "5"),
]


@given(st.lists(st.integers(1, 3_000_000), min_size=3, max_size=5), st.sampled_from(SHAPES))
def test_sizes_read_back(sizes, shape):
    start, row, column = shape
    assert read(start + "".join(row.format(n=n, s=s) for n, s in enumerate(sizes)), column) == sizes


def test_side_data_may_come_late_and_thousands_may_be_grouped():
    assert read("packet,9\n" * 300 + "packet,7,side_data,\n\n") == [9] * 300 + [7]
    assert read('packet,"14,567"\npacket,980\n') == [14_567, 980]
    assert read("n;size\n0;14.567\n1;980\n") == [14_567, 980]


@pytest.mark.parametrize(
    ("text", "choices"),
    [
        ("0 I 500\n1 P 90\n2 P 80\n", r"1 \(starts with 0\), 3 \(starts with 500\)"),
        ("low,high\n5,50\n6,60\n", "low .*, high "),
        ("980\n14,567\n990\n", "1 .*, 2 "),
    ],
)
def test_an_ambiguous_column_is_asked_for(text, choices):
    with pytest.raises(SettingError, match=f"column: sizes .*{choices}"):
        read(text)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("% sizes\n500\n\n0\n", "sizes:4: 0 is not a frame's size"),
        ("500\n-3\n", "sizes:2: -3 is not"),
        ("500\n0.033\n", "sizes:2: 0.033 is not"),
        ("500\n1e30\n", "sizes:2: 1e30 is not"),
        ("packet,500\npacket,N/A\n", 'sizes:2: "N/A" is not a number'),
        ("size\n12x4\n500\n", 'sizes:2: "12x4" is not a number'),
        ("packet,N/A\npacket,500\n", 'sizes:1: "N/A" is not a number'),
        ("P,9\n" * 9 + "Total,81\n", "81, is the total"),
        ("", "holds no frame sizes"),
        ("n,size_bits\n0,800\n1,800\n", "is in bits"),
        ("packet,video,900\npacket,audio,90\n", "mixes video and audio"),
        ("[PACKET]\nsize=2541\n[/PACKET]\n", "-of csv"),
        (b"\0\0\0 ftypisom" + bytes(range(256)), "is not text.*ffprobe"),
    ],
)
def test_a_file_that_is_not_of_sizes_is_refused(content, message):
    with pytest.raises(InputError, match=message):
        read(content)
