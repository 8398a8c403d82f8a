"""Text and JSON past the limit on subcarriers is refused by counting, here with a small limit."""

import json

import pytest

import twr
from twr.files.formats import survey

LIMIT = 600


@pytest.fixture(autouse=True)
def small_limit(monkeypatch):
    monkeypatch.setattr(survey, "MAX_SUBCARRIERS", LIMIT)
    monkeypatch.setattr(survey, "_CHUNK", 250)
    monkeypatch.setattr(survey, "_EDGE", 200)


FORMS = {
    "columns.csv": lambda n: "Run 3\n# note\nup1,up2\n" + "1.5,2.5\n\n" * n + "END\n",
    "crlf.txt": lambda n: "1.5 2.5\r\n" * n,
    "cr.txt": lambda n: "1.5\t2.5\r" * n,
    "rows.csv": lambda n: f"up1{', 1.5' * n}\nup2{', 2.5' * n}\n",
    "rows.txt": lambda n: f"{'  1.5' * n}\n{'  2.5' * n}",
    "lists.json": lambda n: json.dumps({"up1": [1.5] * n, "up2": [2.5] * n}, indent=1),
    "matrix.json": lambda n: json.dumps([[1.5, 2.5]] * n),
    "records.json": lambda n: json.dumps([{"up1": 1.5, "up2": 2.5}] * n),
    "keys.json": lambda n: json.dumps({k: dict.fromkeys(range(n), 1.5) for k in ("up1", "up2")}),
    "lines.jsonl": lambda n: '{"up1": 1.5, "up2": 2.5}\n' * n,
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("name", FORMS)
def test_the_count_is_exact(save, name, encoding):
    assert twr.load(save(FORMS[name](LIMIT), name, encoding)).n == LIMIT
    with pytest.raises(ValueError, match=r"too many .* limit is 2\^24"):
        twr.load(save(FORMS[name](LIMIT + 1), name, encoding))
