import os

from domains import DOMAINS, claim_domain


def test_a_domain_that_is_held_is_not_given_out_again():
    (first, a), (second, b) = claim_domain(), claim_domain()
    with a, b:
        held = {int(os.environ['ROS_DOMAIN_ID']), first, second}
    assert len(held) == 3 and held <= set(DOMAINS)
