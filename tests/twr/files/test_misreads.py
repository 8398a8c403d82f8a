"""Files that were once misread or refused badly, and further forms of each kind."""

import io
import json
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import twr
from twr.files.allocations import read_allocation

DATA = Path(__file__).parents[2] / "data" / "misread"
EXPECTED = json.loads((DATA / "expected.json").read_text())

RANDOM = np.random.default_rng(7)
H = RANDOM.standard_normal((2, 8, 2)).round(4).view(complex)[..., 0]
G = np.abs(H) ** 2
DB = 10 * np.log10(G)
TAPS = H[:, :3]
SPECTRUM = np.fft.fft(TAPS, 8)
FRAME = pd.DataFrame({"up1": G[0], "up2": G[1]})
K, FREQ = np.arange(8), 2400 + 5 * np.arange(8)
SC = [f"sc{k}" for k in K]
AB = {"up1": "alice", "up2": "bob"}


def rows(*lines, sep=","):
    """A table with these rows."""
    return "".join(
        (line if isinstance(line, str) else sep.join(map(str, line))) + "\n" for line in lines
    )


def columns(header, *vectors, sep=","):
    """A table with these columns, below the text `header`."""
    return rows(*[header] * bool(header), *zip(*vectors, strict=True), sep=sep)


def between(text, line):
    return text.replace("\n", f"\n{line}\n")


def flags_as_options(words):
    return {flag[2:]: value for flag, value in zip(words[::2], words[1::2], strict=True)}


def write(save, content):
    """Save variables as a MAT file, and text under the suffix that fits it."""
    if isinstance(content, dict):
        savemat("gains.mat", content)
        return "gains.mat"
    as_json = content[:1] in ("{", "[") or "```json" in content
    return save(content, "gains.json" if as_json else "gains.txt")


def assert_gains(channel, expected=G):
    np.testing.assert_allclose([channel.up1, channel.up2], expected, rtol=1e-9)
    assert channel.reciprocal


@pytest.mark.parametrize("name", EXPECTED)
def test_each_sample_gives_its_expected_result(run, name):
    case, path = EXPECTED[name], DATA / name
    flags = case.get("flags", [])
    if "refuse" in case:
        message = run(["solve", str(path), "--power", "1", *flags], code=2).stderr
        assert re.search(case["mentions"], message.replace(str(path), ""), re.IGNORECASE)
        assert "damaged" not in message
    elif case.get("command") == "verify":
        selectors = dict(flag.split("=") for flag in flags if "=" in flag)
        found = read_allocation(path, 6, selectors)
        np.testing.assert_allclose(found.powers, [case[p] for p in ("p1", "p2", "pr")])
        assert found.t == case["t"]
    else:
        if name == "sizeline.txt":
            flags = advised(path, {}, "size")
        channel = twr.load(path, **flags_as_options(flags))
        assert_gains(channel, [case["up1"], case["up2"]])


def advised(name, options, cause):
    """The flags that the refusal of a file suggests."""
    with pytest.raises(ValueError, match=f"(?i){cause}") as caught:
        twr.load(name, **options)
    assert "\n" not in str(caught.value)
    match = re.search(r"--up1 (?!and).*", str(caught.value))
    return shlex.split(match[0]) if match else None


def pairs(values, form):
    return [form.format(z.real, z.imag) for z in values]


def as_parts(values):
    return {"re": values.real.tolist(), "im": values.imag.tolist()}


def to_json(frame, **options):
    return frame.to_json(double_precision=15, **options)


