"""What a strategy consists of. Everything else asks a strategy's definition, never its name."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from twr import strategies
from twr.model.channel import DIRECT_LINKS, ENDS, Channel
from twr.model.objectives import OBJECTIVES
from twr.model.problem import POWERS, Problem
from twr.model.validation import Array
from twr.strategies.formulas import capacity, total_capacity
from twr.strategies.phases import most_surplus

RELAY = 2
"""The nodes are terminal 1, terminal 2 and the relay, numbered from 0."""


class Term(NamedTuple):
    """C(τ, Σ gain·power): what a receiver can decode from these links during one phase."""

    phase: int
    links: tuple[str, ...]


class Limit(NamedTuple):
    """A rate limit: r12·R12 + r21·R21 is at most the sum of the terms."""

    name: str
    r12: int
    r21: int
    terms: tuple[Term, ...] = ()
    """There are none if the strategy has a `formula` instead."""
    absent: bool = False
    """An absent limit is infinite. It keeps the others in the places that they have in DF."""


class Method(NamedTuple):
    """An algorithm, and the problems of a strategy that it solves."""

    name: str
    module: str
    """The module under `twr.solvers` whose `solve(request)` returns an `Answer`."""
    objectives: tuple[str, ...] = ("ray",)
    """A method that solves rays also gets the sum rate, by a search over them."""
    options: tuple[str, ...] = ()
    """The keyword arguments of `twr.solve` that it takes besides `power`, out of `OPTIONS`."""


OPTIONS = ("total", "shares", "mask", "thrifty")

INTERIOR = Method("interior", "interior", tuple(OBJECTIVES), OPTIONS)
"""The general method, which solves every strategy whose limits are sums of terms."""


class Look(NamedTuple):
    """How figures draw a strategy. The dashes differ because curves often coincide."""

    label: str
    color: str = "#888888"
    linestyle: Any = "-"


@dataclass(frozen=True, eq=False, repr=False)
class Strategy:
    """A way of relaying: who transmits when, and what rates that allows."""

    name: str
    look: Look
    phases: tuple[tuple[int, ...], ...]
    """The nodes that transmit in each phase."""
    limits: tuple[Limit, ...]
    methods: tuple[Method, ...] = (INTERIOR,)
    """The default for a problem is the first that solves it."""
    formula: Callable[[Channel, Array, Array], Sequence[Array | None]] | None = None
    """Replaces the terms in `rates`, with the same arguments and result."""
    surplus: Callable[[Problem, Array, Array], float] = most_surplus
    """Given weights and prices, a bound on the weighted limits less the cost of the power, over
    all shares and powers. This is the certificate; weighted limits and cost are both in bits."""
    convex: bool = True
    """Whether the optimum can be certified."""
    shares: tuple[float, ...] | None = None
    """Shares of time that are part of the strategy."""
    equal_power: bool = False
    """Whether each node spreads its budget evenly."""
    per_subcarrier: bool = False
    """Whether data stays on its subcarrier, so that each gets the least of a direction's limits."""

    def rates(self, channel: Channel, shares: Array, powers: Array) -> Sequence[Array | None]:
        """What each subcarrier adds to each limit, in bits; None for an absent limit.

        `shares` has shape (..., phases) and `powers` (..., senders, N).
        """
        if self.formula is not None:
            return self.formula(channel, shares, powers)
        return self._add_terms(capacity, channel, shares, powers)

    def capacities(self, channel: Channel, shares: Array, powers: Array) -> Array:
        """The right-hand side of each limit, along the last axis."""
        if self.formula is None and not self.per_subcarrier:
            sums = self._add_terms(total_capacity, channel, shares, powers)
        else:
            rates = list(self.rates(channel, shares, powers))
            for members in self.groups if self.per_subcarrier else ():
                least = np.minimum.reduce([rates[i] for i in members])  # type: ignore[arg-type]
                for i in members:
                    rates[i] = least
            sums = [None if rate is None else rate.sum(axis=-1) for rate in rates]
        shape = next(total.shape for total in sums if total is not None)
        limits = np.empty((*shape, len(sums)))
        for i, total in enumerate(sums):
            limits[..., i] = np.inf if total is None else total
        return limits

    def _add_terms(
        self, carry: Callable[[Array, Array], Array], channel: Channel, shares: Array, powers: Array
    ) -> list[Array | None]:
        carried = {
            term: carry(shares[..., term.phase, None], self.received(term, channel, powers))
            for term in self.terms
        }
        sums: list[Array | None] = []
        for limit in self.limits:
            parts = [carried[term] for term in limit.terms]
            sums.append(None if limit.absent else sum(parts[1:], parts[0]))
        return sums

    def received(self, term: Term, channel: Channel, powers: Array) -> Array:
        """The term's Σ gain·power on each subcarrier."""
        parts = [channel.link(x) * powers[..., self.row(term.phase, x), :] for x in term.links]
        return sum(parts[1:], parts[0])

    def row(self, phase: int, link: str) -> int:
        """The place among `senders` of the node that feeds `link` during `phase`."""
        return self.senders.index((phase, ENDS[link][0]))

    def by_phase(self, powers: Array) -> Array:
        """Spread powers of shape (..., senders, N) out to shape (..., phases, 3, N)."""
        full = np.zeros((*powers.shape[:-2], len(self.phases), 3, powers.shape[-1]))
        phase, node = self.sender_indices
        full[..., phase, node, :] = powers
        return full

    @cached_property
    def senders(self) -> tuple[tuple[int, int], ...]:
        """(phase, node) for each vector of powers."""
        return tuple((k, node) for k, nodes in enumerate(self.phases) for node in nodes)

    @cached_property
    def sender_indices(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The phases and the nodes of `senders`, as two arrays."""
        phases, nodes = np.array(self.senders).T
        return phases, nodes

    @cached_property
    def owned(self) -> NDArray[np.bool_]:
        """Whether a node is each of `senders`, with shape (3, senders)."""
        return np.array([self.sender_indices[1] == node for node in range(3)])

    @cached_property
    def silent(self) -> NDArray[np.bool_]:
        """Whether a node must not transmit in a phase, with shape (phases, 3)."""
        return np.array([[node not in nodes for node in range(3)] for nodes in self.phases])

    @cached_property
    def rows_of(self) -> tuple[list[int], ...]:
        """Each node's places among `senders`."""
        nodes = [node for _, node in self.senders]
        return tuple([row for row, at in enumerate(nodes) if at == node] for node in range(3))

    @cached_property
    def sender_names(self) -> tuple[str, ...]:
        """What tables call each of `senders`: p1, or p1_3 if the node has other phases than 3."""
        return tuple(
            POWERS[node] + (f"_{phase + 1}" if len(self.rows_of[node]) > 1 else "")
            for phase, node in self.senders
        )

    @cached_property
    def terms(self) -> tuple[Term, ...]:
        """Each distinct term of the limits."""
        return tuple(dict.fromkeys(term for limit in self.limits for term in limit.terms))

    @cached_property
    def heard(self) -> tuple[tuple[str, ...], ...]:
        """The links that each phase's terms use.

        Nodes are half duplex, so there are at most two: from two senders to the third node, or
        from one sender to the two others. They are in the order of their senders.
        """
        used = [{x for t in self.terms if t.phase == k for x in t.links} for k in self._numbers]
        return tuple(tuple(sorted(links, key=ENDS.__getitem__)) for links in used)

    @cached_property
    def incidence(self) -> Array:
        """How often each limit holds each phase's first link alone, its second, and both.

        The shape is (phases, 3, limits).
        """
        counts = np.zeros((len(self.phases), 3, len(self.limits)))
        for i, limit in enumerate(self.limits):
            for phase, links in limit.terms:
                counts[phase, self.heard[phase].index(links[0]) if len(links) == 1 else 2, i] += 1
        return counts

    @cached_property
    def coefficients(self) -> Array:
        """Each limit's coefficient of R12 and of R21, with shape (2, limits)."""
        return np.array([(limit.r12, limit.r21) for limit in self.limits], float).T

    @cached_property
    def groups(self) -> tuple[list[int], ...]:
        """The limits that are not absent, grouped by the rate that they hold."""
        kinds: dict[tuple[int, int], list[int]] = {}
        for i, limit in enumerate(self.limits):
            if not limit.absent:
                kinds.setdefault((limit.r12, limit.r21), []).append(i)
        return tuple(kinds.values())

    @cached_property
    def listening(self) -> list[int]:
        """The phases in which the relay is silent."""
        return [k for k in self._numbers if RELAY not in self.phases[k]]

    @property
    def has_t(self) -> bool:
        """Whether the phases are the paper's two, so that the one number t gives their shares."""
        return self.phases == ((0, 1), (RELAY,))

    @property
    def limits_sum(self) -> bool:
        """Whether a limit holds R12 and R21 together."""
        return any(limit.r12 and limit.r21 and not limit.absent for limit in self.limits)

    @property
    def uses_direct_link(self) -> bool:
        """Whether a limit counts what one terminal hears of the other."""
        return any(link in DIRECT_LINKS for links in self.heard for link in links)

    @property
    def _numbers(self) -> range:
        return range(len(self.phases))

    def __reduce__(self) -> tuple[Any, ...]:
        return strategies.get, (self.name,)

    def __repr__(self) -> str:
        return f"<strategy {self.name!r}>"
