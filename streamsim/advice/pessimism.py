"""The worst link that a log still allows."""

import math
from typing import Any

import numpy as np
from scipy import optimize, special

from streamsim.advice.floors import exact_loss
from streamsim.advice.problem import Problem
from streamsim.arrays import Floats
from streamsim.channels import CHANNELS
from streamsim.channels.gilbert_elliott import GilbertElliott, Parameters
from streamsim.channels.spec import ChannelSpec
from streamsim.codes.no_code import NoCode
from streamsim.codes.reed_solomon import ReedSolomon
from streamsim.engine.receiver import ReceiverSpec
from streamsim.fitting import models
from streamsim.fitting.models import Fit, Model, ModelInTime
from streamsim.fitting.two_states import Likelihood
from streamsim.points.point import Point

_DEVIATIONS = 1.645  # to a one-sided 95% limit
_UNLIKELY = _DEVIATIONS**2 / 2  # the fall in log-likelihood there
_FARTHEST_LOGIT = 6.0  # a factor of 400, which no log of any use leaves open
_LONGEST_BLOCK = 64  # of the code that the worst link is looked for with; longer ones agree


def pessimistic_channel(fit: Fit, problem: Problem, overhead: float) -> ChannelSpec | None:
    """For a scheme of about this overhead. None if the log has no losses to go by."""
    keys: dict[str, Any] | None
    if isinstance(fit.best, ModelInTime):
        keys = fit.best.pessimistic_channel(fit.trace.packets)
    elif problem.base.timing.rule is not None:  # which cannot go with bursts that count packets
        rate = special.betaincinv(fit.trace.losses + 1, fit.trace.packets - fit.trace.losses, 0.95)
        keys = {"kind": "iid", "erasure_rate": float(f"{np.nan_to_num(rate, nan=1):.4g}")}
    else:
        by_count = fit if fit.clock == "packets" else models.fit(fit.trace)
        keys = worst_by_count(by_count, problem.span, overhead)
    if keys is None:
        return None
    return CHANNELS[keys.pop("kind")].from_keys(keys)


def worst_by_count(fit: Fit, deadline: int, overhead: float) -> dict[str, Any] | None:
    """Of the links in the fit's 95% likelihood region, the worst for a block of this overhead.

    Bursts are allowed even where independent losses fit best, since a log cannot rule them out.
    """
    if len(fit.models) == 1:
        return None
    model = fit.models[1] if fit.best.name == "iid" else fit.best
    likelihood = Likelihood(fit.trace.runs(), first_is_lost=bool(fit.trace.lost[0]))
    k = min(deadline + 1, _LONGEST_BLOCK)
    code = (
        ReedSolomon(n=k + min(math.ceil(k * overhead), 2 * _LONGEST_BLOCK), k=k)
        if overhead
        else NoCode()
    )
    receiver = ReceiverSpec(policy="earliest", deadline=deadline, horizon=deadline)

    def slack(logits: Floats) -> float:
        return likelihood(Parameters(*special.expit(logits))) - model.log_likelihood + _UNLIKELY

    def safety(logits: Floats) -> float:
        link = GilbertElliott.from_keys(Parameters(*special.expit(logits))._asdict())
        return -math.log((exact_loss(Point(0, code, link, receiver)) or 0.0) + 1e-300)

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