PLAIN = columns("up1,up2", *G)
PARTS = (H[0].real, H[0].imag, H[1].real, H[1].imag)
TWO_PORT = {"up1": "S21", "up2": "S12"}
ORIENTS = ("columns", "index", "records", "split", "table", "values")
READ = {
    # Comments, sizes and frames.
    **{f"comment {mark}": between(PLAIN, f"{mark} 50,75") for mark in ("!", "!!", "*", "--", "@")},
    **{
        f"comment {mark} as wide as the table, {sep!r}": between(
            columns(sep.join(["x", "up1", "up2"]), FREQ, *G, sep=sep), sep.join([mark, "50", "75"])
        )
        for mark in ("!", "!ref")
        for sep in ",\t "
    },
    "comment ;": between(columns("", FREQ, *G, sep=" "), "; gamma 50 0"),
    "comment behind data": columns("up1 up2", *G, [f"! tone {k}" for k in K], sep=" "),
    "numbers behind data": columns("", *G, [f"!{k} 50" for k in K], sep=" "),
    "size above the header": "8,2\n" + PLAIN,
    "count alone": "8\n" + columns("", *G, sep=" "),
    "size of three columns": "8 3\n" + columns("", K, *G, sep=" "),
    "size of rows": rows([2, 8], *G, sep=" "),
    "end": "BEGIN CH1\n" + PLAIN + "END CH1\n",
    "end in two words": columns("BEGIN DATA", *G, sep=" ") + "END DATA\n",
    "end from a sheet": PLAIN + "EOF,\n",
    "closing sentence": PLAIN + "Sweep complete\n",
    "fence": "Here they are:\n```csv\n" + PLAIN + "```\nThat took 3 s, I think.\n",
    "fence without a header": "~~~\n" + columns("", *G, sep=" ") + "~~~\n",
    "markdown": "| up1 | up2 |\n|---|:---:|\n" + "".join(f"| {a} | {b} |\n" for a, b in G.T),
    "count of rows": PLAIN + "(8 rows)\n",
    "shape below": columns("up1 up2", K, *G, sep=" ") + "\n[8 rows x 2 columns]\n",
    "json in a fence": f"Here:\n```json\n{to_json(FRAME)}\n```\nThat is all.",
    "an empty comment": columns("#", *G, sep=" "),
    "closing word": PLAIN + "DONE\n",
    "names in a comment": (columns("# alice bob", *G, sep=" "), AB),
    # Labels.
    "magnitude in one word": (columns("Hmag1,absh2", *abs(H)), {"up1": "Hmag1", "up2": "absh2"}),
    "loss": (
        columns("PL_a (dB),Attenuation b [dB]", *-DB + 90),
        {"up1": "PL_a", "up2": "attenuation b", "noise": 1e-9},
    ),
    "loss in a link's name": (columns("up1_loss_db,up2_pathloss_dB", *-DB + 90), {"noise": 1e-9}),
    "loss as a gain": (
        columns("pl1_db,pl2_db", *DB - 90),
        {"up1": "pl1_db", "up2": "pl2_db", "noise": 1e-9},
    ),
    "loss as a ratio": (
        columns("loss1_lin,loss2_lin", *1e9 / G),
        {"up1": "loss1", "up2": "loss2", "noise": 1e-9},
    ),
    "free-space loss": (
        columns("FSPL1_dB,FSPL2_dB", *-DB + 90),
        {"up1": "FSPL1", "up2": "FSPL2", "noise": 1e-9},
    ),
    "loss in a row of units": (
        columns("f,alice,bob\nHz,loss dB,loss dB", FREQ, *-DB + 90),
        AB | {"noise": 1e-9},
    ),
    "volts": (columns("f,alice,bob\nHz,V,V", FREQ, *abs(H)), AB),
    "modulus and root": (columns("Mod(h1),h2_sqrt", *abs(H)), {"up1": "h1", "up2": "h2"}),
    "decibels in full": (columns("alice,bob\ndecibel,decibel", *DB), AB),
    "loss by a flag": (columns("", *-DB), {"units": "loss-db"}),
    "magnitude": (columns("alice_mag,abs(bob)", *abs(H)), AB),
    "amplitude": ({"aliceAmplitude": abs(H[0]), "bobMagnitude": abs(H[1])}, AB),
    "squared magnitude": (columns("|alice|^2,bob_mag_sq", *G), AB),
    "magnitude in dB": (columns("alice magnitude (dB),|bob| dB", *DB), AB),
    "a setting in dB": "SNR in dB = 10\nNoise (dB),3\n" + PLAIN,
    "touchstone in dB": (
        columns("! VNA\n# GHz S DB R 50", FREQ, K, K, DB[0], K, DB[1], K, K, K, sep=" "),
        TWO_PORT,
    ),
    "touchstone by place": (
        columns("# Hz S MA R 50", FREQ, K, K, abs(H[0]), K, abs(H[1]), K, K, K, sep=" "),
        {"up1": "column4", "up2": "column6"},
    ),
    "touchstone in parts": (
        columns("# hz s ri r 50\n! f S11 S21", FREQ, K, K, *PARTS, K, K, sep="\t"),
        TWO_PORT,
    ),
    "units under any names": (columns("f\talice\tbob\n[GHz]\t[dB]\t[dB]", FREQ, *DB, sep="\t"), AB),
    "units beside other words": (columns("point,alice,bob\ncount,dB,dB", K, *DB), AB),
    "units in a comment": (columns("freq alice bob\n# MHz dB dB", FREQ, *DB, sep=" "), AB),
    "units without names": columns("MHz,dB,dB", FREQ, *DB),
    # Workspaces.
    "coefficients beside gains": {"h1": H[0] * 1e-5, "h2": H[1] * 2e-5, "g1": G[0], "g2": G[1]},
    "amplitudes beside gains": {"h1": abs(H[0]) / 9, "h2": abs(H[1]) / 9, "g1": G[0], "g2": G[1]},
    "coefficients beside dB": {"h1": H[0] / 9, "h2": H[1] / 9, "g1_db": DB[0], "g2_db": DB[1]},
    "rounded coefficients": columns("h1,h2,g1,g2", *(H / 7).round(4), *G),
    "a spectrum beside its taps": (
        {"a": TAPS[0], "b": TAPS[1], "h1": H[0], "h2": H[1], "tau": K[:3]},
        {},
    ),
    "a group delay": columns("freq,delay_ns,up1,up2", FREQ, G[0] + G[1], *G),
    # Forms of tables.
    **{f"pandas {orient}": to_json(FRAME, orient=orient) for orient in ORIENTS},
    **{f"unnamed {o}": to_json(pd.DataFrame(G.T), orient=o) for o in ORIENTS if o != "table"},
    "pandas in any order": to_json(FRAME[::-1]),
    "pandas lines": to_json(FRAME, orient="records", lines=True),
    "pandas by frequency": to_json(FRAME.set_index(FREQ + 0.5)),
    "pandas by label": to_json(FRAME.set_axis(SC), orient="index"),
    "pandas transposed": to_json(FRAME.T),
    "pandas transposed and split": to_json(FRAME.T, orient="split"),
    "parts as fields": json.dumps({"h1": as_parts(H[0]), "h2": as_parts(H[1])}),
    "parts of each value": json.dumps(
        {f"h{k + 1}": [{"real": z.real, "imag": z.imag} for z in H[k]] for k in (0, 1)}
    ),
    "parts of a matrix": json.dumps(as_parts(H)),
    "parts in a struct": {"h1": as_parts(H[0]), "h2": as_parts(H[1])},
    "complex strings": json.dumps({"h1": list(map(str, H[0])), "h2": list(map(str, H[1]))}),
    "parts before the name": columns("ReH1,ImH1,reh2,imh2", *PARTS),
    "parts behind the name": (columns("aliceReal,aliceImag,bob (Re),bob (Im)", *PARTS), AB),
    "parts as letters": (columns("h1_I,h1_Q,h2_r,h2_i", *PARTS), {}),
    "parts in phase and quadrature": columns(
        "h1 inphase,h1 quadrature,h2 inphase,h2 quadrature", *PARTS
    ),
    "parts in a second row": columns("h1,h1,h2,h2\nre,im,re,im", *PARTS),
    "c++ in json": json.dumps({f"h{k + 1}": pairs(H[k], "({},{})") for k in (0, 1)}),
    "parts as leading letters": (columns("I_a,Q_a,I_b,Q_b", *PARTS), {"up1": "a", "up2": "b"}),
    "coefficients with their noise": (
        {"h1": H[0] * 1e-5, "h2": H[1] * 1e-5, "snr1": G[0], "snr2": G[1]},
        {"noise": 1e-10},
    ),
    "c++ with commas": columns("h1,h2", *(pairs(h, "({},{})") for h in H)),
    "c++ with an index": columns("", K, *(pairs(h, "({:e}, {:e})") for h in H), sep="\t"),
    "c++ in quotes": columns("h1;h2", *(pairs(h, '"({},{})"') for h in H), sep=";"),
    "named rows": (rows(["Alice", *G[0]], ["Eve", *K], ["Bob", *G[1]], sep=" "), AB),
    "named rows below a header": (rows(["user", *SC], ["bob", *G[1]], ["alice", *G[0]]), AB),
    "named rows with units": (rows(["alice", "dB", *DB[0]], ["bob", "dB", *DB[1]]), AB),
    "many named rows": (
        rows(*([name, *G[k % 2]] for k, name in enumerate(["alice", "bob", *"abcdefghijkl"]))),
        AB,
    ),
    "rows from pandas": FRAME.T.to_csv(),
    "unnamed rows from pandas": pd.DataFrame(G).to_csv(),
    "unnamed rows below a header": rows(SC, *G),
    "r sorted": columns('"up1" "up2"', [f'"{k}"' for k in (9, 3, 14, 1, 2, 30, 7, 8)], *G, sep=" "),
    "r labels": (columns('"alice" "bob"', [f'"{k}"' for k in SC], *G, sep=" "), AB),
    "r filtered and unnamed": columns('"","V1","V2"', [2, 3, 5, 8, 9, 11, 12, 20], *G),
    "r matrix": columns('"V1" "V2"', K + 1, *G, sep=" "),
    "matlab's names": columns("Var1,Var2", *G),
    "labelled rows without a header": columns("", SC, *G),
    "a dc row": columns("k,up1,up2", [-4, -3, -2, -1, "DC", 1, 2, 3], *G),
    "rounded frequencies": columns("freq,up1,up2", [5.1, 5.1, 5.1, 5.2, 5.2, 5.3, 5.3, 5.3], *G),
    "two bands": columns("freq,sc,up1,up2", FREQ, K % 4, *G),
    "a time for each frequency": columns("time,freq,up1,up2", K, FREQ, *G),
    "a user for each subcarrier": columns("subcarrier,user,up1,up2", K, K % 3, *G),
    "a short cycle behind the links": columns("up1,up2,mcs", *G, K % 4),
    "resource blocks": columns("prb,up1,up2", K // 4, *G),
    "a time beside named links": columns("time,up1,up2", K / 9, *G),
    "a user behind named links": columns("up1,up2,user", *G, [1, 2, 2, 1, 1, 2, 1, 2]),
    "a delay that does not rise": columns("up1,up2,delay_ns", *G, G[0] + G[1]),
    "flags that look like comments": columns("flag,up1,up2", ["*", "ok", "!", "--"] * 2, *G),
    "flags with words": columns("flag,up1,up2", ["!weak", "ok", "@home", "ok"] * 2, *G),
    "a flag on every row": columns("flag,up1,up2", ["*"] * 8, *G),
    "a flag behind the links": columns("up1 up2 flag", *G, ["ok", "!"] * 4, sep=" "),
    "a flag behind the links of every row": columns("up1 up2 flag", *G, ["!"] * 8, sep=" "),
    "a tag behind a tab": columns("up1\tup2\ttag", *G, ["ok", "#weak tone"] * 4, sep="\t"),
    "a flag before the links": columns("k flag up1 up2", K, ["!", "ok"] * 4, *G, sep=" "),
    "a flag on the last row": columns("tone flag up1 up2", SC, ["ok"] * 7 + ["!"], *G, sep=" "),
    "comments behind some rows": columns("up1 up2", *G, ["", "! weak"] * 4, sep=" "),
    "a title above an index": columns("Channel gains", K, *G, sep=" "),
    "a note on the table": columns("up1,up2,note", *G, ["mean of 100 packets"] + [""] * 7),
    "a comment as wide as the title": "Office on Monday\n"
    + between(columns("", *G, sep=" "), "! 5 7"),
    "taps behind the links": columns("freq,g1,g2,delay,pdp", FREQ, *G, K, G[0] ** 3),
    "delays of other vectors": {"h1": H[0], "h2": H[1], "tau": K, "taps": H[0] ** 3},
    "flags below a size": columns("8 2\nflag up1 up2", ["*", "ok"] * 4, *G, sep=" "),
    "subbands": columns("subband,up1,up2", K // 4, *G),
    "falling rounded frequencies": columns("f,up1,up2", [3, 3, 3, 2, 2, 1, 1, 1], *G),
    "a note on a subcarrier": columns("up1,up2,note", *G, ["max"] + [""] * 6 + ["below average"]),
    "a remark on a symbol": PLAIN.replace(f"\n{G[0, 4]}", f"\n# symbol 3 was lost\n{G[0, 4]}"),
    **{
        title: f"# {title}\n{PLAIN}"
        for title in (
            "generated from the impulse response of TDL-A",
            "exponential power delay profile",
            "K-factor (dB): 6 (Rician)",
            "SNR [dB] = 10 at the relay",
        )
    },
    "a noise for each subcarrier": {
        **{f"h{k + 1}": H[k] * np.sqrt(1 + K) for k in (0, 1)},
        **{f"g{k + 1}": G[k] for k in (0, 1)},
    },
    "a noise for each link and subcarrier": {
        **{"h1": H[0] * np.sqrt(1 + K), "n1": 1 + K, "g1": G[0]},
        **{"h2": H[1] * 10 ** (-K / 20), "n2_db": -K, "g2": G[1]},
    },
    "magnitudes in a comment": columns("# |H1| |H2|", *abs(H), sep=" "),
    "a ratio of voltages": (columns("alice (V/V),bob (V/V)", *abs(H)), AB),
    "r's modulus": (columns("Mod.h1.,Mod.h2.", *abs(H)), {"up1": "Mod.h1.", "up2": "Mod.h2."}),
    "numbered magnitudes": (
        columns("ch_mag1,ch_mag2", *abs(H)),
        {"up1": "ch_mag1", "up2": "ch_mag2"},
    ),
    "loss in one word": (
        columns("pldb1,pldb2", *90 - DB),
        {"up1": "pldb1", "up2": "pldb2", "noise": 1e-9},
    ),
    "a record for each link": json.dumps(
        [{"link": f"up{k + 1}"} | dict(zip(SC, G[k], strict=True)) for k in (0, 1)]
    ),
    "a list beside the links": columns("up1,up2,taps", *G, ['"[1, 2, 3]"'] * 8),
}


@pytest.mark.parametrize("case", READ.values(), ids=READ)
def test_is_read_rightly(save, case):
    content, options = case if isinstance(case, tuple) else (case, {})
    assert_gains(twr.load(write(save, content), **options))


def with_row(first=(), last=()):
    return [[*first[k : k + 1], *G[k], *last[k : k + 1]] for k in (0, 1)]


MEANS = G.mean(axis=1).round(4)
TWICE = np.hstack([G, G[:, ::-1] * 3])
MIXED = np.stack([G, G[:, ::-1] * 3], axis=-1).reshape(2, -1)
FROM_SPECTRUM = np.abs(SPECTRUM) ** 2
PADDED = np.fft.ifft(SPECTRUM)
CSI = RANDOM.standard_normal((40, 8, 2, 2)).view(complex)[..., 0]
LOSSES = {"up1": [88.1, 91.6], "up2": [91.4, 87.2]}
# For each file: the cause that is named, and the gains that the advice gives, if it has flags.
REFUSED = {
    "size": (columns("8 2", *G, sep=" "), "size", G),
    "size the other way": (columns("2,8", *G), "size", G),
    "count before each row": (rows(*with_row(first=[8, 8])), "size", G),
    "size below": (columns("", *G, sep=" ") + "8 2\n", "size", G),
    "count and noise": (columns("8 0.001", *G, sep=" "), "size", G),
    "mean and deviation": (PLAIN + rows(MEANS, G.std(axis=1)), "mean", G),
    "median": (PLAIN + rows(np.median(G, axis=1)), "median", G),
    "maximum": (columns("", *with_row(last=G.max(axis=1))), "maximum", G),
    "minimum and maximum": (PLAIN + rows(G.min(axis=1), G.max(axis=1)), "minimum", G),
    "summary by a note": (
        columns("up1,up2,note", *with_row(last=[1.5, 2.5]), [""] * 8 + ["average of all"]),
        "average of all",
        G,
    ),
    "summary by a comment": (PLAIN + "# mean\n1.5,2.5\n", "row 10.*summary", G),
    "summary by a comment behind it": (PLAIN + "1.5,2.5 # mean\n", "row 10.*mean", None),
    "size above two rows": (columns("2 2", *G[:, :2], sep=" "), "size", G[:, :2]),
    "size above two short links": (rows([2, 5], *G[:, :5], sep=" "), "two rows", None),
    "size above three rows": (columns("3 2", *G[:, :3], sep=" "), "size", G[:, :3]),
    "empty rows between blocks": (PLAIN + 2 * ("\n" + columns("", *G * 3)), "empty rows", G),
    "subcarriers named like links": (
        rows([f"h{k}" for k in K], *G),
        "across the columns",
        None,
    ),
    "runs under any name": (columns("day,up1,up2", ["Mo"] * 8 + ["Tu"] * 8, *TWICE), "channels", G),
    "runs in no order": (columns("run,up1,up2", [1, 2, 2, 1, 1, 2, 1, 2], *G), "channels", None),
    "numbers fall again": (columns("x,up1,up2", [*K[::-1]] * 2, *TWICE), "repeat", G),
    **{
        f"taps by {name}": (columns(f"{name},h1,h2", 5 * K, *H), "taps", None)
        for name in ("t_ns", "Normalized delay", "delay_samples", "Delay (nsec)")
    },
    "real gains before the noise": (
        {"g1": G[0], "g2": G[1], "h1": G[0] * 1e-12, "h2": G[1] * 1e-12},
        "another form",
        G,
    ),
    "loss in a struct's name": (
        {"pathloss": {"up1_db": 90 - DB[0], "up2_db": 90 - DB[1]}},
        "--units loss-db",
        None,
    ),
    "loss in a field": (
        json.dumps({"quantity": "path loss", "up1": [83, 84], "up2": [95, 96]}),
        "--units loss-db",
        None,
    ),
    "magnitudes in a struct": (
        {"mag": {"up1": abs(H[0]), "up2": abs(H[1])}},
        "--units amplitude",
        None,
    ),
    "units above the names": (columns("Hz,dB,dB\nf,up1,up2", FREQ, *DB + 40), "--units db", None),
    "a short option line": (columns("# MHz MA", FREQ, *abs(H), sep=" "), "touchstone", None),
    "a pair among others": (columns("lat,lon,chanA,chanB", *G[::-1] + 1, *G), "not clear", G),
    "no pair among three": (columns("temp,alice,bob", G[1] + 20, *G), "not clear", None),
    "size above an index": ("8 2 0\n" + columns("", K, *G, sep=" "), "size", G),
    "size of complex numbers": (columns("8 2", *H, sep=" "), "size", G),
    "size of rounded numbers": (columns("8 2", *G.round(1), sep=" "), "size", G.round(1)),
    "mean of coefficients": (rows(*([*h, h.mean()] for h in H)), "mean", G),
    "mean before the logarithm": (
        columns("up1_db,up2_db", *10 * np.log10(with_row(last=MEANS))),
        "mean",
        G,
    ),
    "positions": (columns("position,up1,up2", ["A"] * 8 + ["B"] * 8, *TWICE), "channels", G),
    "links one below the other": (
        columns("link,k,gain", ["up1"] * 8 + ["up2"] * 8, [*K, *K], G.ravel()),
        "repeat",
        None,
    ),
    "taps beside frequencies": (
        {"h1": TAPS[0], "h2": TAPS[1], "a": H[0], "b": H[1], "f": FREQ},
        "taps",
        G,
    ),
    "parts as pairs": (
        json.dumps({f"h{k + 1}": np.c_[H[k].real, H[k].imag].tolist() for k in (0, 1)}),
        "h1_re",
        None,
    ),
    "wrong size": ("9\n" + columns("", *G), "size that the 8 rows", None),
    "distance": (rows(*with_row(first=[240, 180])), "distance", G),
    "mean in a row": (rows(*with_row(last=MEANS)), "mean", G),
    "sum below": (columns("up1,up2", *with_row(last=G.sum(axis=1))), "sum", G),
    "mean in a matrix": ({"G": np.array(with_row(last=MEANS))}, "mean", G),
    "labelled extras": (
        rows(["link", "d", *SC, "avg"], *([f"up{k + 1}", 2.5, *G[k], 1.5] for k in (0, 1))),
        "'d'",
        G,
    ),
    "extra among numbers": (
        rows(["link", *FREQ, "mean"], *([f"up{k + 1}", *G[k], 1.5] for k in (0, 1))),
        "mean",
        G,
    ),
    "extra in named rows": (
        rows(["who", "height", *SC], ["Ann", 2.5, *G[0]], ["Ben", 1.5, *G[1]]),
        "height",
        G,
    ),
    "extra in a comment": (rows(["# distance", *SC], *with_row(first=[2.5, 1.5])), "distance", G),
    "labelled first row": (
        columns("sc,up1,up2", ["dist", *K], *with_row(first=[2.5, 1.5])),
        "dist",
        G,
    ),
    "labelled key": (to_json(pd.concat([FRAME, FRAME.agg(["max"])])), "max", G),
    "distance columns": (columns("", *G, [240] * 8, [180] * 8), "distance", G),
    "mean column": (columns("", *G, G.mean(axis=0), [2.5] * 8), "mean", G),
    "numbers start again": (columns("k,up1,up2", [*K, *K], *TWICE), "repeat", G),
    "frequencies start again": (
        columns("Freq (MHz),alice,bob", [*FREQ, *FREQ], *TWICE),
        "repeat",
        G,
    ),
    "under any name": (columns("Träger,up1,up2", [*K, *K], *TWICE), "repeat", G),
    "unnamed": (columns("", [*K, *K], *TWICE), "repeat", G),
    "unnamed runs": (columns("", np.repeat([1, 2], 8), [*K, *K], *TWICE), "run|repeat", G),
    "interleaved": (columns("sc,port,up1,up2", K.repeat(2), [1, 2] * 8, *MIXED), "repeat", G),
    "labels start again": (columns("id,up1,up2", SC * 2, *TWICE), "repeat", G),
    "runs in records": (
        to_json(
            pd.DataFrame({"run": ["a"] * 8 + ["b"] * 8, "g1": TWICE[0], "g2": TWICE[1]}),
            orient="records",
        ),
        "channels",
        G,
    ),
    "appended": (columns("# up1 up2", *G, sep=" ") * 2, "row 10.*channels", None),
    "numbered blocks": (columns("# run 1", *G) + columns("# run 2", *G), "channels", None),
    "data after the end": (PLAIN + "END\n1,2\n", "'END'.*goes on", None),
    "packets": (columns("packet,up1,up2", K, *G), "packet", None),
    "timestamps": (columns("timestamp,rssi_a,rssi_b", K / 9, *DB - 60), "timestamp", None),
    "taps behind a spectrum": (
        columns("freq,a1,a2,delay,g1,g2", FREQ, *G, K, *G**3),
        "by delay",
        G,
    ),
    "numbers of the links": (columns("1,2", *G), "numbers of the links", G),
    "parts in the title": (columns("# real and imaginary parts", *G), "h1_re", None),
    "taps by number": (columns("tap,alice,bob", K, *H), "taps", None),
    "taps by time": (columns("Time (ns),h1,h2", 50 * K, *H), "taps", None),
    "taps by title": (columns("# Channel impulse response\nh1,h2", *H), "taps", None),
    "taps by name": ({"h1_taps": H[0], "h2_taps": H[1]}, "taps", None),
    "taps by their delays": ({"h1": H[0], "h2": H[1], "tau": K * 1e-8, "N": 64}, "taps", None),
    "taps by their count": ({"h1": H[0], "h2": H[1], "L": 8, "N": 64}, "taps", None),
    "taps beside a spectrum": (
        {"h1": TAPS[0], "h2": TAPS[1], "Hf1": SPECTRUM[0], "Hf2": SPECTRUM[1]},
        "taps",
        FROM_SPECTRUM,
    ),
    "taps beside a matrix": (
        {"h1": TAPS[0], "h2": TAPS[1], "X": np.fft.fftshift(SPECTRUM, 1).T},
        "taps",
        np.fft.fftshift(FROM_SPECTRUM, 1),
    ),
    "taps in lower case": (
        {"h1": PADDED[0], "h2": PADDED[1], "H1": SPECTRUM[0], "H2": SPECTRUM[1]},
        "more than once",
        FROM_SPECTRUM,
    ),
    "taps as downlinks": (columns("h1,h2,g1,g2", *PADDED, *FROM_SPECTRUM), "taps", FROM_SPECTRUM),
    "short taps as downlinks": (
        {"h1": TAPS[0], "h2": TAPS[1], "g1": FROM_SPECTRUM[0], "g2": FROM_SPECTRUM[1]},
        "length",
        FROM_SPECTRUM,
    ),
    "magnitudes of coefficients": (
        {"h1": H[0], "h2": H[1], "g1": abs(H[0]), "g2": abs(H[1])},
        "another form",
        G,
    ),
    "gains as downlinks": (
        {"g1": H[0], "g2": H[1], "h1": G[0] * 1e9, "h2": G[1] * 1e9},
        "another form",
        G,
    ),
    "loss in the title": (
        columns("Path loss (dB)\nup1_db,up2_db", *90 - DB),
        "--units loss-db",
        None,
    ),
    "loss in no unit": (columns("up1_loss,up2_loss", *90 - DB), "--units loss-db", None),
    "dB in the title": (columns("All values in dB\nup1,up2", *DB + 40), "--units db", None),
    "dB in a column": (columns("up1,up2,unit", *DB + 40, ["dB"] * 8), "--units db", None),
    "dB in a field": (
        json.dumps({"up1": [3, 4], "up2": [5, 6], "units": "dB"}),
        "--units db",
        None,
    ),
    "magnitudes in the title": (
        columns("# channel magnitudes", *abs(H)),
        "--units amplitude",
        None,
    ),
    "negative magnitudes": (columns("up1_mag,up2_mag", *DB - 60), "--units db", None),
    "bare s-parameters": (columns("freq,S21,S31", FREQ, *abs(H)), "--units amplitude", None),
    "one port": (columns("!x\n#  GHz S MA R 75", FREQ, *abs(H), sep=" "), "touchstone", None),
    "two ports": (columns("# S RI R 50", FREQ, *PARTS, *PARTS, sep=" "), "touchstone", None),
    "four ports": (
        rows("# Hz S RI R 50", [1, *G[0]], G[1], G[0], G[1], sep=" "),
        "touchstone",
        None,
    ),
    "lists in quotes": (columns("id,rssi,noise,data", K, *DB, ['"[1,-2,3,4]"'] * 8), "list", None),
    "lists alone": (rows("h1,h2", ["[1 2 3]", "[4 5 6]"]), "list", None),
    "lists without brackets": (columns("n,a,b,csi", K, *G, ["1 -2 3 4"] * 8), "list", None),
    "row numbers": (columns("x,alice,bob", [2, 3, 5, 8, 9, 11, 12, 4], *G), "not clear", G),
    "settings first": (columns("rssi,distance,alice,bob", *G[::-1] + 1, *G), "not clear", G),
    "parts in advice": (columns("f,ReS21,ImS21,ReS31,ImS31", FREQ, *PARTS), "not clear", G),
    "magnitude and phase": (
        columns("mag1,phase1,mag2,phase2", abs(H[0]), G[1], abs(H[1]), G[0]),
        "not clear",
        G,
    ),
    "unnamed parts": (columns("", *PARTS), "h1_re and h1_im", None),
    "parts on an axis": ({"x": np.stack([H.real, H.imag], -1)[0], "y": K}, "not clear", None),
    "a packet axis": ({"csi": CSI}, "which axis", None),
    "a packet axis and frequencies": (
        {"csi": CSI, "freq": FREQ},
        "not clear",
        np.abs(CSI[0].T) ** 2,
    ),
    "a packet axis and times": (
        {"csi": CSI, "timestamp": np.arange(40)},
        "not clear",
        np.abs(CSI[0].T) ** 2,
    ),
    **{
        f"loss in {place}": (content, "--units loss-db", None)
        for place, content in {
            "a description": json.dumps({"description": "Path loss in dB"} | LOSSES),
            "metadata": json.dumps({"meta": {"quantity": "path loss", "unit": "dB"}} | LOSSES),
            "a note below": columns("up1,up2", *90 - DB) + "All values are path loss in dB\n",
            "an upper header": columns(",pathloss_dB,pathloss_dB\n,up1,up2", K, *90 - DB),
        }.items()
    },
    "a loss of either sign": (columns("up1_loss_db,up2_loss_db", *DB), "--units loss-db", None),
    "a unit for each link": (
        json.dumps({"units": {"up1": "dB", "up2": "dB"}, "up1": [3, 4], "up2": [5, 6]}),
        "--units db",
        None,
    ),
    "a unit beside each link": (
        columns("up1,unit1,up2,unit2", G[0], ["dB"] * 8, G[1], ["dB"] * 8),
        "--units db",
        None,
    ),
    "gains under other names": (READ["coefficients with their noise"][0], "--noise", G),
    "both under other names": (
        {"hA": H[0] * 1e-5, "hB": H[1] * 1e-5, "gA": G[0], "gB": G[1]},
        "only hA needs --noise",
        G,
    ),
    "delays in json": (json.dumps({"delays_ns": [0, 40]} | LOSSES), "taps", None),
    "not squared": (columns("# magnitudes, not squared", *abs(H)), "--units amplitude", None),
    "packets of one link": (
        {"csi": CSI[..., 0], "timestamp": np.arange(40), "subcarrier": K},
        "one link",
        np.abs(CSI[0, :, [0, 0]]) ** 2,
    ),
    "a code for the end": (columns("k,up1,up2", [*K, 9999], *with_row(last=[9999] * 2)), "end", G),
    "a code for the mean": (
        columns("subband,up1,up2", [-1, *K], *with_row(first=MEANS)),
        "mean",
        G,
    ),
    "per cent": (columns("f,up1,up2\nMHz,%,%", FREQ, *G), "factor", None),
    "a factor": (columns("up1 (x1e-9),up2 (x1e-9)", *G), "factor", None),
    "magnitudes beside phases": (
        columns("h1,phase1_deg,h2,phase2_deg", abs(H[0]), DB[0], abs(H[1]), DB[1]),
        "--units amplitude",
        None,
    ),
    "delays for each link": (
        columns("delay1_ns,h1,delay2_ns,h2", K, H[0], 2 * K, H[1]),
        "taps",
        None,
    ),
    "delays across": (
        rows(["link", *(f"{40 * k}ns" for k in K)], ["h1", *H[0]], ["h2", *H[1]]),
        "taps",
        None,
    ),
    "times of arrival": (columns("ToA (s),h1,h2", K * 4e-8, *H), "taps", None),
    "resource blocks start again": (columns("up1,up2,RB", *TWICE, [*K, *K]), "repeat", G),
    "runs in r's row names": (
        columns(",up1,up2", [f"run{a}.{k + 1}" for a in (1, 2) for k in K], *TWICE),
        "channels",
        G,
    ),
    "a second header": (PLAIN + PLAIN, "row 10.*several channels", None),
    "a row for each distance": (columns("distance_m,g1,g2", 10 + 2.5 * K, *G), "distance_m", None),
    "a list with spaces": (columns("a,b,csi", K, K, ["3 -20 7 4 9 -1 5 2"] * 8), "list", None),
    "a list from r": (columns("n,a,b,csi", K, *G, ['"c(1, 2, 3)"'] * 8), "list", None),
    "packets in rows": (rows(SC, *np.abs(CSI[..., 0])), "across the columns", None),
}


@pytest.mark.parametrize(("content", "cause", "gains"), REFUSED.values(), ids=REFUSED)
def test_is_refused_with_its_cause_and_sound_advice(save, content, cause, gains):
    name = write(save, content)
    flags = advised(name, {}, cause)
    if gains is None:
        assert flags is None
    else:
        assert_gains(twr.load(name, **flags_as_options(flags)), gains)


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (columns("k,alice,bob", [*K, *K], *TWICE), AB, "repeat"),
        (columns("delay,alice,bob", K, *H), AB, "taps"),
        (columns("subcarrier,bob", K, G[1]), {"up1": "subcarrier", "up2": "bob"}, "no link"),
        (
            columns("a_re,a_im", *abs(H)),
            {"up1": "a_re", "up2": "a_im"},
            "a_re lacks its other part",
        ),
        (columns("alice (dBm),bob (dBm)", *DB + 40), AB, "received level"),
        (columns("L1_dB,L2_dB", *90 - DB), {"up1": "L1_dB", "up2": "L2_dB"}, "--units loss-db"),
        (json.dumps({"units": {"alice": "dB"}, "alice": [3, 4], "bob": [5, 6]}), AB, "--units db"),
        (READ["touchstone by place"][0], TWO_PORT | {"units": "db"}, "amplitudes by its name"),
        (READ["coefficients beside gains"], {"noise": 1e-10}, "twice"),
    ],
)
def test_selectors_and_options_are_checked_too(save, content, options, cause):
    with pytest.raises(ValueError, match=cause):
        twr.load(write(save, content), **options)


