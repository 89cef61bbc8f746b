"""A link can still be run by hand, with the calls of the last release."""

from numpy.testing import assert_array_equal

from tests.downlink.links import link


def test_the_released_steps_give_what_the_link_transmits():
    made = link(precoder="rzf", feedback="lloyd", feedback_bits=2)
    ((setup,),), csi = made.groups([0]), made.csi
    (sent,) = made.transmit(setup, 10.0)
    number, channels, _ = draw = next(setup.draws(csi.settings.realizations))
    heard = csi.observe(setup, draw, pilots=csi.pilots(setup, 10.0), power=10.0)
    belief = csi.feed_back(heard=heard, estimate=csi.estimate(heard=heard))
    assert_array_equal(channels, sent.channels)
    assert_array_equal(made.precode(setup, 10.0, belief, number).precoder, sent.result.precoder)
    assert csi.bits_used(10.0) == csi.codec(10.0).bits == 2
    assert csi.feedback_calibration(10.0) is None
    assert made.csi is csi and made.seconds == made.precoding.seconds
