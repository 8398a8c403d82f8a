"""Allocations whose header states a unit, or whose rows are not in order."""

import json

import numpy as np
import pytest

import twr
from twr.files.allocations import read_allocation

P = np.array([[0.05, 0.02, 0.1, 0.03], [0.01, 0.09, 0.04, 0.06], [0.07, 0.08, 0.02, 0.03]])
GAINS = np.array([[150, 20, 3000, 400], [225, 400, 50, 700]])


def table(header, *columns, order=range(4)):
    rows = np.transpose(columns)[list(order)].tolist()
    return "\n".join([header, *(",".join(map(repr, row)) for row in rows)])


SAME = {
    "mW": table("p1 (mW),p2 [mW],pr_mW", *1e3 * P),
    "mixed": table("P1 / W,p2 in µW,pr_dBm", P[0], 1e6 * P[1], 10 * np.log10(P[2]) + 30),
    "dBW": table("p1 (dBW),p2 (dBW),pr (dBW)", *10 * np.log10(P)),
    "units row": table("p1,p2,pr\nmW,mW,mW", *1e3 * P),
    "comment": table("# powers in mW\np1,p2,pr", *1e3 * P),
    "a budget in a comment": table("# budget 200 mW\np1,p2,pr", *P),
    "a setting above": table("# P (dBm): 23\np1,p2,pr", *P),
    "the noise below": table("p1,p2,pr", *P) + "\n# noise power in dBm\n",
    "a unit below": table("p1,p2,pr", *1e3 * P) + "\n# noise in dBm, powers in mW\n",
    "shuffled": table("k,p1,p2,pr", [1, 2, 3, 4], *P, order=[2, 0, 3, 1]),
    "sorted by pandas": table(",p1,p2,pr", range(4), *P, order=[1, 3, 0, 2]),
    "falling frequencies": table("freq,p1,p2,pr", [5, 6, 7, 9], *P, order=[3, 2, 1, 0]),
    "unnamed": table("", range(4), *P, order=[1, 3, 0, 2]),
    "labels": table("k,p1,p2,pr", range(4), *P, order=[2, 0, 3, 1]).replace("\n", "\nsc"),
    "unit in a column": table("p1,p2,pr,unit", *1e3 * P, [-1] * 4).replace("-1.0", "mW"),
    "fft order": table("subcarrier,p1,p2,pr", [0, 1, -2, -1], *P),
}


@pytest.mark.parametrize("text", SAME.values(), ids=SAME)
def test_gives_the_clean_powers(save, text):
    np.testing.assert_allclose(read_allocation(save(text), 4, {}, 0.5).powers, P, rtol=1e-13)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (table("k,p1,p2,pr", [0, 1, 0, 1], *P), "subcarrier 0 has more than one row"),
        (table("p1 (mW),p2 (W),pr", *P), "several units"),
    ],
)
def test_an_unclear_allocation_is_refused(save, text, cause):
    with pytest.raises(ValueError, match=cause):
        read_allocation(save(text), 4, {}, 0.5)


@pytest.mark.parametrize("order", [range(4), [2, 0, 3, 1], [3, 1, 0, 2]])
@pytest.mark.parametrize(("power", "scale"), [("200mW", 1), ("0.2", 1), ("200", 1e3)])
def test_verify_matches_the_channels_rows_and_the_budgets_unit(run, save, order, power, scale):
    save(table("k,up1,up2", range(4), *GAINS, order=[2, 0, 3, 1]))
    save(table("k,p1 (mW),p2 (mW),pr (mW)", range(4), *1e3 * P, order=order), "a.csv")
    verdict = json.loads(run(f"verify gains.csv a.csv --t 0.6 --power {power} --json").stdout)
    expected = twr.score(twr.Channel(*GAINS), 0.2 * scale, 0.6, *scale * P)
    assert verdict["r12"] == pytest.approx(expected.r12, rel=1e-12)


def test_a_written_allocation_follows_the_rows_of_a_shuffled_channel(run, save):
    save(table("k,up1,up2", range(4), *GAINS, order=[2, 0, 3, 1]))
    run("solve gains.csv --power 0.2 --out a.csv")
    assert json.loads(run("verify gains.csv a.csv --power 0.2 --json").stdout)["shortfall"] < 1e-9
