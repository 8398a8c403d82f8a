"""Files that the first release read rightly, and in which nothing contradicts that reading.

These tests use only released names, and they pass with the first release too.
"""

import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.io import savemat

import twr

K = np.arange(12)
G = np.random.default_rng(3).exponential(size=(2, 12)).round(3)
LINKS = {"up1": G[0], "up2": G[1]}
LISTS = {name: gains.tolist() for name, gains in LINKS.items()}
AB = {"up1": "a", "up2": "b"}


def text(columns, above="", sep=",", header=True):
    return above + pd.DataFrame(columns).to_csv(sep=sep, header=header, index=False)


def check(path, expected=G, **options):
    channel = twr.load(path, **options)
    found = [channel.up1, channel.up2, channel.down1, channel.down2]
    assert getattr(channel, "direct12", None) is None
    np.testing.assert_allclose(found, np.resize(expected, np.shape(found)), rtol=1e-12)


@pytest.mark.parametrize(
    "names",
    [
        "h1_abs2,h2_abs2",
        "abs2_a,abs2_b",
        "alice_mag2,bob_mag2",
        "da,db",
        "amp_on,amp_off",
        "real_gain1,real_gain2",
        "ra,rb",
        "absH2,absG2",
        "absHsq,absGsq",
        "abs_h1_2,abs_h2_2",
        "with_amp_1,with_amp_2",
        "US,SC",
        "snr1_at_20dBm,snr2_at_20dBm",
        "g1_time0,g2_time0",
        "PAR1,PAR2",
        "lin_from_dB_a,lin_from_dB_b",
    ],
)
def test_selected_power_gains(save, names):
    up1, up2 = names.split(",")
    check(save(text({up1: G[0], up2: G[1]})), up1=up1, up2=up2)


@pytest.mark.parametrize("sep", ", \t")
@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize(
    "comment",
    ["snr=20dB", "K=3dB", "SNR (dB),20", "Tx amplitude 0.5 V", "Amplitude calibration on"],
)
def test_a_setting_in_a_comment(save, comment, header, sep):
    check(save(text(LINKS, f"# {comment}\n", sep, header)))


