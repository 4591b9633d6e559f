"""The columns of the result tables, in order. docs/commands.md says what each means."""

from collections.abc import Iterable

from streamsim.channels import CHANNELS
from streamsim.codes import CODES
from streamsim.spec import Block


def _with_own_keys(common: Iterable[str], kinds: Iterable[type[Block]]) -> tuple[str, ...]:
    keys = (
        dict(kind.column_names).get(key, key)
        for kind in kinds
        for key in kind.model_fields
        if key != "label"
    )
    return tuple(dict.fromkeys([*common, *("code_seed" if key == "seed" else key for key in keys)]))


CODE_COLUMNS = _with_own_keys(["code", "code_label"], CODES.values())
CHANNEL_COLUMNS = _with_own_keys(["channel", "channel_label", "erasure_rate"], CHANNELS.values())
TRACE_DELAY_COLUMN = "channel_max_delay_ms"
"""A trace's `max_delay_ms`, in a table where that name is a result."""
CHANNEL_COLUMNS += (TRACE_DELAY_COLUMN,)
RECEIVER_COLUMNS = ("policy", "receiver_label", "deadline", "horizon")
SETTING_COLUMNS = ("seed", *CODE_COLUMNS, *CHANNEL_COLUMNS, *RECEIVER_COLUMNS)
TEXT_COLUMNS = ("code_label", "channel_label", "receiver_label", "file", "column", "modulus")

WINDOW_COLUMNS = ("windows", "overflow_windows", "long_windows", "singular_windows")
RESULT_COLUMNS = (
    *("measured_erasure_rate", "slots", "on_time", "late", "lost", "wrong"),
    *("failure_rate", "failure_rate_low", "failure_rate_high", "loss_rate", "symbol_loss_rate"),
    *("mean_delay", "mean_delay_low", "mean_delay_high"),
    *("delay_p50", "delay_p95", "delay_p99", "max_delay"),
    *WINDOW_COLUMNS,
    *("ideal_failure_rate", "ideal_mean_delay", "first_failure_slot", "stop_reason"),
)
IDEAL_COLUMNS = (
    *("ideal_failure_rate", "ideal_loss_rate", "ideal_mean_delay"),
    *("truncation_bound", "steady_state"),
)
INTERVAL_COLUMN = "packet_interval_ms"
TIMED_COLUMNS = ("deadline", "mean_delay", "delay_p99", "max_delay")
"""With a packet interval, each is repeated in ms."""
PREDICTED_COLUMNS = ("predicted_failure_rate", "predicted_low", "predicted_high", "predicted_by")
DESIGN_COLUMNS = (
    *("rate", "verdict", "judged_by", "slots"),
    *("failure_rate", "failure_rate_low", "failure_rate_high", "ideal_failure_rate", "mean_delay"),
)
SLOT_COLUMNS = (
    *("t", "received", "debt", "theta", "decoded_at", "delay", "status"),
    *("sent", "coded", "decoded"),
)
