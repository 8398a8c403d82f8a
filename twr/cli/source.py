"""From a command's options to a channel and budgets, with a summary of what was read."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from twr.cli.framework import printable
from twr.cli.quantities import per_subcarrier
from twr.units import PowerUnit, quoted_budgets

if TYPE_CHECKING:
    from twr.files.loading import Reading
    from twr.model.channel import Channel
    from twr.model.validation import Array, Budgets

DEFAULT_N = 64
DEFAULT_SNR_DB = (10.0,)
_FAINT_DB, _LOUD_DB = -40, 100
_BARE = PowerUnit()
_DEFAULTS = {
    "down1": "same as up1",
    "down2": "same as up2",
    "direct12": "not given, so there is none",
    "direct21": "same as direct12",
}


class FileChoice(NamedTuple):
    """How to read a file: arguments of `twr.load`."""

    up1: str | None = None
    up2: str | None = None
    down1: str | None = None
    down2: str | None = None
    direct12: str | None = None
    direct21: str | None = None
    units: str | None = None
    decimal: str | None = None


class Model(NamedTuple):
    """A channel model, without its size, SNR and seed."""

    name: str | None = None
    taps: int | None = None
    spacing: float | None = None
    delay_spread: float | None = None
    reciprocal: bool = True
    direct_snr_db: float | None = None

    def settings(self) -> dict[str, Any]:
        """Keyword arguments for `twr.channels.draw`."""
        # Stored runs and checkpoints without a direct link know no setting for it.
        absent = ("name", "direct_snr_db") if self.direct_snr_db is None else ("name",)
        return {key: value for key, value in self._asdict().items() if key not in absent}

    def flags(self) -> dict[str, Any]:
        """The options that make no sense beside a file, for `refuse_unused`."""
        return {
            "taps": self.taps,
            "delay-spread": self.delay_spread,
            "non-reciprocal": None if self.reciprocal else True,
            "direct-snr-db": self.direct_snr_db,
        }

    def draw(self, n: int | None, snr_db: tuple[float, ...] | None, seed: int | None) -> Reading:
        """One channel, with the commands' defaults."""
        from twr.channels import draw
        from twr.files.loading import Reading, distinct_links

        name, seed = self.name or "rayleigh", seed or 0
        n = DEFAULT_N if n is None else n
        channel = draw(name, n, snr_db or DEFAULT_SNR_DB, seed=seed, **self.settings())
        origins = dict.fromkeys(distinct_links(channel), "")
        return Reading(channel, f"Drew {name} with seed {seed}", origins, ())


class Budget(NamedTuple):
    """The options that set the SNR."""

    power: float | None = None
    p1: float | None = None
    p2: float | None = None
    pr: float | None = None
    noise: float | None = None
    snr_db: tuple[float, ...] | None = None


class Setup(NamedTuple):
    """A problem as the command line gave it."""

    channel: Channel
    power: Budgets | None
    """None if other limits, or the objective, take the place of the nodes' budgets."""
    spacing: float | None
    """The subcarrier spacing in Hz, if it was given."""
    summary: str
    """Lines that say what was read or drawn."""
    numbers: Array | None = None
    """The subcarriers' numbers or frequencies, if the file has them."""


