"""A program that was written against the first release. Do not adapt it to later ones.

`program.json` is what it printed there, by `python program.py > program.json`.
"""

import copy
import inspect
import json
import math
import pickle
import sys
from importlib import import_module

import click
import numpy as np
from matplotlib.figure import Figure

import twr
import twr_bench.cli
import twr_reference
from twr.channels import MODELS, draw, rayleigh
from twr.cli import main
from twr.files import load_snapshots
from twr.regions import Region

MODULES = ("twr", "twr.channels", "twr.files", "twr.regions", "twr.sweeps", "twr_reference")
RESULTS = ("Solution", "BatchSolution", "Region")  # Only the library makes these.
NUMBERS = "rate r12 r21 t upper_bound status rho"


def names():
    """Each public name, with its arguments and their defaults, and with its attributes."""
    found = {}
    for module in map(import_module, MODULES):
        for name in module.__all__:
            value, entry = getattr(module, name), {}
            if inspect.isclass(value):
                members = [x for x in dir(value) if x[0] != "_" and not hasattr(str, x)]
                entry["members"] = [x for x in members if not hasattr(Warning, x)]
            plain = not inspect.isclass(value) or not issubclass(value, str | Warning)
            if callable(value) and plain and name not in RESULTS:
                entry |= arguments(value)
            found[f"{module.__name__}.{name}"] = entry
    return found | {"Region.plot": arguments(Region.plot)}


def arguments(function):
    listed = inspect.signature(function).parameters.values()
    return {
        "positional": [x.name for x in listed if x.kind == x.POSITIONAL_OR_KEYWORD],
        "defaults": {x.name: repr(x.default) for x in listed if x.default is not x.empty},
    }


def options():
    """Each command's options, by their flags."""
    found = {}
    for group in (main, twr_bench.cli.main):
        context = click.Context(group)
        inner = {x: group.get_command(context, x) for x in group.list_commands(context)}
        for name, command in ({"": group} | inner).items():
            found[f"{group.name} {name}".strip()] = {
                flag: option
                for option in command.params
                if isinstance(option, click.Option)
                for flag in option.opts + option.secondary_opts
            }
    return found


def commands():
    """The choices of each flag, which may be none, or None if it takes no value."""
    return {
        command: {
            flag: None if option.is_flag else list(getattr(option.type, "choices", ()))
            for flag, option in flags.items()
        }
        for command, flags in options().items()
    }


def read(thing, attributes):
    return {name: np.asarray(getattr(thing, name)).tolist() for name in attributes.split()}


def draws():
    found = {model: draw(model, 3, (20, 5), reciprocal=False, seed=1) for model in MODELS}
    found["settings"] = draw("TDL-C", 2, 3, spacing=3e5, delay_spread=1e-6, seed=2, size=2)
    found["sequence"] = rayleigh(2, snr_db=0, taps=2, seed=np.random.SeedSequence(5))
    generator = np.random.default_rng(3)
    found["successive"] = [rayleigh(2, seed=generator) for _ in range(2)][1]
    return {k: read(x, "up1 up2 down1 down2 n shape reciprocal") for k, x in found.items()}


