"""A program that was written against the first release still runs, and gives what it gave then."""

import json
import runpy
from pathlib import Path

import pytest

DATA = Path(__file__).parents[1] / "data" / "release-1"
THEN = json.loads((DATA / "program.json").read_text())
PROGRAM = runpy.run_path(str(DATA / "program.py"))


def now(part):
    return json.loads(json.dumps(PROGRAM[part]()))


def changes(new, old, rel, at=""):
    """What differs. A mapping may have gained keys."""
    if isinstance(old, dict):
        for key, value in old.items():
            yield from changes(new.get(key, {}), value, rel, f"{at}/{key}")
    elif isinstance(old, list) and len(new) == len(old):
        for k, pair in enumerate(zip(new, old, strict=True)):
            yield from changes(*pair, rel, f"{at}/{k}")
    elif new != (pytest.approx(old, rel=rel) if isinstance(old, float) else old):
        yield f"{at}: {old!r} is now {new!r}"


# Both runs are within 1e-9 of the optimal rate, which fixes the time share less tightly.
@pytest.mark.parametrize(
    ("part", "rel"),
    [
        ("draws", 1e-12),
        ("solves", 1e-7),
        ("batches", 1e-7),
        ("studies", 1e-7),
        ("references", 1e-6),
    ],
)
def test_results_are_the_same(part, rel):
    assert list(changes(now(part), THEN[part], rel)) == []


def test_names_arguments_and_attributes_remain():
    found = now("names")
    for name, old in THEN["names"].items():
        new = found[name]
        assert set(new.get("members", ())) >= set(old.get("members", ())), name
        if "positional" in old:
            assert new["positional"][: len(old["positional"])] == old["positional"], name
            assert set(new["positional"]) <= {*old["positional"], *new["defaults"]}, name
            for argument, default in old["defaults"].items():
                # None lets a function see that it was left out. The results check its effect.
                assert new["defaults"][argument] in (default, "None"), (name, argument)


def test_commands_flags_and_choices_remain():
    found = PROGRAM["options"]()
    for command, flags in THEN["commands"].items():
        for flag, choices in flags.items():
            option = found[command][flag]
            assert option.is_flag == (choices is None), (command, flag)
            for choice in choices or ():
                assert choice in str(option.type.convert(choice, option, None)), (command, flag)
