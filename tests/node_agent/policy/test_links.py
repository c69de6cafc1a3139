from random import Random
from statistics import fmean

import pytest

from node_agent.policy.links import GOOD_DELIVERY, expected_sendings, fit_prior, is_usable, is_weak


def test_links_that_differ_only_by_chance_all_get_the_mean():
    prior = fit_prior([4 / 10, 5 / 10, 6 / 10], 10)
    assert prior.estimate(0.4) == prior.estimate(0.6) == pytest.approx(0.5)


def test_links_that_truly_differ_keep_their_ratios():
    prior = fit_prior([0.1, 0.9], 1_000)
    assert (prior.estimate(0.1), prior.estimate(0.9)) == pytest.approx((0.1, 0.9), abs=0.001)


@pytest.mark.parametrize("ratios", [[], [1.0], [1.0, 1.0]])
def test_without_a_loss_a_link_is_perfect(ratios):
    assert fit_prior(ratios, 3).estimate(1.0) == 1.0


def test_the_estimate_is_nearer_the_truth_than_the_ratio():
    dice = Random(1)
    truths = [dice.uniform(0.4, 0.8) for _ in range(500)]
    ratios = [sum(dice.random() < truth for _ in range(10)) / 10 for truth in truths]
    prior = fit_prior(ratios, 10)

    def error(estimate):
        return fmean((estimate(ratio) - truth) ** 2 for ratio, truth in zip(ratios, truths, strict=True))

    assert error(prior.estimate) < error(float) / 2


def test_the_thresholds():
    assert is_usable(0.1) and not is_usable(0.09)
    assert is_weak(0.38**2) and not is_weak(0.39**2) and not is_weak(GOOD_DELIVERY**2)
    assert is_weak(0.1 * 1.0)


def test_a_mac_also_repeats_a_frame_whose_acknowledgement_was_lost():
    assert expected_sendings(0.5, 0.25, mac_acks=False) == 3
    assert expected_sendings(0.5, 0.25, mac_acks=True) == 8