def solves():
    channel = twr.Channel([1.0, 15.0], [7.0, 3.0], [2, 9], down2=[4, 5])
    s = twr.solve(channel, power=(1, 1, 2), rho=0.5)
    weights, prices = s.multipliers
    found = {
        "solve": read(s, f"{NUMBERS} strategy method binding"),
        "shapes": [np.shape(x) for x in (s.p1, s.p2, s.pr, s.gap, s.passes, weights, prices)],
        "status": [s.status == "optimal", s.status is twr.Status.OPTIMAL, f"{s.status}"],
        "copies": [pickle.loads(pickle.dumps(s)).r12, copy.deepcopy(s).r12],
        "start": twr.solve(rayleigh(5, seed=0), 5, start=s, threads=1).r12,
        "algorithm4": twr.solve(channel, 1, 2, "cutset", 1e-8, method="algorithm4").r12,
        "infinite": read(twr.solve(channel, 1, math.inf), "rate r12 r21"),
    }
    for name in ("df", "cutset", "df-subcarrier", "df-equal", "af", "af-equal"):
        best = twr.solve(channel, 1, 2, name)
        found[name] = read(best, "rate r12 r21 t strategy method")
        again = twr.score(channel, 1, best.t, best.p1, best.p2, best.pr, 2, name)
        found[f"score {name}"] = read(again, "rate r12 r21 feasible")
    clipped = twr.score(channel, 1, 0.4, [1, 1], [-0.1, 0.5], [0.5, 0.5], rho=0.5)
    found["clipped"] = read(clipped, "rate r12 r21 violation feasible")
    found["limits"] = list(map(float, clipped.limits))
    found["bounds"] = [
        twr.bound(channel, (1, 1, 2), s.multipliers, 0.5),
        twr.bound(channel, (1, 1, 2), (3 * weights, 3 * prices), rho=0.5, strategy="df"),
        twr.bound(channel, 1, twr.Multipliers(np.ones(5), np.ones(3))),
        twr.bound(channel, 1, ([1, 1, 0, 1, 1], [1, 1, 1]), 2, "cutset"),
    ]
    return found


def batches():
    fades = rayleigh(4, snr_db=10, seed=0, size=2)
    batch = twr.solve_batch(fades, [4, 8], [0.5, 2], 1, strategy="cutset", tol=1e-9)
    return {
        "batch": read(batch, NUMBERS),
        "shapes": [np.shape(x) for x in (batch.p1, batch.p2, batch.pr, batch.gap, batch.passes)],
        "item": [len(batch), batch[1].r12, isinstance(batch[1], twr.Solution)],
        "one channel": twr.solve_batch(fades[0], [[1, 2, 3], [3, 2, 1]]).r12.tolist(),
    }


def studies():
    region = twr.region(rayleigh(4, seed=0), 4, "df", tol=1e-2, max_points=100)
    axes = Figure().subplots()
    region.plot(axes, color="red")
    means = twr.sweep([0, 10], rho=[0.5], strategy=["df", "af-equal"], fades=3, n=4, seed=1)
    each = twr.sweep(5, snr2_db=0, channel=[rayleigh(2, 0, seed=0)] * 2, per_fade=True, workers=1)
    return {
        "region": read(region, "certified strategy") | {"ends": [region.r12[0], region.r21[-1]]},
        "region columns": dict.fromkeys(region.to_frame(), True),
        "region plot": axes.lines[0].get_color(),
        "means": means.drop(columns="max_gap").to_dict("list"),
        "each": each.drop(columns="gap").to_dict("list"),
    }


def references():
    channel = rayleigh(4, seed=0)
    result = twr_reference.solve(channel, 4, 0.5, "df", "clarabel", starts=1)
    return {
        "result": read(result, "status claimed"),
        "score": twr.score(channel, 4, result.t, result.p1, result.p2, result.pr, 0.5).r12,
        "bound": round(twr.bound(channel, 4, result.multipliers, 0.5), 3),
        "default": [twr_reference.solvers(name)[0] for name in ("df", "af", "af-equal")],
        "solvers": dict.fromkeys(twr_reference.solvers(), True),
        "available": [twr_reference.available("scs"), callable(load_snapshots)],
    }


PARTS = (names, commands, draws, solves, batches, studies, references)

if __name__ == "__main__":
    parts = {part.__name__: part() for part in PARTS}
    lines = {
        name: ",\n".join(f"  {json.dumps(key)}: {json.dumps(x)}" for key, x in part.items())
        for name, part in parts.items()
    }
    sys.stdout.write("{" + ",\n".join(f'"{k}": {{\n{x}\n}}' for k, x in lines.items()) + "}\n")
