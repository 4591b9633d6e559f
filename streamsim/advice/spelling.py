"""A scheme as its users name it, and as their tools take it."""

import math
from fractions import Fraction

import numpy as np

from streamsim.channels.chain import Chain
from streamsim.channels.spec import ChannelSpec
from streamsim.codes.red import Red
from streamsim.codes.reed_solomon import ReedSolomon
from streamsim.codes.rlc import Rlc
from streamsim.codes.spec import CodeSpec
from streamsim.codes.xor import Xor
from streamsim.config.yaml_writer import to_yaml
from streamsim.spec import as_json
from streamsim.tables.words import count_of, describe, settings_of

_UDPSPEEDER_BLOCK, _UDPSPEEDER_TIMEOUT_MS = 255, 1000


def name_of(code: CodeSpec) -> str:
    settings = settings_of(code.settings() | {"derived": " ".join(code.derived())})
    return code.label or describe(settings, settings.keys() - {"per_packet"})


def percent(share: float) -> str:
    return f"{100 * share:.3g}%" if share < 10 else f"{100 * share:,.0f}%"


def in_ms(slots: int, interval_ms: Fraction) -> str:
    return f"{float(slots * interval_ms):.10g} ms"


def link_in_words(channel: ChannelSpec, chain: Chain | None, interval_ms: Fraction) -> str:
    pace = f"a packet every {in_ms(1, interval_ms)}"
    if chain is None:
        named = settings_of(channel.columns(1))
        return f"{describe(named, ['channel'])}, {pace}"
    loss = np.array(chain.loss)
    starts = (chain.stationary * (1 - loss)) @ np.array(chain.transition) @ loss
    if not starts or len(set(chain.loss)) == 1:
        return f"{percent(chain.erasure_rate)} independent loss, {pace}"
    return (
        f"{percent(chain.erasure_rate)} loss, mean burst {chain.erasure_rate / starts:.3g}, {pace}"
    )


def settings_for(code: CodeSpec, interval_ms: Fraction) -> list[str]:
    """A line for each tool that has this scheme, or else the config's own."""
    repairs = code.n - code.k
    if isinstance(code, ReedSolomon):
        lines = [f"kcptun: --datashard {code.k} --parityshard {repairs}"]
        # A shorter timeout would close each block before it is full.
        timeout = math.ceil((code.k - Fraction(1, 2)) * interval_ms)
        if code.n <= _UDPSPEEDER_BLOCK and timeout <= _UDPSPEEDER_TIMEOUT_MS:
            lines.append(f"UDPspeeder: -f{code.k}:{repairs} --mode 1 --timeout {timeout}")
        return lines
    if isinstance(code, Xor) and code.grid().columns > 1:
        columns, rows, parity, layout = code.grid()
        rows = {"both": rows, "rows": 1, "columns": -rows}[parity]
        return [f"SRT: fec,cols:{columns},rows:{rows}" + f",layout:{layout}" * (rows != 1)]
    if isinstance(code, Red):
        lines = [f"RFC 2198: distances {', '.join(map(str, code.distances))}"]
        return lines + [f"GStreamer: rtpredenc distance={code.memory}"] * (repairs == 1)
    if isinstance(code, Rlc):
        field = "GF(2)" if code.field_degree() == 1 else "GF(2^8)"
        pace = f"{count_of(repairs, 'repair')} after every {count_of(code.k, 'source packet')}"
        return [f"RFC 8681: {pace}, window {code.window}, DT {code.density}, {field}"]
    return [to_yaml({"code": as_json(code.block())}).strip()] * bool(repairs)