def test_a_gain_is_not_paired_with_its_deviation(save):
    flags = advised(save(columns("freq,gain,gain_std", FREQ, *G)), {}, "one link")
    assert flags == ["--up1", "gain", "--up2", "gain"]


def test_empty_rows_among_the_data_are_mentioned(save, run):
    save(PLAIN + "\n" + columns("", *G * 3))
    assert "empty rows were read as one table" in run("solve gains.csv --power 1").output


def test_a_whole_slice_vouches_for_the_rows(save):
    name = save(columns("packet,up1,up2", K, *G))
    assert_gains(twr.load(name, up1="up1[:]", up2="up2[:]"))


@pytest.mark.parametrize(
    ("name", "n"),
    [
        ("size", 9),
        ("median", 9),
        ("positions", 16),
        ("empty rows between blocks", 24),
        ("packets", 8),
    ],
)
def test_a_refusal_also_offers_to_read_the_file_whole(save, name, n):
    path = write(save, REFUSED[name][0])
    with pytest.raises(ValueError, match="whole") as caught:
        twr.load(path)
    up1, up2 = re.search(r"select up1 and up2 as '(.*?)' and '(.*?)'", str(caught.value)).groups()
    assert twr.load(path, up1=up1, up2=up2).n == n


@pytest.mark.parametrize("first", [(64, 2), (240, 180), (9000, 5000)])
def test_a_size_or_a_distance_is_seen_above_any_fades(save, first):
    random = np.random.default_rng(0)
    for _ in range(100):
        with pytest.raises(ValueError, match=r"size|distance"):
            twr.load(save(rows(first, *random.exponential(size=(64, 2)).round(4))))


