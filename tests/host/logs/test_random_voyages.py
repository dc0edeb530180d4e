"""A quick set of tools/random_voyages.py, and proof that its properties can fail."""

from collections import Counter

import pytest

from bowwatch_node.log import recovery
from tools.random_voyages import Broken, sail


def test_no_false_all_clear_and_no_false_alarm():
    counts = Counter()
    for seed in range(100):
        sail(seed, counts)
    for event in ("trip", "damage_card", "change_card", "broken sync", "report checked"):
        assert counts[event] >= 10


@pytest.mark.parametrize(
    ("target", "stand_in", "words"),
    [
        ((recovery._Reading, "doubt_at_end"), lambda reading: 0, "green after a hit"),
        ((recovery._Reading, "doubt_at_end"), lambda reading: 1, "on an ordinary trip"),
        (("bowwatch.logs.gaps._account",), lambda runs, ledger: None, "clear after a hit"),
    ],
)
def test_a_seeded_fault_is_found(monkeypatch, target, stand_in, words):
    monkeypatch.setattr(*target, stand_in)
    with pytest.raises(Broken, match=words):
        for seed in range(100):
            sail(seed, Counter())