class Source(NamedTuple):
    """Everything that `problem_options` collects."""

    budget: Budget
    choice: FileChoice
    snapshot: int | None
    model: Model
    n: int | None
    seed: int | None
    file: Path | None = None

    def read(self) -> Setup:
        """Read the file or draw the model, and settle the budgets."""
        return self.settle(self.load())

    def load(self) -> Reading:
        """The first half of `read`: the gains, which `settle` may still scale to the budgets."""
        from twr.files.loading import read_channel

        self._check()
        snr_db, choice = self.budget.snr_db, self.choice._asdict()
        if self.file is None:
            return self.model.draw(self.n, snr_db, self.seed)
        return read_channel(self.file, choice, self.snapshot, noise=self._noise, snr_db=snr_db)

    def settle(
        self,
        reading: Reading,
        total: float | None = None,
        priced: bool = False,
        masked: bool = False,
        unit: PowerUnit = _BARE,
    ) -> Setup:
        """The second half of `read`.

        The nodes need no budgets of their own if there is a `total`, if the objective counts the
        power (`priced`), or if there is a mask. Only the last keeps a model's default budgets.
        """
        from twr.files.loading import rescale

        channel, notes, noise = reading.channel, reading.notes, self._noise
        power, *own, _, snr_db = self.budget
        given = [value for value in own if value is not None]
        if snr_db and power is None and len(given) == 3:
            power = sum(given) / 3
        level = quoted_budgets(None, total, channel.n)[0] if power is None else power
        if snr_db:
            # The gains now give the SNR at a budget of N. Keep that SNR at the user's budget.
            if level == 0:
                raise ValueError("no SNR can be reached with a power of 0")
            channel = rescale(channel, channel.n / level)
        has_default = self.file is None or bool(snr_db)
        optional = total is not None or priced or (masked and not has_default)
        budgets = None
        if power is not None or given or not optional:
            rest = next(
                (x for x in (power, total) if x is not None), level if has_default else None
            )
            p1, p2, pr = (rest if value is None else value for value in own)
            if p1 is None or p2 is None or pr is None:
                raise ValueError(
                    "give the budgets with --power (or all of --p1, --p2 and --pr) or --total, "
                    "or a mean SNR with --snr-db"
                )
            budgets = p1, p2, pr
        if not has_default:
            notes += level_hints(channel, budgets, noise, total)
        shown = reading._replace(channel=channel, notes=notes)
        summary = summarise(shown, budgets, noise, total, unit)
        return Setup(channel, budgets, self.model.spacing, summary, reading.numbers)

    @property
    def _noise(self) -> float | None:
        noise = self.budget.noise
        return None if noise is None else per_subcarrier("--noise", noise, self.model.spacing)

    def _check(self) -> None:
        """Refuse options that would have no effect."""
        if (self.file is None) == (self.model.name is None):
            raise ValueError("give either a channel FILE or --model; --help shows examples")
        if self.budget.noise is not None and self.budget.snr_db:
            raise ValueError("--snr-db sets the SNR by itself: give it or --noise, not both")
        if self.file is None:
            given = self.choice._asdict() | {"snapshot": self.snapshot, "noise": self.budget.noise}
            refuse_unused(given, "a FILE")
        else:
            refuse_unused({"n": self.n, "seed": self.seed} | self.model.flags(), "--model")


def refuse_unused(options: dict[str, Any], needed: str) -> None:
    """Raise if any of these options was given."""
    for name, value in options.items():
        if value is not None:
            raise ValueError(f"--{name} applies only with {needed}")


def level_hints(
    channel: Channel, power: Budgets | None, noise: float | None, total: float | None
) -> tuple[str, ...]:
    """The likely cause, if a file's gains as they are give SNRs that no real link has."""
    strongest = max(_mean_snrs(channel, quoted_budgets(power, total, channel.n)).values())
    if noise is None and strongest < _FAINT_DB:
        return ("the SNRs are very low; if these are path gains, add --noise or --snr-db",)
    if strongest > _LOUD_DB:
        return ("the SNRs are very high; if these are losses in dB, add --units loss-db",)
    return ()


def summarise(
    reading: Reading,
    power: Budgets | None,
    noise: float | None = None,
    total: float | None = None,
    unit: PowerUnit = _BARE,
) -> str:
    """N, where each link came from, and its mean SNR with the budget spread evenly."""
    channel = reading.channel
    kind = "reciprocal" if channel.reciprocal else "not reciprocal"
    count = f"{channel.shape[0]} snapshots of " if len(channel.shape) == 2 else ""
    lines = [f"{reading.title}: {count}N = {channel.n} subcarriers, {kind}"]
    width = 6 if channel.direct12 is None else 8
    for link, level in _mean_snrs(channel, quoted_budgets(power, total, channel.n)).items():
        origin = reading.origins.get(link, _DEFAULTS.get(link, ""))
        lines.append(f"  {link:<{width}} mean SNR {level:6.2f} dB   {origin}".rstrip())
    if power is not None:
        budgets = "P1 = {}, P2 = {}, PR = {}".format(*map(unit.text, power))
        budgets += "" if total is None else f", and {unit.text(total)} in total"
    elif total is not None:
        budgets = f"{unit.text(total)} in total, and the SNRs are for a third of it"
    else:
        budgets = f"none, and the SNRs are for a power of {unit.text(1)} on each subcarrier"
    budgets += f"; noise {unit.text(noise)} a subcarrier" if noise else ""
    lines.append(f"  budgets {budgets}")
    lines += [f"  {note}" for note in reading.notes]
    return "\n".join(map(printable, lines))


def _mean_snrs(channel: Channel, power: Budgets) -> dict[str, float]:
    """In dB, for each link."""
    senders = {"up1": power[0], "up2": power[1], "down1": power[2], "down2": power[2]}
    if channel.direct12 is not None:
        senders |= {"direct12": power[0], "direct21": power[1]}
    levels = {}
    for link, budget in senders.items():
        gains = getattr(channel, link)
        snr = float((gains / gains.size).sum()) * budget / channel.n
        levels[link] = 10 * math.log10(snr) if snr else -math.inf
    return levels
