"""Seeded fuzzing: tables and selectors give the right result or one clear line."""

import random
import re

import numpy as np
import pytest

import twr
from twr.files.selector import select
from twr.files.tree import Cell, Leaf, Struct
from twr.model.channel import LINKS

JUNK = ["", "x", "1x", "x1", "1..2", "1e", "--1", "NaN", "#N/A", "#REF!", "1/2", "5%", "?", "(3)"]


class Table:
    """Random gains, and a random way of writing them down."""

    def __init__(self, seed):
        self.random = pick = random.Random(seed)
        self.delimiter = pick.choice([",", ";", "\t", " ", "|"])
        self.comma = self.delimiter != "," and pick.random() < 0.4
        self.named = pick.random() < 0.7
        self.kind = pick.choice(["power", "complex", "db"][: 2 + self.named])
        count, self.n = pick.choice([2, 4]), pick.randint(3, 12)
        values = [[self.value() for _ in range(self.n)] for _ in range(count)]
        self.gains = np.array([[gain for _, gain in link] for link in values])
        names = pick.choice([LINKS, ("G1", "G2", "H1", "H2")])
        suffix = "_dB" if self.kind == "db" else ""
        columns = [[names[k] + suffix] + [text for text, _ in values[k]] for k in range(count)]
        if self.named:
            pick.shuffle(columns)
        self.first_link = int(pick.random() < 0.5)
        if self.first_link:
            columns.insert(0, [pick.choice(["index", "freq"]), *map(str, range(self.n))])
        self.header, *self.rows = map(list, zip(*columns, strict=True))
        self.above, self.below, self.among, self.units = [], [], None, None

    def value(self):
        form = self.random.choice(["{:.4f}", "{:.9e}", "{!r}", "{:.5E}"])
        a, b = (form.format(self.random.uniform(0.1, 40)) for _ in range(2))
        if self.kind == "complex":
            shape = self.random.choice(["{}+{}i", "(-{}-{}j)", "{}-{}j"])
            text, gain = shape.format(a, b), float(a) ** 2 + float(b) ** 2
        else:
            text, gain = ("-" + a, 10 ** (-float(a) / 10)) if self.kind == "db" else (a, float(a))
        text = text.replace("-", self.random.choice("-−"))
        return text.replace(".", ",") if self.comma else text, gain

    def write(self, save):
        """The file's name, and the number of each row of data in it."""
        pick = self.random
        style = pick.choice(["{}", "{}", " {} ", '"{}"'])
        end = pick.choice(["", "", self.delimiter])

        def line(cells):
            return self.delimiter.join(map(style.format, cells)) + end

        lines = pick.sample(
            ["Messung im Büro bei Tag und Nacht", "# made by a script, v2", ""], pick.randint(0, 2)
        )
        lines += self.above
        if self.named:
            mark = pick.choice(["", "# "])
            lines += [mark + line(cells) for cells in (self.header, self.units) if cells]
        numbers = []
        for row in self.rows:
            lines += pick.choices([[], [""], [self.delimiter], ["# note"]], [12, 1, 1, 1])[0]
            lines.append(line(row))
            numbers.append(len(lines))
            lines += [self.delimiter.join(self.among)] if self.among else []
        text = pick.choice(["\n", "\r\n", "\r"]).join([*lines, *self.below, ""])
        return save(text, encoding=pick.choice(["utf-8", "utf-8-sig", "utf-16"])), numbers


SEEDS = range(300)


def test_any_way_of_writing_a_table_gives_its_gains(save):
    for seed in SEEDS:
        table = Table(seed)
        channel = twr.load(table.write(save)[0])
        found = [getattr(channel, link) for link in LINKS]
        expected = np.resize(table.gains, (4, table.n))
        np.testing.assert_allclose(found, expected, rtol=1e-13, err_msg=f"seed {seed}")


def test_a_spoilt_cell_is_always_found(save):
    for seed in SEEDS:
        table = Table(seed)
        row = table.random.randrange(table.n)
        cells = table.rows[row]
        column = table.random.randrange(table.first_link, len(cells))
        spoilt = table.random.choice([[], [cells[column]] * 2, *([junk] for junk in JUNK)])
        cells[column : column + 1] = spoilt
        name, numbers = table.write(save)
        with pytest.raises(ValueError, match=rf"^gains\.csv: row {numbers[row]}, column \d[^\n]*$"):
            twr.load(name)


def insert_harmless(table):
    """Add a row or a column that a reader must pass over."""
    pick, width = table.random, len(table.header)
    kind = pick.choice(["comment", "end", "fence", "size", "column", "units"])
    if kind == "comment":
        table.among = [pick.choice("!#%*") + " reference", *["50"] * (width - 1)]
    elif kind == "end":
        table.below = [pick.choice(["END", "EOF", "END OF DATA"])]
    elif kind == "fence":
        table.above, table.below = ["```csv"], ["```", "That is all."]
    elif kind == "size":
        table.above = [str(table.n)]
    elif kind == "column" and table.named:
        table.header.append(pick.choice(["distance_m", "rssi", "mean", "note"]))
        for row in table.rows:
            row.append(str(pick.randint(20, 900)))
    elif kind == "units" and table.kind == "db":
        table.units = ["dB" if name.endswith("_dB") else "-" for name in table.header]
        table.header = [name.removesuffix("_dB") for name in table.header]


