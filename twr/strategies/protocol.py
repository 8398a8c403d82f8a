"""Read a protocol's phases and rate limits from text, and refuse those that make no sense."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from twr import strategies
from twr.model.channel import ENDS, NODES
from twr.strategies.definition import RELAY, Limit, Look, Strategy, Term

MOST_PHASES = 12
MOST_LIMITS = 24

_NODES = {"1": 0, "2": 1, "r": RELAY, "relay": RELAY}
_RATES = {"R12": (1, 0), "R21": (0, 1), "R12+R21": (1, 1), "R21+R12": (1, 1)}
_TERM = r"C\((\d{1,9}),([^()]+)\)"
_EXAMPLE = '"R12 <= C(1, direct12) + C(2, down2)"'


class Protocol(Strategy):
    """A decode-and-forward protocol of your own, to pass as `strategy=`.

    Args:
        name: what tables and figures call it.
        phases: who transmits in each phase: "1", "2", "relay", or two of them, as in "1 and 2".
        limits: a name and a formula for each rate limit. The left side is `R12`, `R21` or
            `R12 + R21`. The right side is a sum of terms `C(k, links)`, each of which is the
            capacity of phase k, counted from 1, over one link or the sum of two.

    Raises:
        ValueError: the declaration makes no sense; the message says why.

    Example:
        >>> twr.Protocol("no-relay", ["1", "2"], {
        ...     "forward": "R12 <= C(1, direct12)", "back": "R21 <= C(2, direct21)"})
    """

    def __init__(self, name: str, phases: Sequence[Any], limits: Mapping[str, str]) -> None:
        if not isinstance(name, str) or not name.strip() or not name.isprintable():
            raise ValueError(f"a protocol's name must be a line of text, got {name!r}")
        if name in strategies.NAMES:
            raise ValueError(f"{name!r} is the name of a built-in strategy: choose another")
        try:
            declared = declare(phases, limits)
        except ValueError as error:
            raise ValueError(f"protocol {name!r}: {error}") from None
        super().__init__(name, Look(name), *declared)

    @property
    def declaration(self) -> dict[str, Any]:
        """The arguments that declare this protocol, as plain data that JSON can hold."""
        words = ("1", "2", "relay")
        return {
            "name": self.name,
            "phases": [" and ".join(words[node] for node in nodes) for nodes in self.phases],
            "limits": {limit.name: formula(limit) for limit in self.limits},
        }

    def __reduce__(self) -> tuple[Any, ...]:
        return Protocol, tuple(self.declaration.values())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Protocol) and repr(self) == repr(other)

    def __hash__(self) -> int:
        return hash(self.name)

    def __repr__(self) -> str:
        return f"Protocol({', '.join(map(repr, self.declaration.values()))})"


def formula(limit: Limit) -> str:
    """A limit in the notation that declares it."""
    left = " + ".join(["R12"] * limit.r12 + ["R21"] * limit.r21)
    right = " + ".join(f"C({phase + 1}, {' + '.join(links)})" for phase, links in limit.terms)
    return f"{left} <= {right}"


def declare(
    phases: Sequence[Any], limits: Mapping[str, str]
) -> tuple[tuple[tuple[int, ...], ...], tuple[Limit, ...]]:
    """The fields `phases` and `limits` of a `Strategy`, from the arguments of `Protocol`."""
    if isinstance(phases, str) or not isinstance(phases, Sequence) or not phases:
        raise ValueError(f'phases must be a list such as ["1 and 2", "relay"], got {phases!r:.60}')
    if not isinstance(limits, Mapping) or not limits:
        raise ValueError(f"limits must be a dictionary from names to formulas such as {_EXAMPLE}")
    if len(phases) > MOST_PHASES or len(limits) > MOST_LIMITS:
        raise ValueError(f"there may be at most {MOST_PHASES} phases and {MOST_LIMITS} limits")
    senders = tuple(_senders(k, phase) for k, phase in enumerate(phases, 1))
    parsed = []
    for name, text in limits.items():
        try:
            parsed.append(_limit(name, text, senders))
        except ValueError as error:
            raise ValueError(f"limit {name!r}: {error}") from None
    _check_complete(senders, parsed)
    return senders, tuple(parsed)


def _senders(number: int, phase: object) -> tuple[int, ...]:
    several = isinstance(phase, Iterable) and not isinstance(phase, str)
    text = " ".join(map(str, phase)) if several else str(phase)  # type: ignore[call-overload]
    words = [word for word in re.split(r"[\s,+&]+", text.lower()) if word not in ("", "and")]
    if not words or any(word not in _NODES for word in words):
        raise ValueError(
            f'phase {number} must name who transmits, out of "1", "2" and "relay", got {phase!r}'
        )
    nodes = sorted(_NODES[word] for word in words)
    if len(set(nodes)) < len(nodes):
        raise ValueError(f"phase {number} names a node twice: {phase!r}")
    if len(nodes) == len(NODES):
        raise ValueError(f"all three nodes transmit in phase {number}, so none is left to listen")
    return tuple(nodes)


def _limit(name: object, text: object, phases: Sequence[tuple[int, ...]]) -> Limit:
    if not isinstance(name, str) or not isinstance(text, str):
        raise ValueError(f"its name and its formula must be text, such as {_EXAMPLE}")
    if not name.strip() or not name.isprintable():
        raise ValueError("its name must be a line of text")
    left, _, right = re.sub(r"\s", "", text).replace("≤", "<=").partition("<=")
    if not re.fullmatch(rf"{_TERM}(\+{_TERM})*", right):
        raise ValueError(f"{text!r} is not of the form {_EXAMPLE}")
    if left.upper() not in _RATES:
        raise ValueError(f"its left side must be R12, R21 or R12 + R21, got {left!r}")
    terms = (_term(int(k), links.split("+"), phases) for k, links in re.findall(_TERM, right))
    return Limit(name, *_RATES[left.upper()], tuple(terms))


def _term(number: int, links: list[str], phases: Sequence[tuple[int, ...]]) -> Term:
    if not 1 <= number <= len(phases):
        raise ValueError(f"there is no phase {number}: they are numbered from 1 to {len(phases)}")
    for link in links:
        if link not in ENDS:
            raise ValueError(f"{link!r} is not a link: they are {', '.join(ENDS)}")
        sender, receiver = ENDS[link]
        if sender not in phases[number - 1]:
            raise ValueError(f"{link} starts at {NODES[sender]}, which is silent in phase {number}")
        if receiver in phases[number - 1]:
            raise ValueError(
                f"{link} ends at {NODES[receiver]}, which transmits in phase {number} and so "
                "cannot listen"
            )
        if links.count(link) > 1:
            raise ValueError(f"a term names {link} twice")
    return Term(number - 1, tuple(sorted(links, key=ENDS.__getitem__)))


def _check_complete(phases: Sequence[tuple[int, ...]], limits: Sequence[Limit]) -> None:
    heard = {(k, ENDS[x][0]) for limit in limits for k, links in limit.terms for x in links}
    for k, nodes in enumerate(phases):
        for node in nodes:
            if (k, node) not in heard:
                raise ValueError(
                    f"{NODES[node]} transmits in phase {k + 1}, but no limit has a term for that"
                )
    for rate in ("r12", "r21"):
        if not any(getattr(limit, rate) for limit in limits):
            raise ValueError(f"no limit holds {rate.upper()}, so it is unbounded")
