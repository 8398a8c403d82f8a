"""Text tables as people and programs write them."""

import io

import numpy as np
import pandas as pd
import pytest

import twr

UP1, UP2 = [1.5, 0.002, 30.0], [2.25, 4.0, 0.5]
ROWS = "1.5,2.25\n0.002,4\n30,0.5\n"
CLEAN = "up1,up2\n" + ROWS
FRAME = pd.DataFrame({"up1": UP1, "up2": UP2})


def savetxt(values=FRAME, **options):
    text = io.StringIO()
    np.savetxt(text, values, **options)
    return text.getvalue()


def links(channel):
    return [getattr(channel, name).tolist() for name in ("up1", "up2", "down1", "down2")]


SAME = {
    "clean": CLEAN,
    "unnamed": ROWS,
    "no final newline": CLEAN.strip(),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "doubled cr": CLEAN.replace("\n", "\r\r\n"),
    "dos end mark": CLEAN + "\x1a",
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "bars": CLEAN.replace(",", " | "),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "unnamed decimal commas": ROWS.replace(",", ";").replace(".", ","),
    "decimal commas and tabs": CLEAN.replace(",", "\t").replace(".", ","),
    "decimal commas and spaces": ROWS.replace(",", " ").replace(".", ","),
    "quoted decimal commas": 'up1,up2\n"1,5","2,25"\n"0,002",4\n30,"0,5"\n',
    "excel's separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "padded": CLEAN.replace(",", " ,\t").replace("\n", " \n "),
    "quoted": '"up1","up2"\n"1.5", "2.25"\n"0.002" ,"4"\n\'30\',"0.5"\n',
    "title": "Office, second floor, 3 May\n\n" + CLEAN,
    "title that names the links": "Gains of up2, up1, measured\n" + CLEAN,
    "title of an unnamed table": "Office run\n" + ROWS,
    "padded title of an unnamed table": "Office run,\n" + ROWS,
    "settings above the header": "N,3\nspacing,15000\n" + CLEAN,
    "comments": "# by A. N. Other\n% up2, up1\n" + CLEAN.replace("30,", "# moved\n30,"),
    "comment below the header": "up1,up2\n# linear\n" + ROWS,
    "savetxt": savetxt(),
    "savetxt header": savetxt(header="up1 up2"),
    "savetxt commas": savetxt(FRAME[["up2", "up1"]], header="up2,up1", delimiter=","),
    "savetxt mixed": savetxt(FRAME[["up2", "up1"]], header="run 2\nup2 up1", delimiter=","),
    "savetxt mixed back": savetxt(FRAME[["up2", "up1"]], header="columns: up2, up1"),
    "links in rows": "up2,2.25,4,0.5\nup1,1.5,0.002,30\n",
    "pandas": FRAME.to_csv(),
    "pandas twice": FRAME.rename_axis("Unnamed: 0").reset_index().to_csv(),
    "pandas without names": pd.DataFrame(FRAME.to_numpy()).to_csv(),
    "pandas without header": FRAME.to_csv(header=False),
    "pandas with spaces": FRAME.to_csv(sep=" "),
    "r": '"up1" "up2"\n"1" 1.5 2.25\n"2" 0.002 4\n"3" 30 0.5\n',
    "empty rows": "\n" + CLEAN.replace("\n", "\n\n,\n \n"),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "some trailing separators": CLEAN.replace("4\n", "4,\n"),
    "empty first column": "," + CLEAN.replace("\n", "\n,"),
    "any case and order": "UP2,Up_1\n2.25,1.5\n4,0.002\n0.5,30\n",
    "g": CLEAN.replace("up", "g"),
    "h": CLEAN.replace("up", "H"),
    "notes": 'k,Freq (Hz),g1,note,g2\n1,5e9,1.5,"a, b\nc",2.25\n2,6e9,2e-3,,4\n3,7,30,x,.5',
    "unnamed frequency": "5.18e9,1.5,2.25\n5.19e9,0.002,4\n5.2e9,30,0.5\n",
    "units row": "f,up1,up2\n[MHz],linear,-\n5,1.5,2.25\n6,0.002,4\n7,30,0.5\n",
    "squared magnitudes": "|h1|^2,abs(h2).^2\n" + ROWS,
    "other spellings": "gain_up1,UL2 (W)\n" + ROWS,
    "labelled rows": "id,up1,up2\na,1.5,2.25\nb,0.002,4\nc,30,0.5\n",
    "a setting beside the links": "N,up1,up2\n3,1.5,2.25\n,0.002,4\n,30,0.5\n",
    "one snapshot": "snapshot,up1,up2\n" + "".join(f"7,{row}\n" for row in ROWS.split()),
    "unicode minus and fortran": "up1,up2\n15e−1,2.25D+00\n2E−3,+4.\n30,.5\n",
}


