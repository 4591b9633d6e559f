"""A scheme as real tools take it. A tool gives no setting for one that it would run otherwise.

docs/design.md lists each rule, and where in the tool's source it stands.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

from streamsim.advice.problem import Problem
from streamsim.codes.red import Red
from streamsim.codes.rlc import Rlc
from streamsim.codes.spec import CodeSpec
from streamsim.codes.xor import Xor
from streamsim.tables.words import count_of

_KCP_SHARDS, _KCP_PAUSE_MS = 256, 500  # after such a pause, kcp-go sends no parity
_UDPSPEEDER_BLOCK = 254  # it accepts 255, but its decoder then drops every parity
_UDPSPEEDER_TIMEOUT_MS = 1000  # the most that its option takes
_WFB_BLOCK = 255  # its header holds n in a byte
_RED_TICKS, _RED_BYTES = 16_383, 1023  # the widths of two fields in RFC 2198's header
_AUDIO_TICKS_IN_MS = 48
_GSTREAMER_DISTANCE = 15  # the history that rtpreddec keeps
# libsrt peels rows and columns, and so mends less than elimination does. It lost up to 12% more
# on nine small matrices, and 33% more on one of 400 packets.
_SRT_LARGE_MATRIX, _SRT_EXCESS_IF_SMALL, _SRT_EXCESS_IF_LARGE = 100, 1.12, 1.35


class Tool(NamedTuple):
    name: str
    setting: Callable[[Problem, CodeSpec], str | None]
    excess: Callable[[CodeSpec], float] = lambda code: 1.0
    """How many times as much its own decoder loses as the best one."""


def settings_for(tools: Sequence[Tool], problem: Problem, code: CodeSpec, loss: float) -> list[str]:
    """A line for each tool that takes this code, and would meet the target with it."""
    able = [t for t in tools if t.excess(code) == 1 or loss * t.excess(code) <= problem.target]
    settings = [(tool.name, tool.setting(problem, code)) for tool in able]
    return [f"{name}: {setting}" for name, setting in settings if setting]


def _kcptun(problem: Problem, code: CodeSpec) -> str | None:
    if code.n > _KCP_SHARDS or problem.interval >= _KCP_PAUSE_MS:
        return None
    return f"--datashard {code.k} --parityshard {code.n - code.k}"


def _udpspeeder(problem: Problem, code: CodeSpec) -> str | None:
    # A shorter timeout would close each block before it is full.
    timeout = math.ceil((code.k - Fraction(1, 2)) * problem.interval)
    if code.n > _UDPSPEEDER_BLOCK or timeout > _UDPSPEEDER_TIMEOUT_MS:
        return None
    return f"-f{code.k}:{code.n - code.k} --mode 1 --timeout {timeout}"


def _wfb(problem: Problem, code: CodeSpec) -> str | None:
    return f"wfb_tx -k {code.k} -n {code.n}" if code.n <= _WFB_BLOCK else None


def farthest_copy(problem: Problem) -> int:
    """How many packets back RFC 2198's header can point."""
    return math.floor(_RED_TICKS / (_AUDIO_TICKS_IN_MS * problem.interval))


def _rfc_2198(problem: Problem, code: CodeSpec) -> str | None:
    assert isinstance(code, Red)
    if code.memory > farthest_copy(problem):
        return None
    distances = ", ".join(map(str, code.distances))
    return f"distances {distances}, for audio packets of up to {_RED_BYTES:,} bytes"


def _gstreamer(problem: Problem, code: CodeSpec) -> str | None:
    if code.n > 2 or code.memory > min(farthest_copy(problem), _GSTREAMER_DISTANCE):
        return None
    return f"rtpredenc distance={code.memory}"


def _srt(problem: Problem, code: CodeSpec) -> str | None:
    assert isinstance(code, Xor)
    columns, rows, parity, layout = code.grid()
    if columns < 2:
        return None
    rows = {"both": rows, "rows": 1, "columns": -rows}[parity]
    matrix = f"cols:{columns},rows:{rows}" + ("" if rows == 1 else f",layout:{layout}")
    return f"latency={math.ceil(problem.deadline_ms)}&packetfilter=fec,{matrix},arq:never"


def _srt_excess(code: CodeSpec) -> float:
    assert isinstance(code, Xor)
    if code.is_mds() or code.grid().parity != "both":
        return 1.0
    return _SRT_EXCESS_IF_LARGE if code.k > _SRT_LARGE_MATRIX else _SRT_EXCESS_IF_SMALL


def _rfc_8681(problem: Problem, code: CodeSpec) -> str | None:
    assert isinstance(code, Rlc)
    field = "GF(2)" if code.field_degree() == 1 else "GF(2^8)"
    pace = f"{count_of(code.n - code.k, 'repair')} after every {count_of(code.k, 'source packet')}"
    return f"{pace}, window {code.window}, DT {code.density}, {field}"


BLOCKS = (Tool("kcptun", _kcptun), Tool("UDPspeeder", _udpspeeder), Tool("wfb-ng", _wfb))
RED = (Tool("RFC 2198", _rfc_2198), Tool("GStreamer", _gstreamer))
XOR = (Tool("SRT", _srt, _srt_excess),)
SLIDING = (Tool("RFC 8681", _rfc_8681),)
