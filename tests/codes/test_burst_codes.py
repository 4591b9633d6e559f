import json

import galois
import numpy as np
import pytest

import streamsim
from streamsim.codes import code_spec, rate_optimal
from streamsim.field.field import Field
from support import DATA, plain_product, row_of

REFERENCE = json.loads((DATA / "burst_codes.json").read_text())
NAMES = {"a": "erasures", "b": "burst", "p": "p_good_to_bad", "r": "p_bad_to_good"}
EXACT_RATES = REFERENCE["failure_rates"] + REFERENCE["failure_rates_for_one_generator"]


def block_of(given):
    return {NAMES.get(key, key): value for key, value in given.items() if key != "parity"}


def test_sizes_agree_with_the_reference():
    for case in REFERENCE["codes"]:
        spec = code_spec(case["kind"], erasures=case["a"], burst=case["b"], tau=case["tau"])
        found = spec.shape.sizes() | {"degree": spec.least_degree()}
        found["meets_bound"] = spec.rule.rate_bound * spec.n == spec.k
        assert found == {key: case[key] for key in found}
        assert list(spec.position_offsets()) == case.get("offsets", list(range(spec.n)))


def test_generators_agree_with_the_reference():
    for case in REFERENCE["proofs"][:3]:
        keys = block_of({key: case[key] for key in ("a", "b", "tau", "modulus")})
        (matrix,) = streamsim.make_code(case["what"].split()[0], **keys).matrices
        assert list(map(list, matrix)) == case["generator"]
    given = EXACT_RATES[-1]["code"]
    spec = code_spec(**block_of(given))
    assert spec.parities(spec.field()) == given["parity"]


@pytest.mark.parametrize("case", [c for c in EXACT_RATES if c["channel"]["loss_good"] == 0.1])
def test_simulated_rates_agree_with_the_exact_ones(case):
    channel = block_of(case["channel"]) | {"granularity": "packet"}
    receiver = {"policy": "earliest", "deadline": 11, "horizon": 11}
    row = row_of(block_of(case["code"]), channel, int(60 / case["failure_rate"]), receiver=receiver)
    assert row["failure_rate_low"] <= case["failure_rate"] <= row["failure_rate_high"]
    assert row["failure_rate_high"] < 4 * case["failure_rate"]


@pytest.mark.parametrize("degree", [2, 6, 10])
def test_the_subfields_least_elements_are_found(degree):
    modulus, fixed = int(galois.irreducible_poly(2, degree, terms="min")), []
    for element in range(2**degree):
        power = element
        for _ in range(degree // 2):
            power = plain_product(power, power, modulus)
        fixed += [element] * (power == element)
    for count in (1, len(fixed) - 1, len(fixed)):
        assert rate_optimal.least_of_subfield(Field(modulus), count) == fixed[:count]


def test_a_users_block_code_is_embedded_as_the_built_in_ones_are():
    rows = [[1, 0], [0, 1], [3, 1], [2, 1]]
    own = streamsim.make_code("embedded", generator=rows, offsets=[0, 1, 4, 5], degree=2)
    built_in = streamsim.make_code("staggered-mds", erasures=2, burst=4, tau=6, degree=2)
    assert own.digest == built_in.digest
    diagonal = streamsim.make_code("embedded", generator=[[1, 0], [0, 1], [1, 1]])
    assert np.flatnonzero(diagonal.matrices[0][2]).tolist() == [0, 3]


def test_burst_codes_default_to_whole_slots_and_the_earliest_policy():
    row = row_of({"kind": "burst", "burst": 2, "tau": 3}, slots=100)
    assert (row["policy"], row["granularity"], row["deadline"]) == ("earliest", "packet", 3)


RULE = {"erasures": 2, "burst": 4, "tau": 6}
ROWS = [[1, 0], [0, 1], [1, 1]]


@pytest.mark.parametrize(
    ("kind", "keys", "words"),
    [
        ("rate-optimal", RULE | {"erasures": 5}, "erasures is 5, but must be at most burst"),
        ("staggered-mds", RULE | {"burst": 7}, "burst is 7, but must be at most tau"),
        ("rate-optimal", RULE | {"degree": 4}, "degree is 4, but .* 6 or more"),
        ("rate-optimal", RULE | {"degree": 7}, "degree is 7, but .* even"),
        ("rate-optimal", RULE | {"modulus": 0x83}, "modulus is 131, but .* even"),
        ("rate-optimal", RULE | {"degree": 2000}, "to 1,024"),
        ("rate-optimal", RULE | {"tau": 70}, "tau is 70, but .* limits"),
        ("rate-optimal", RULE | {"n": 8}, "n = 9"),
        ("staggered-mds", RULE | {"degree": 1}, "2 or more"),
        ("burst", RULE, "this kind has 1"),
        ("embedded", {"generator": ROWS, "offsets": [0, 2, 1]}, "must not fall"),
        ("embedded", {"generator": ROWS, "offsets": [1, 2, 3]}, "the first 0"),
        ("embedded", {"generator": ROWS, "offsets": []}, "must be 3 values"),
        ("embedded", {"generator": ROWS[::-1]}, "before its slot"),
        ("embedded", {"generator": ROWS[:2]}, "one length"),
        ("embedded", {"generator": []}, "2 to 256 rows"),
        ("embedded", {"generator": [[1], [2]]}, "degree is missing"),
    ],
)
def test_bad_keys_are_named(kind, keys, words):
    with pytest.raises(streamsim.InputError, match=words):
        streamsim.make_code(kind, **keys)
