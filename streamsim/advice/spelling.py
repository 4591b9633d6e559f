"""A scheme and a link, in their users' words."""

from fractions import Fraction

import numpy as np

from streamsim.advice.problem import Problem
from streamsim.codes.spec import CodeSpec
from streamsim.tables.words import describe, settings_of


def name_of(code: CodeSpec) -> str:
    settings = settings_of(code.settings() | {"derived": " ".join(code.derived())})
    return code.label or describe(settings, settings.keys() - {"per_packet"})


def percent(share: float) -> str:
    return f"{100 * share:.3g}%" if share < 10 else f"{100 * share:,.0f}%"


def in_ms(time: Fraction) -> str:
    return f"{float(time):.6g} ms"


def link_in_words(problem: Problem) -> str:
    base = problem.base
    parts = [_losses_in_words(problem)]
    if base.source.interval is not None:
        parts.append(f"a packet every {in_ms(problem.interval)}")
    return ", ".join(parts)


def _losses_in_words(problem: Problem) -> str:
    if (chain := problem.chain) is None:
        return describe(settings_of(problem.base.channel.columns(1)), ["channel"])
    loss = np.array(chain.loss)
    starts = (chain.stationary * (1 - loss)) @ np.array(chain.transition) @ loss
    if not starts or len(set(chain.loss)) == 1:
        return f"{percent(chain.erasure_rate)} independent loss"
    return f"{percent(chain.erasure_rate)} loss, mean burst {chain.erasure_rate / starts:.3g}"
