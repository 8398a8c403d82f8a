"""Plain arrays take a short way into a `Channel`, which must end where the long way does."""

import numpy as np
import pytest

import twr

GOOD = np.array([1.0, 0.0, 5e-324, 1.7e308])


@pytest.mark.parametrize(
    "link",
    [
        GOOD,
        GOOD[::-1],
        GOOD.astype(">f8"),
        np.array([1, -0.0, 2, 3]),
        np.array([1, 0, 0.1, 3], np.float32),
        np.arange(4),
    ],
)
def test_an_array_gives_what_its_list_does(link):
    channel = twr.Channel(GOOD, link)
    assert channel.up2.tolist() == link.tolist()
    assert channel.up2.dtype == np.float64
    assert not channel.up2.flags.writeable
    assert not np.shares_memory(channel.up2, link)


@pytest.mark.parametrize("place", range(4))
@pytest.mark.parametrize("bad", [np.nan, -np.nan, np.inf, -np.inf, -1.0, -5e-324])
def test_a_bad_gain_is_named(bad, place):
    links = np.ones((4, 19))
    links[place, 17] = bad
    name = ("up1", "up2", "down1", "down2")[place]
    with pytest.raises(ValueError, match=rf"finite and non-negative, but {name}\[17\] is"):
        twr.Channel(*links)


@pytest.mark.parametrize(
    ("up1", "up2", "message"),
    [
        (GOOD, GOOD[:3], "same length"),
        (GOOD, GOOD[:1], "same length"),
        (GOOD[:0], GOOD[:0], "up1 is empty"),
        (GOOD, GOOD > 0, "real numbers"),
        (GOOD, GOOD + 1j, "complex"),
        (GOOD, np.ma.masked_equal(GOOD, 0), "masked"),
    ],
)
def test_other_faults_keep_their_messages(up1, up2, message):
    with pytest.raises(ValueError, match=message):
        twr.Channel(up1, up2)
