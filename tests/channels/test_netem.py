import random
import re

import pytest

import streamsim
from support import A422, iid, row_of

SHOWN = """qdisc noqueue 0: dev lo root refcnt 2
qdisc netem 8001: dev eth0 root refcnt 2 limit 1000 delay 100ms  10ms {} seed 42
 Sent 180 bytes 2 pkt (dropped 1, overlimits 0 requeues 0)
qdisc fq_codel 0: dev eth1 root refcnt 2 limit 10240p flows 1024 ecn drop_batch 64
"""


def chain_of(text):
    return streamsim.make_channel("gilbert-elliott", netem=text).chain()


@pytest.mark.parametrize(
    ("pasted", "plain"),
    [
        ("sudo tc qdisc add dev eth0 root netem loss gemodel 1% 25% limit 10", "gemodel 1 25"),
        ("$ tc qdisc change dev eth0 root netem \\\n  loss gemodel 1% \\\n 25%", "gemodel 1 25"),
        ("tc qdisc add dev lo root netem delay 5ms 1ms 25% drop 3% && ping x", "loss 3"),
        ("netem loss random 3% 0%  # a comment", "loss 3"),
        (SHOWN.format("loss gemodel p 1% r 25% 1-h 70% 1-k 0.1%"), "loss gemodel 1 25 70 0.1"),
        (SHOWN.format("loss state p13 1% p31 9% p32 3% p23 4% p14 5%"), "loss state 1 9 3 4 5"),
        (SHOWN.format("loss 1e-05%"), "loss 0.00001"),
        ("netem d 5ms lo gemodel 1% 25% dup 1% li 50", "gemodel 1 25"),
        ("netem dr 3% del 5ms r 25% l 9", "loss 3"),
        ("netem loss 3% la 5ms 1ms dist normal cor 1% ra 1mbit", "loss 3"),
        ("loss state 2%", "loss gemodel 2% 98%"),
        ("loss state 2% 30% 10%", "loss state 2 30 10 100 0"),
    ],
)
def test_what_users_paste_reads_as_the_plain_form(pasted, plain):
    assert chain_of(pasted) == chain_of(plain)


def test_plain_loss_is_the_iid_channel():
    assert chain_of("loss 10%") == streamsim.make_channel(**iid(0.1)).chain()


def test_four_states_lose_as_the_kernels_rule_does():
    p13, p31, p32, p23, p14 = 0.05, 0.2, 0.3, 0.6, 0.1
    exits = {1: [(p14, 4), (p14 + p13, 3)], 2: [(p23, 3)], 3: [(p32, 2), (p32 + p31, 1)]}
    draws, state, lost = random.Random(1), 1, []
    for _ in range(200_000):
        luck = draws.random()
        state = next((to for below, to in exits.get(state, [(1, 1)]) if luck < below), state)
        lost.append(state > 2)
    chain = chain_of("loss state 5% 20% 30% 60% 10%")
    pairs = (chain.stationary * chain.loss) @ chain.transition @ chain.loss
    assert chain.erasure_rate == pytest.approx(sum(lost) / len(lost), rel=0.03)
    assert pairs == pytest.approx(sum(map(min, lost, lost[1:])) / len(lost), rel=0.05)


def test_a_run_says_which_options_it_leaves_out(caplog):
    text = "tc qdisc add dev eth0 root netem delay 9ms loss state 5 20 30 corrupt 1%"
    row = row_of(A422, {"kind": "gilbert-elliott", "netem": text})
    assert row["measured_erasure_rate"] == pytest.approx(row["erasure_rate"], abs=0.05)
    assert row["netem"] == "loss state 5% 20% 30%"
    assert "not its delay, corrupt." in caplog.text


@pytest.mark.parametrize(
    ("options", "keys", "words"),
    [
        ("delay 100ms 10ms", {}, "write `jitter: 20ms` in the channel and take 90 ms off"),
        ("latency 0.1s 2500 25%", {}, "`jitter: 5ms` in the channel and take 97.5 ms off"),
        ("d 10msec 30msec", {}, "write `jitter: 40ms` in the channel."),
        ("delay 40ms", {}, "delay, take 40 ms off"),
        ("delay 100ms 10ms", {"jitter": "20ms"}, "delay, take 90 ms off"),
        ("delay 10ms 10ms", {"jitter": "20ms"}, "stands for the delay"),
        ("delay 100ms 10ms dist normal", {}, "`jitter: 34ms`.*83 ms.*tail"),
        ("delay 9ms 1ms slot distribution normal 1ms 2ms", {}, "`jitter: 2ms`.*deadline.$"),
        ("dup 1% c 2% ra 1mbit e", {}, "not its corrupt, duplicate, rate, ecn.$"),
        ("delay 1.2.3ms", {}, "not its delay.$"),
    ],
)
def test_the_note_says_what_stands_for_a_delay(options, keys, words):
    """The kernel's delay is uniform in delay ± jitter, and a packet never leaves early."""
    link = streamsim.make_channel("gilbert-elliott", netem=f"netem loss 1% {options}", **keys)
    [note] = link.notes(streamsim.make_code(**A422).shape, 100)
    assert re.search(words, note), note


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (SHOWN.format(""), "no loss model"),
        (SHOWN.format("loss 1%") * 2, "2 loss models"),
        (SHOWN.format("loss 10% 25%"), "correlation"),
        ("loss 0,5%", "0,5 is no percentage"),
        ("loss gemodel r 5% p 1%", "r is no percentage"),
        ("loss gemodel 1% r 5%", "r is no percentage"),
        ("netem l 5%", "no loss model"),
        ("loss", "takes 1 to 2"),
        ("loss 101%", "from 0 to 100"),
        ("loss state 1 2 3 4 5 6", "takes 1 to 5"),
        ("loss state 1 60 60", "at most 100%"),
        ("loss state 0 10 10 0", "undefined"),
    ],
)
def test_what_has_no_one_meaning_is_refused(text, words):
    with pytest.raises(streamsim.InputError, match=words):
        chain_of(text)