BEFORE = {
    "resource blocks": {"rb": K // 4, "subcarrier": K % 4},
    "bands": {"band": np.where(K < 6, "lower", "upper"), "k": K % 6},
    "rounded frequencies": {"subcarrier": K, "freq_GHz": 2.412 + K // 3 / 1000},
    "grades": {"quality": ["good", "poor"] * 5 + ["good", "average"]},
    "counts of trials": {"trials": [9, 4, 7, 4, 12, 9, 3, 8, 7, 7, 5, 6]},
    "a setting that alternates": {"agc": 1 + K % 2},
    "flags among numbers": {"pilot": ["0", "*", "0"] * 4},
    "a dash for the DC subcarrier": {"subcarrier": [*range(-6, 0), "--", *range(1, 6)]},
    "two series of labels": {"tone": [f"{side}{k}" for side in "LU" for k in range(6)]},
    "hexadecimal numbers": {"index": list(map(hex, K))},
    "sides of the band": {"side": np.where(K < 6, "lower", "upper")},
}
BEHIND = {
    "times": {"time": K / 50},
    "delays": {"delay": G[0] + G[1]},
    "resource elements": {"re": K % 6},
    "flags called drop": {"drop": [0, 1, 0, 0, 0, 1, 1, 0, 0, 0, 0, 1]},
    "flags called direct": {"direct": K % 2},
    "notes called direct": {"direct": ["blocked"] * 12},
    "one list": {"position": ["[1, 2, 3]"] * 12},
}


@pytest.mark.parametrize("name", BEFORE | BEHIND)
def test_a_column_that_describes_the_subcarriers(save, name):
    before, behind = BEFORE.get(name, {}), BEHIND.get(name, {})
    check(save(text(before | LINKS | behind)))
    check(save(text(before | {"a": G[0], "b": G[1]} | behind)), **AB)


@pytest.mark.parametrize(
    "words",
    [
        "EPA delay profile",
        "Tap powers (dB): 0 -3 -6",
        "Power delay profile (dB): [0 -3 -6]",
        "Plot in dB with plot_gains.m",
        "CIR length = 8",
        "gains, not in dB",
        "SNR (dB): 10 to 30",
        "SNR (dB) was 20",
        "Rayleigh amplitudes, path loss 3.5",
        "multiply by 10 log10 to get values in dB",
    ],
)
def test_words_about_the_setup(save, words):
    check(save(f"# {words}\n{text(LINKS)}# {words}\n"))
    check(save(json.dumps({"description": words} | LISTS), "gains.json"))


@pytest.mark.parametrize("name", ["H_abs2", "Habs_2", "measurement", "subcarriers", "snr_10dB"])
def test_the_name_of_a_matrix_or_a_struct(tmp_path, name):
    savemat(tmp_path / "gains.mat", {name: LINKS if name == "snr_10dB" else G.T})
    check(tmp_path / "gains.mat")


@pytest.mark.parametrize(
    ("names", "options"),
    [
        ("h1_re,h1_imag,h2_real,h2_im", {}),
        ("h1_re,h1_im,h2_re,h2_im,h1_r", {"up1": "h1", "up2": "h2"}),
        ("amp1_re,amp1_im,H2r_re,H2r_im", {"up1": "amp1", "up2": "H2r"}),
    ],
)
def test_parts_of_complex_numbers(save, names, options):
    columns = dict(zip(names.split(","), [G[0], G[1], G[1], -G[1], K], strict=False))
    check(save(text(columns)), [G[0] ** 2 + G[1] ** 2, 2 * G[1] ** 2], **options)


@pytest.mark.parametrize(
    "others",
    [
        {"history": [{"up1": 1, "up2": 2}, {"up1": 3, "up2": 5}]},
        {"runs": [{"up1": [1, 2], "up2": [3, 5]}]},
        {"schema": "v1", "data": [{"a": 1}, {"a": 2}]},
        {"power": {"1": 3, "2": 4}},
        {"direct12": None},
        {"log": [{f"key{k}": k} for k in range(100)]},
    ],
    ids=lambda others: next(iter(others)),
)
def test_metadata_in_json(save, others):
    check(save(json.dumps(others | LISTS), "gains.json"))


@pytest.mark.parametrize("first", ['{"seed": 1}', "<table 1>", "PARENT channel"])
def test_a_title_that_starts_like_another_format(save, first):
    check(save(text(LINKS, f"{first}\n")))


def test_an_empty_row_behind_each_resource_block(save):
    check(save(3 * (text(LINKS, header=False) + "\n")), np.tile(G, 3))


def test_units_overrule_a_word_inside_a_name(save):
    path = save(text({"db_entry_a": G[0], "db_entry_b": G[1]}))
    check(path, up1="db_entry_a", up2="db_entry_b", units="power")


def test_an_empty_row_in_the_middle(save):
    lines = text(LINKS).splitlines()
    check(save("\n".join([*lines[:7], "", *lines[7:]])))


@pytest.mark.parametrize("notes", [[["mean", 1.2]], [["N", 12], ["P", 1], ["noise", 0.1]]])
@pytest.mark.parametrize("first", [1, 2, 11])
def test_notes_beside_a_table(tmp_path, notes, first):
    book = openpyxl.Workbook()
    for row in [list(LINKS), *G.T.tolist()]:
        book.active.append(row)
    book.active["D1"], book.active["E1"] = "Setting", "Value"
    for row, (name, value) in enumerate(notes, first):
        book.active[f"D{row}"], book.active[f"E{row}"] = name, value
    book.save(tmp_path / "gains.xlsx")
    check(tmp_path / "gains.xlsx")


@pytest.mark.parametrize(
    "others",
    [
        {"time": K / 2e7},
        {"trial": K + 1},
        {"seed": K * 37 % 11},
        {"delay": K, "pdp": 0.5**K},
        {"k": K * K % 5},
        {"R": np.fft.ifft(G[0])},
    ],
    ids=lambda others: "-".join(others),
)
def test_a_workspace_whose_lengths_agree_by_chance(tmp_path, others):
    savemat(tmp_path / "gains.mat", LINKS | others | {"a": G[0], "b": G[1]})
    check(tmp_path / "gains.mat")
    check(tmp_path / "gains.mat", **AB)


@pytest.mark.parametrize(
    ("members", "options"),
    [
        ({"columns": ["a", "b"], "index": K.tolist()}, {"up1": "data[:,0]", "up2": "data[:,1]"}),
        ({"columns": ["a", "b"]}, {}),
        ({"terminals": ["Alice", "Bob"]}, {}),
        ({"nodes": [{"x": 1, "y": 2}, {"x": 3, "y": 5}]}, {}),
    ],
)
def test_a_matrix_in_json(save, members, options):
    check(save(json.dumps(members | {"data": G.T.tolist()}), "gains.json"), **options)


def curves(random, count, n):
    """Gains from a formula with whole parameters, as in a lecture."""
    ends = random.integers(1, 12, (2, count))
    if random.random() < 0.5:
        return np.linspace(*ends, n).T
    return ends[0, :, None] * random.choice([0.5, 0.8, 0.9], (count, 1)) ** np.arange(n)


def fades(random, count, n):
    return random.exponential(size=(count, n))


def real_taps(random, count, n):
    return np.abs(np.fft.fft(random.normal(size=(count, 3)), n)) ** 2


@pytest.mark.parametrize("draw", [curves, fades, real_taps])
def test_values_are_not_taken_for_a_size_or_a_summary(save, draw):
    random = np.random.default_rng(0)
    for _ in range(300):
        gains = draw(random, random.choice([2, 4]), random.choice([4, 5, 6, 8, 16])).round(4)
        names = random.choice([["up1", "up2", "down1", "down2"], ["g1", "g2", "h1", "h2"]])
        table = pd.DataFrame(dict(zip(names, gains, strict=False)))
        check(save(table.T.to_csv(header=False)), gains)
        check(save(table.to_csv(index=False)), gains)