@pytest.mark.parametrize("text", SAME.values(), ids=SAME)
def test_gives_the_clean_result(save, text):
    assert links(twr.load(save(text))) == [UP1, UP2, UP1, UP2]


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850"]
)
@pytest.mark.parametrize("title", ["", "Büro à côté\r\n"])
def test_encodings(save, encoding, title):
    assert links(twr.load(save(title + CLEAN, encoding=encoding)))[:2] == [UP1, UP2]


@pytest.mark.parametrize(
    "header",
    [
        *("up1,up2,down1,down2", "g1,g2,h1,h2", "", "# four links"),
        *("g1,g2,down1,down2", "ul1,ul2,dl1,dl2", "up1,up2,dn1,dn2", "g1,g2,g1_tilde,g2_tilde"),
    ],
)
def test_four_links(save, header):
    channel = twr.load(save(header + "\n1,2,3,4\n8,7,6,5\n"))
    assert links(channel) == [[1, 8], [2, 7], [3, 6], [4, 5]]


def test_downlinks_that_selectors_leave_out_are_named(save, run):
    save("a,b,down1,down2\n1,2,3,4\n")
    assert "not used: down1, down2" in run("solve gains.csv --power 1 --up1 a --up2 b").output
    with pytest.raises(ValueError, match="both --down1 and --down2"):
        twr.load("gains.csv", up1="a", up2="b", down1="down1")


def test_unnamed_rows(save):
    gains = np.random.default_rng(0).random((2, 20_000))
    assert links(twr.load(save(savetxt(gains, delimiter=","))))[:2] == gains.tolist()


@pytest.mark.parametrize(
    ("cell", "gain"),
    [
        *((cell, 5) for cell in ("1+2i", "1+2j", "(1+2j)", "-1 - 2I", "−1−2i", "(1+-2j)", "1+2*i")),
        ("0.96+2.6e-05i", 0.96**2 + 2.6e-5**2),
        ("2e-1i", 0.04),
        ("1.0-2.0im", 5),
    ],
)
@pytest.mark.parametrize("delimiter", [",", "\t", " "])
def test_complex_cells(save, cell, gain, delimiter):
    channel = twr.load(save(f"h1,h2\n{cell},{cell}\n-3,1j\n".replace(",", delimiter)))
    np.testing.assert_allclose(links(channel)[:2], [[gain, 9], [gain, 1]], rtol=1e-15)


def test_savetxt_complex(save):
    assert twr.load(save(savetxt([[3 + 4j, -2j], [1, 2]]))).up1.tolist() == [25, 1]


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("up1_im,up1_re,UP2_real,UP2_imag\n-3,4,0,2\n", {}, [25, 4]),
        ("a_re,a_im,b_re,b_im\n-3,4,0,2\n", {"up1": "b", "up2": "A"}, [4, 25]),
        ("up1_db,up2 (dB)\n−10,20\n", {}, [0.1, 100]),
        ("up1 [dB]  up2 [dB]\n-inf  20\n", {}, [0, 100]),
        ("up1,up2_db\ndB,(dB)\n−10,20\n", {}, [0.1, 100]),
        ("h1_I,h1_Q,h2_I,h2_Q\n-3,4,0,2\n", {}, [25, 4]),
        ("|h1|,abs(h2)\n3,2\n", {}, [9, 4]),
        ("|h1|² (dB),|h2| (dB)\n10,20\n", {}, [10, 100]),
        ("Re(h1),Im(h1),real_h2,imag_h2\n-3,4,0,2\n", {}, [25, 4]),
        ("up1_db,up2\n10,20\n", {}, [10, 20]),
        ("up1,up2\n-10,20\n", {"units": "db"}, [0.1, 100]),
        ("up1,up2\n-3,2\n", {"units": "amplitude"}, [9, 4]),
        ("up1,up2\n3,2\n", {"noise": 0.5}, [6, 4]),
        ("up1,up2\n3,1\n", {"snr_db": 10}, [15, 5]),
        ("up1,up2\n1.5e308,0.5e308\n", {"snr_db": 10}, [15, 5]),
        ("up1,up2\n3,1\n", {"snr_db": (0, 20)}, [1, 100]),
        ("A (dB),B\n10,3\n", {"up1": "A (dB)", "up2": "b"}, [10, 3]),
        ("5,6,7\n", {"up1": "column3", "up2": "column1"}, [7, 5]),
        ("up1;up2\n1,234;2\n", {}, [1.234, 2]),
        ("up1;up2\n1.234,5;2\n", {}, [1234.5, 2]),
        ("up1\tup2\n1,234\t2\n", {"decimal": "."}, [1234, 2]),
        ("up1;up2\n1.234;2,5\n", {"decimal": ","}, [1234, 2.5]),
    ],
)
def test_units_and_choices(save, text, options, expected):
    channel = twr.load(save(text), **options)
    np.testing.assert_allclose([*channel.up1, *channel.up2], expected, rtol=1e-15)


