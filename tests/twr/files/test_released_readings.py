"""Names and flags on which the first release and later rules could differ."""

import json

import numpy as np
import pytest

import twr

A, B = [1.37, 2.91, 0.43, 5.17, 3.3], [0.71, 4.13, 2.29, 1.9, 0.57]


def table(header, *columns, sep=","):
    lines = [header.split(","), *zip(*columns, strict=True)]
    return "".join(sep.join(map(str, line)) + "\n" for line in lines)


def gains(path, **options):
    channel = twr.load(path, **options)
    return [channel.up1.tolist(), channel.up2.tolist()]


def selected(save, header, **options):
    up1, up2 = header.split(",")
    return gains(save(table(header, A, B)), up1=up1, up2=up2, **options)


@pytest.mark.parametrize("name", ["amp#_gain", "Amp#Gain", "gain_amp#", "up#_amp1_gain", "|h#|^2"])
def test_a_name_of_a_power_gain_is_read_as_one(save, name):
    assert selected(save, f"{name.replace('#', '1')},{name.replace('#', '2')}") == [A, B]


@pytest.mark.parametrize("header", ["up1_gain_amp,up2_gain_amp", "a_mag,b_mag", "amp1,amp2"])
def test_a_name_of_an_amplitude_is_read_as_one(save, header):
    np.testing.assert_array_equal(selected(save, header), np.square([A, B]))


@pytest.mark.parametrize(
    "name", ["amp_gain_#", "abs_gain#", "snr#_5mv", "up#_mag_power", "gain_db_to_lin_#"]
)
def test_a_name_whose_words_conflict_needs_units(save, name):
    header = f"{name.replace('#', '1')},{name.replace('#', '2')}"
    with pytest.raises(ValueError, match="speak for different units"):
        selected(save, header)
    assert selected(save, header, units="power") == [A, B]
    np.testing.assert_array_equal(selected(save, header, units="amplitude"), np.square([A, B]))


@pytest.mark.parametrize("sep", [",", ";", "\t", " ", "|"])
@pytest.mark.parametrize("flag", ["*", "!", "--", "@"])
def test_every_row_may_have_a_flag(save, flag, sep):
    flags = [flag] * len(A)
    for title in ("", "Run 3\n"):
        for first in ("flag", "f1", flag):
            assert gains(save(title + table(f"{first},up1,up2", flags, A, B, sep=sep))) == [A, B]
    bare = save(table("", flags, A, B, sep=sep))
    assert gains(bare, up1="column2", up2="column3") == [A, B]


@pytest.mark.parametrize("mark", ["*", "!", "--", "@"])
def test_comments_with_numbers_may_outnumber_the_data(save, mark):
    text = f"{mark} 10 20\n" * 9 + table("up1,up2", A, B, sep=" ")
    assert gains(save(text)) == [A, B]


@pytest.mark.parametrize("header", ["i1,q1", "r,i", "I,Q", "a_i,a_q", "h1_r,h1_i"])
def test_selectors_take_a_pair_apart(save, header):
    assert selected(save, header) == [A, B]
    assert gains("gains.csv", up1="column1", up2="column2") == [A, B]


@pytest.mark.parametrize("header", ["re,im", "ReH1,ImH1", "h1_re,h1_im"])
def test_a_real_part_is_read_alone_only_with_units(save, header):
    with pytest.raises(ValueError, match="lacks its other part"):
        selected(save, header)
    assert selected(save, header, units="power") == [A, B]


def test_a_pair_inside_a_struct_is_taken_apart(save):
    path = save(json.dumps({"s": {"r": A, "i": B}}), "gains.json")
    assert gains(path, up1="s.r", up2="s.i") == [A, B]


def test_other_pairs_stay_joined(save):
    path = save(table("i1,q1,x_re,x_im", A, B, B, A))
    np.testing.assert_allclose(gains(path, up1="i1", up2="x"), [A, np.hypot(A, B) ** 2])