def test_a_mean_is_seen_with_two_decimals(save):
    random = np.random.default_rng(0)
    for _ in range(100):
        gains = random.exponential(2, size=(16, 2)).round(2)
        with pytest.raises(ValueError, match="mean"):
            twr.load(save(rows(*gains, gains.mean(axis=0).round(2))))


PEAK = with_row(first=[240, 180])
STEPS = np.arange(16)
CURVES = {
    "decay": [100 * np.exp(-2.0 * STEPS), 10 * np.exp(-3.0 * STEPS)],
    "long decay": [np.exp(-2.0 * np.arange(64)), 9 * np.exp(-1.0 * np.arange(64))],
    "halving": [8 * 0.5**STEPS, 4 * 0.5**STEPS],
    "sines": [2.13 + np.sin(STEPS * np.pi / 8), 3.17 + np.sin(STEPS * np.pi / 4)],
    "symmetric": np.abs(np.fft.fft([[1, 0.37], [0.61, -0.93]], 4)) ** 2,
    "clipped": with_row(last=[100, 100]),
    "one flat": [np.full(8, 100), G[1]],
    "alternating": [np.resize([1, 4], 8), G[1]],
    "multiples": [G[0], 2 * G[0], 3 * G[0], G[0] / 2],
}


@pytest.mark.parametrize("gains", CURVES.values(), ids=CURVES)
def test_gains_from_a_formula_are_read_whole(save, gains):
    channel = twr.load(save(columns("", *gains)))
    np.testing.assert_array_equal([channel.up1, channel.up2], gains[:2])


