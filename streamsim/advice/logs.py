"""Designing for a fitted log: what the log can support, and the worst link that it allows."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special

from streamsim.advice.evidence import slots_needed
from streamsim.arrays import Floats
from streamsim.channels.gilbert_elliott import GilbertElliott, Parameters
from streamsim.channels.spec import ChannelSpec
from streamsim.config.reader import load_config
from streamsim.fitting.models import Fit, Model
from streamsim.fitting.two_states import Likelihood
from streamsim.prediction.laws import packets_missing

_UNLIKELY = 1.353  # the fall in log-likelihood at a one-sided 95% limit: 1.645² / 2
_FARTHEST_LOGIT = 6.0
_LONGEST_BLOCK = 64


class Log(NamedTuple):
    fit: Fit
    replay: ChannelSpec


def channel_of(keys: Mapping[str, Any]) -> ChannelSpec:
    return load_config({"code": {"kind": "none"}, "channel": keys}).points()[0].channel


def usual_channel(fit: Fit) -> dict[str, Any]:
    """The best model. With no loss at all, that would promise a perfect link, so its bound."""
    if fit.trace.losses:
        return fit.channel
    return {"kind": "iid", "erasure_rate": float(f"{1 - 0.05 ** (1 / fit.trace.packets):.3g}")}


def length_notes(fit: Fit, deadline: int, target: float) -> list[str]:
    if fit.trace.packets >= (needed := slots_needed(deadline, target)):
        return []
    return [
        f"The log is too short to support this target: it has {fit.trace.packets:,} packets, and "
        f"that takes at least {needed:,}. The advice rests on the model, which knows nothing of "
        "outages that the log did not meet."
    ]


def pessimistic_channel(fit: Fit, deadline: int, overhead: float) -> dict[str, Any] | None:
    """Of the links in the fit's 95% likelihood region, the worst for a block of this overhead.

    Bursts are allowed even where independent losses fit best, since a log cannot rule them out.
    """
    if len(fit.models) == 1:
        return None
    model = fit.models[1] if fit.best.name == "iid" else fit.best
    likelihood = Likelihood(fit.trace.runs(), first_is_lost=bool(fit.trace.lost[0]))
    k = min(deadline + 1, _LONGEST_BLOCK)
    n = k + min(math.ceil(k * overhead), 4 * _LONGEST_BLOCK)

    def slack(logits: Floats) -> float:
        return likelihood(Parameters(*special.expit(logits))) - model.log_likelihood + _UNLIKELY

    def safety(logits: Floats) -> float:
        chain = GilbertElliott.from_keys(Parameters(*special.expit(logits))._asdict()).chain()
        return -math.log(packets_missing(chain, n, k, deadline) + 1e-300)

    # A parameter at 0 or 1 has no slope in its logit, so it starts just inside.
    edge = 0.01 / np.array([fit.trace.packets, fit.trace.losses] * 2)[: model.free_parameters]
    start = special.logit(np.clip(model.parameters[: model.free_parameters], edge, 1 - edge))
    found = optimize.minimize(
        safety,
        start,
        method="SLSQP",
        bounds=[(x - _FARTHEST_LOGIT, x + _FARTHEST_LOGIT) for x in start],
        constraints={"type": "ineq", "fun": slack},
        options={"eps": 1e-5, "ftol": 1e-5},
    ).x
    if slack(found) < -0.1 or safety(found) > safety(start):
        return None
    worst = Parameters(*(float(f"{value:.4g}") for value in special.expit(found)))
    return Model(model.name, worst, model.free_parameters, likelihood(worst)).channel()
