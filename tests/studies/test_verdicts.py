"""The one rule for all claims."""

import numpy as np
import pytest
from hypothesis import given, strategies as st

from qiskit_loadforecast._progress import log, warning_once
from qiskit_loadforecast.studies import Claim
from qiskit_loadforecast.studies._verdicts import about_other_data, all_hold, is_lower, is_lowest, ranking

scores = st.lists(st.floats(0, 10), min_size=3, max_size=6)


@pytest.mark.parametrize(
    ("ours", "theirs", "outcome"),
    [
        ([1.0, 1.1, 1.2], [1.3, 1.4, 9.0], True),
        ([1.3, 1.4, 9.0], [1.0, 1.1, 1.2], False),
        ([1.54, 1.57, 2.23], [1.58, 1.60, 1.62], None),  # The better median, within the spread.
        ([1.0, 1.1, 1.3], [1.3, 1.4, 1.5], None),  # The ranges touch.
        ([1.0, 1.0, 1.0], [1.0, 1.0, 1.0], False),
        ([1.70, 1.73, 1.80], 1.99, True),
        ([1.70, 1.73, 1.80], 1.75, None),
        (1191, 1331, True),
        (1331, 1331, False),
        ([1.0], [5.0, 6.0, 7.0], None),
        ([5.0, 6.0, 7.0], [1.0, 2.0], None),
        ([1.0, np.nan, 1.0], 0.5, None),
    ],
)
def test_a_lead_counts_only_beyond_the_seeds_spread(ours, theirs, outcome):
    assert is_lower(ours, theirs) is outcome


@given(scores, scores, st.floats(0, 10))
def test_a_further_seed_never_settles_or_reverses_a_verdict(ours, theirs, further):
    before = is_lower(ours, theirs)
    assert (before is True) == (max(ours) < min(theirs))
    assert is_lower([*ours, further], theirs) in (before, None)


def test_equal_models_are_seldom_told_apart():
    draws = np.random.default_rng(0).normal(size=(4000, 2, 3))
    assert np.mean([is_lower(*pair) is True for pair in draws]) == pytest.approx(1 / 20, abs=0.01)


def test_a_claim_of_several_parts():
    assert [all_hold(parts) for parts in ([True, True], [True, None], [None, False, True])] == [
        True,
        None,
        False,
    ]
    scores = {"a": [1, 2, 3], "b": [2.5, 4, 5], "c": [6, 7, 8]}
    assert [is_lowest(model, scores) for model in scores] == [None, None, False]
    assert is_lowest("a", {**scores, "b": 3.5}) is True
    assert ranking({"b": [2.5, 4, 5], "a": 3}, 1) == "a 3.0, b 4.0 (2.5-5.0)"


def test_a_claim_has_three_outcomes_and_keeps_held():
    claims = [
        Claim("It wins.", True, "Why."),
        Claim("It wins.", False, "Why."),
        about_other_data("m is 7.", "Why."),
    ]
    assert [claim.held for claim in claims] == [True, False, None]
    assert [claim.verdict for claim in claims] == ["held", "did not hold", "inconclusive"]
    assert str(claims[2]).startswith("Inconclusive: m is 7.")


def test_a_study_gives_each_kind_of_warning_once(caplog):
    with warning_once(by_kind=True):
        for count in (61, 58):
            log.warning("%d forecasts follow a change.", count)
            log.warning("%s", f"Another matter, {count}.")
    assert caplog.messages == [
        "61 forecasts follow a change.",
        "Another matter, 61.",
        "Another matter, 58.",
        "Other fits gave such warnings too. These are not shown: 1 in all.",
    ]