@pytest.mark.parametrize("text", [columns("up1,up2", *PEAK), columns("", range(9), *PEAK)])
def test_a_header_or_an_index_shows_that_a_peak_is_a_subcarrier(save, text):
    assert twr.load(save(text)).up1[0] == 240


@pytest.mark.parametrize("down", [G / 2, H[::-1], G[:, ::-1]])
def test_true_downlinks_stay(save, down):
    channel = twr.load(write(save, {"g1": G[0], "g2": G[1], "h1": down[0], "h2": down[1]}))
    np.testing.assert_allclose(channel.down1, abs(down[0]) ** (1 + np.iscomplexobj(down)))


def test_flat_gains_beside_their_coefficients(save):
    h = H[:, :1].repeat(8, axis=1)
    g = abs(h) ** 2
    assert_gains(twr.load(write(save, {"g1": g[0], "g2": g[1], "h1": h[0] / 9, "h2": h[1] / 9})), g)


@pytest.mark.parametrize("gains", [(542.0, 69.93), (4.0, 21.59)])
def test_a_flat_link_may_be_a_whole_number(save, gains):
    assert_gains(twr.load(save(rows(*[gains] * 5))), np.transpose([gains] * 5))


def test_a_sheet_or_a_suffix_can_change_the_meaning(save):
    (90 - FRAME).add_suffix("_db").to_excel("a.xlsx", sheet_name="Path loss", index=False)
    assert advised("a.xlsx", {}, "--units loss-db") is None
    assert advised(save(columns("", FREQ, *abs(H), sep=" "), "a.s1p"), {}, "touchstone") is None