def insert_misleading(table):
    """Add a row, a column or a label that changes the meaning. Give a word for the cause."""
    pick, links = table.random, len(table.header) - table.first_link
    kinds = ["size"] * (not table.first_link and not table.named and table.n > 3)
    kinds += ["repeat", "summary"] * (table.first_link and table.named)
    kinds += ["taps", "snapshots", "channels"] * (table.named and not table.first_link)
    kinds += ["loss"] * (table.kind == "db") + ["amplitudes"] * (table.kind == "power")
    kind = pick.choice(kinds or [None])
    if kind == "size":
        table.rows.insert(0, [str(table.n), *[str(links)] * (links - 1)])
    elif kind == "repeat":
        table.rows += [[row[0], *(table.value()[0] for _ in row[1:])] for row in table.rows]
    elif kind == "summary":
        row = [
            pick.choice(["mean", "distance", "Mittel"]),
            *(table.value()[0] for _ in range(links)),
        ]
        table.rows.insert(pick.choice([0, table.n]), row)
    elif kind in ("taps", "snapshots", "channels"):
        name = {"taps": "delay_ns", "snapshots": "packet", "channels": "run"}[kind]
        table.header.insert(0, name)
        for k, row in enumerate(table.rows):
            row.insert(0, str(k // 2 if kind == "channels" else k * k))
    elif kind == "loss":
        table.above = ["# Path loss in dB"]
        table.rows = [[cell.lstrip("-−") for cell in row] for row in table.rows]
    elif kind == "amplitudes":
        table.above = ["# channel magnitudes"]
    return kind


def test_harmless_rows_columns_and_labels_change_nothing(save):
    for seed in SEEDS:
        table = Table(seed)
        insert_harmless(table)
        channel = twr.load(table.write(save)[0])
        found = [getattr(channel, link) for link in LINKS]
        expected = np.resize(table.gains, (4, table.n))
        np.testing.assert_allclose(found, expected, rtol=1e-13, err_msg=f"seed {seed}")


def test_misleading_rows_columns_and_labels_are_named(save):
    kinds = set()
    for seed in SEEDS:
        table = Table(seed)
        if kind := insert_misleading(table):
            kinds.add(kind)
            with pytest.raises(ValueError, match=kind) as caught:
                twr.load(table.write(save)[0])
            if flags := re.findall(r"--(up\d|down\d) '([^']+)'", str(caught.value)):
                advised = twr.load("gains.csv", **dict(flags))
                expected = table.gains[0, : advised.n] if kind == "channels" else table.gains[0]
                np.testing.assert_allclose(
                    advised.up1, expected, rtol=1e-13, err_msg=f"seed {seed}"
                )
    assert len(kinds) == 8


def test_random_bytes_give_a_channel_or_one_line(save):
    outcomes = set()
    for seed in SEEDS:
        table = Table(seed)
        with open(table.write(save)[0], "rb") as stream:
            data = bytearray(stream.read())
        for _ in range(table.random.randint(1, 4)):
            at = table.random.randrange(len(data))
            data[at : at + table.random.randint(0, 9)] = table.random.choices(
                b'\n",;#.e-\0\xff', k=2
            )
        try:
            outcomes.add(type(twr.load(save(bytes(data)))))
        except ValueError as error:
            outcomes.add(bool(re.fullmatch(r"gains\.csv: [^\n]{10,}", str(error))))
    assert outcomes == {twr.Channel, True}


ARRAY = np.arange(120.0).reshape(4, 5, 6)
LEAF = Leaf(ARRAY.shape, lambda: ARRAY)
ROOT = Struct.of({"h": LEAF, "s": Struct.of({"c": Cell((1, 2), lambda _: LEAF), "a b": LEAF})})


def random_axis(pick, length):
    """An index, and how Python and MATLAB write it."""
    start, step = pick.randrange(length), pick.randint(1, 3)
    stop = pick.randint(start + 1, length)
    return pick.choice(
        [
            (start, f"{start}", f"{start + 1}"),
            (start, f" {start - length} ", f"{start + 1} "),
            (-1, "-1", "end"),
            (slice(None), ":", ":"),
            (slice(start, None), f"{start}:", f"{start + 1}:end"),
            (slice(start, stop, step), f"{start}:{stop}:{step}", f"{start + 1}:{step}:{stop}"),
        ]
    )


def test_selectors_agree_with_numpy():
    pick = random.Random(0)
    for _ in range(1000):
        index, python, matlab = zip(*(random_axis(pick, n) for n in ARRAY.shape), strict=True)
        base = pick.choice(["h", "H", "s.c{2}", "s.c[0,1]", "s(1).c[1]", "s['a b']", 's."a b"'])
        for text in (f"{base}[{','.join(python)}]", f"{base}({','.join(matlab)})"):
            leaf, _ = select(ROOT, text)
            assert leaf.shape == ARRAY[index].shape, text
            np.testing.assert_array_equal(leaf.values, ARRAY[index], err_msg=text)


def test_random_selectors_give_a_part_or_one_line():
    pick = random.Random(1)
    tokens = [*"hsc.[](){},::0129-+ '\"", "end", "s.c", "[0]", "(1)", "9" * 30, "²", "\n", "[::0]"]
    outcomes = set()
    for _ in range(20_000):
        text = pick.choice(["", "h", "h[", "s."]) + "".join(
            pick.choices(tokens, k=pick.randint(0, 6))
        )
        try:
            outcomes.add(("part", np.isin(select(ROOT, text)[0].values, ARRAY).all()))
        except ValueError as error:
            outcomes.add(("error", "\n" not in str(error)))
    assert outcomes == {("part", True), ("error", True)}


@pytest.mark.parametrize(
    "text",
    ["h[4]", "h[0:9]", "h(0,1,1)", "h(1,1)", "h[0,0,0,0]", "h[1+1]", "h.T", "h*2", "s", "print(1)"],
)
def test_refused_selectors(text):
    with pytest.raises(ValueError, match=r"outside|indices|not|no "):
        select(ROOT, text)