INDEXED = "".join(f"{k},{np.sin(k) + 1.1}\n" for k in range(8))
BAD = [
    ("", "it is empty"),
    ("\n \n", "it is empty"),
    ("up1,up2\n", "no numbers"),
    ("up1,up2\nx,y\n", "row 2, column 1"),
    ("up1,up2\n1,2\n3,\n", r"row 3, column 2 \(up2\): the value is missing"),
    ("up1\tup2\n1\t2\n\t4\n", r"row 3, column 1 \(up1\): the value is missing"),
    ("up1,up2\n1,2\n\n# note\n3,abc\n", r"row 5, column 2 \(up2\): 'abc' is not a number"),
    ("up1,up2\nabc,def\n1,2\n", "row 2, column 1"),
    ("up1,up2\n1,2\n#N/A,#N/A\n", "row 3, column 1"),
    ("up1,up2\n1,2\n#DIV/0!,3\n", "row 3, column 1"),
    ("up1,up2\n1,2\nnan,3\n", "row 3, column 1.*NaN"),
    ("up1,up2\n1,2\n1e999,3\n", "row 3, column 1.*not finite"),
    ("up1,up2\n1,2\n1_0,3\n", "row 3, column 1"),
    ("up1,up2\n1,2\n10²,3\n", "row 3, column 1"),
    ("up1,up2\n1j,2\nj,3\n", "row 3, column 1"),
    ("up1,up2\n1,2\n3\n", "row 3, column 2: the value is missing"),
    ("up1,up2\n1,2\n3,4,5\n", "row 3, column 3: the row has 3 cells"),
    ("up1,up2\n1,5,2,5\n3,5,4,5\n", "row 2, column 4"),
    ("up1,up2\n1,2\nup1,up2\n3,4\n", "row 3, column 1"),
    ("up1,up2\n1,2\nmean,1\n", "row 3, column 1"),
    ("k,up1,up2\n0,1,2\n1,3,4\nmean,2,3\n", "row 4, column 1.*'mean'.*summary"),
    ("k,up1,up2\n0,1,2\n1,3,4\n\n,4,6\n", "row 5, column 1.*summary"),
    (",up1,up2\n,1,2\n,3,4\nTotal:,4,6\n", "row 4, column 1.*summary"),
    ("trial,up1,up2\n0,1,2\n0,3,4\n1,5,6\n1,7,8\n", r"trial tells 2.*--up1 'up1\[0:2\]'"),
    ("up1,up2\n-,-\n1,2\n", "row 2, column 1"),
    ("up1,up2\ndBm,dBm\n1,2\n", "no known unit"),
    ("up1,up2\n1 dB,2 dB\n3 dB,4 dB\n", "row 2, column 1: '1 dB' is not a number"),
    ("a_amplitude,b_amplitude\n1,2\n3,4\n", "--up2 b_amplitude --units amplitude"),
    ("1,2\nup1,up2\n3,4\n", "row 1.*data above the header"),
    ("x1.5,2\n3,4\n5,6\n", "row 1, column 1"),
    ("NA,\n3,4\n5,6\n", "row 1, column 1"),
    ("1.5x2\n3,4\n5,6\n", "row 1, column 2"),
    ("x1.5,x2\n3,4\n5,6\n", "not clear"),
    ('up1,up2,note\n1,2,"a\n3,4,b\n5,6,c"\n', "row 2, column 3: a quote is not closed"),
    ("up1,up2\n1,2\n3,-4\n", "row 3, column 2.*dB\\?.*--units db"),
    ("up1_db,up2_db\n1,4000\n", "row 2, column 2.*too large"),
    ("up1_db,up2_db\n1j,2\n", "complex"),
    ("up1_dbm,up2_dbm\n1,2\n", "no known unit"),
    ("up1_re,up2\n1,2\n", "lacks its other part"),
    ("up1_re,up1_im,up2\n1,nan,2\n", "row 2, column 2"),
    ("up1,up2,up1\n1,2,3\n", "up1 is given more than once"),
    ("up1,up2,up1_db\n1,2,3\n", "up1 is given more than once"),
    ("up1,up2,down1,dwon2\n1,2,3,4\n", "no down2"),
    ("index,gain\n0,2\n1,3\n", "not clear"),
    ("# index gain\n0 2\n1 3\n", "not clear"),
    ("alice,bob\n1,2\n", r"alice \(1\), bob \(1\)"),
    ("f,alice,bob\n1,2,3\n2,4,5\n", "--up1 alice --up2 bob"),
    ("# first up2 then up1\n1,2\n", "names links"),
    (INDEXED, "column1 looks like an index.*--up1 column2"),
    ("5,1,2\n3,4,5\n9,1,1\n", "two or four columns"),
    ("0,1\n1.5,2.5\n", "row 1 may be data"),
    ("up1\tup2\n1,234\t2\n", "row 2, column 1.*--decimal"),
    ("up1;up2\n1.234;2,5\n", "row 2, column 1.*--decimal"),
    ("1,2,3,4,5,6,7\n9,2,7,4,5,6\n", "row 2, column 7: the value is missing"),
    ("up1,1,2,3\nup2,1,2\n", "differ in length.*row 2, column 3"),
    ("up1,up2,twr_format\n1,2,2\n", "format version 2"),
    ("UP1,UP2,TWR FORMAT\n1,2,2\n", "format version 2"),
    (CLEAN.encode("utf-16")[:-1], "truncated"),
    (b"up1,up2\n1,2\n3,4\0\0", "row 3"),
    (b"\x93NUMPY", "an NPY file"),
]