def test_notes_beside_a_sheet_may_be_wider_than_their_heading(save):
    with pd.ExcelWriter("a.xlsx") as book:
        FRAME.to_excel(book, index=False)
        notes = pd.DataFrame([["Settings", None], ["noise", 0.1]])
        notes.to_excel(book, index=False, header=False, startcol=3)
    assert_gains(twr.load("a.xlsx"))


@pytest.mark.filterwarnings("error")
def test_extreme_values_raise_no_warning(save):
    assert twr.load(save("1,2\n0.37,1e308\n0.14,0.25\n0.05,0.66\n")).up2[1] == 1e308
    with pytest.raises(ValueError, match=r"not a link|not finite"):
        twr.load(save("3,3\n6,5\n9,inf\n"))


def pickled():
    stream = io.BytesIO()
    FRAME.to_pickle(stream)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("content", "named"),
    [
        (b"ARROW1\0\0\xff\xff", "Feather"),
        (pickled(), "pickle"),
        (b"SQLite format 3\0\x10", "SQLite"),
        (b"\xd4\xc3\xb2\xa1\2\0\4\0", "pcap"),
        (b"<?xml version='1.0'?>\n<a>1 2</a>", "XML"),
        (b"%%MatrixMarket matrix array real general\n2 2\n1\n2\n3\n4\n", "Matrix Market"),
        (np.arange(40.0).tobytes(), "binary"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_format_that_is_not_read_is_named(save, content, named):
    with pytest.raises(ValueError, match=f"{named}.* not read; save the gains as CSV"):
        twr.load(save(content, "gains.dat"))