@pytest.mark.parametrize(("content", "cause"), BAD, ids=[repr(text)[:40] for text, _ in BAD])
def test_bad_table_gets_one_line(save, run, content, cause):
    with pytest.raises(ValueError, match=rf"^gains\.csv: .*{cause}") as caught:
        twr.load(save(content))
    assert run("solve gains.csv --power 1", code=2).output == f"Error: {caught.value}\n"


def test_row_numbers_hold_across_blocks(save):
    rows = ["up1,up2", *["1,2", ""] * 6000, *["1,2"] * 9000, "1,x"]
    with pytest.raises(ValueError, match=f"row {len(rows)}, column 2"):
        twr.load(save("\n".join(rows)))
    assert twr.load(save("\n".join(rows[:-1]))).n == 15000


def test_too_many_rows_are_refused_before_parsing(save):
    with pytest.raises(ValueError, match=r"limit is 2\^24"):
        twr.load(save(b"x\n" * (2**24 + 2000)))


@pytest.mark.parametrize(
    "options",
    [{"units": "dbm"}, {"noise": 0}, {"snr_db": np.nan}, {"noise": 1, "snr_db": 1}, {"up1": 0}],
    ids=str,
)
def test_bad_options_are_named(save, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        twr.load(save(CLEAN), **options)


@pytest.mark.parametrize("title", ["5G NR channel", "2024-05-03", "Run 3, 2024", "N,3"])
def test_any_title_may_stand_above_a_header_of_other_names(save, title):
    channel = twr.load(save(f"{title}\nalice,bob\n{ROWS}"), up1="alice", up2="bob")
    assert links(channel)[:2] == [UP1, UP2]


def test_a_unit_may_be_spelt_in_any_case(save):
    assert twr.load(save("up1,up2\n10,-10\n"), units="dB").up1.tolist() == [10]
