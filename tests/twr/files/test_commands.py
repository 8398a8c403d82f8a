"""`twr solve`, `twr verify` and `twr channel`."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat, savemat

import twr
from twr import plotting
from twr.cli import options
from twr.files.atomic import atomic_write
from twr.files.text import spreadsheet_original, spreadsheet_safe
from twr.files.writing import WRITERS

CHANNEL = twr.Channel([1.5, 0.2, 30, 4], [2.25, 4, 0.5, 7])
TABLE = "index,G2,G1\n0,2.25,1.5\n1,4,0.2\n2,0.5,30\n3,7,4\n"


@pytest.fixture(autouse=True)
def gains(save):
    save(TABLE)


def strict(result):
    return json.loads(result.stdout, parse_constant=pytest.fail)


def test_solve_says_what_it_read_and_then_the_result(run):
    lines = run("solve gains.csv --power 4 --spacing 15kHz").stdout.splitlines()
    solution = twr.solve(CHANNEL, 4)
    assert lines[0] == "Read gains.csv: N = 4 subcarriers, reciprocal"
    assert " ".join(lines[1].split()) == "up1 mean SNR 9.51 dB G1, power gains"
    rest = "\n".join(lines[5:])
    for text in (f"{solution.r12:.10g}", f"{solution.r12 * 15:.6g} kbit/s", f"{solution.t:.10g}"):
        assert text in rest
    assert ", ".join(solution.binding) in rest


def test_solve_mentions_each_assumption(run, save):
    output = run(f"solve {save('Gains over 2 m' + chr(10) + '3,4')} --power 1").stdout
    for text in ("in the order up1, up2", "title or comment: row 1"):
        assert text in output


def test_downlinks_that_selectors_leave_out_are_mentioned(run, save):
    save("g1,g2,h1,h2\n1,2,3,4\n")
    assert "not used: h1, h2" in run("solve gains.csv --power 1 --up1 g1 --up2 g2").stdout
    assert "not used" not in run("solve gains.csv --power 1 --up1 h1 --up2 h2").stdout
    savemat("nested.mat", {"c": dict.fromkeys(("up1", "up2", "down1", "down2"), 1.0)})
    assert "c.down1, c.down2" in run("solve nested.mat --power 1 --up1 c.up1 --up2 c.up2").stdout


def test_path_gains_without_a_noise_get_a_hint(run, save):
    save("up1_db,up2_db\n-90,-95\n")
    assert "add --noise" in run("solve gains.csv --power 23dBm").stdout
    assert "add --noise" not in run("solve gains.csv --power 23dBm --noise 1").stdout


def test_an_snr_holds_however_the_budgets_are_given(run):
    lines = (f"solve gains.csv --snr-db 10 --json {x}" for x in ("", "--p1 1 --p2 1 --pr 1"))
    plain, each = (strict(run(line))["rate"] for line in lines)
    assert each == pytest.approx(plain, rel=1e-9)


def test_verify_takes_the_settings_from_printed_json_too(run, save):
    save(run("solve gains.csv --power 4 --rho 0.3 --strategy cutset --json").stdout, "a.json")
    verdict = strict(run("verify gains.csv a.json --power 4 --json"))
    assert (verdict["rho"], verdict["strategy"]) == (0.3, "cutset")
    assert "channel first" in run("verify a.json gains.csv --power 4", 2).stderr


def test_verify_reads_a_workspace_that_also_holds_a_loaded_result(run):
    powers = dict.fromkeys(("p1", "p2", "pr"), np.ones(4)) | {"t": 0.5}
    savemat("work.mat", {"s": powers, "rho": 2.0} | powers)
    output = run("verify gains.csv work.mat --power 4").stdout
    assert "p1 from p1, p2 from p2, pr from pr, t from t" in output
    assert "its rho is not used" in output


def test_verify_gives_bits_per_second_as_solve_does(run):
    solved = strict(run("solve gains.csv --power 4 --spacing 15kHz --json --out a.npz"))
    scored = strict(run("verify gains.csv a.npz --power 4 --spacing 15kHz --json"))
    assert scored["r21_bits_per_second"] == pytest.approx(solved["r21_bits_per_second"])


@pytest.mark.parametrize("rho", ["1", "0", "inf"])
def test_json_has_the_attributes_of_the_solution(run, rho):
    result = run(f"solve gains.csv --power 4 --rho {rho} --json --out a.csv")
    printed, solution = strict(result), twr.solve(CHANNEL, 4, float(rho))
    assert set(printed) <= set(dir(solution))
    for name in ("r12", "r21", "t", "p1", "p2", "pr", "upper_bound", "gap", "status"):
        np.testing.assert_array_equal(printed[name], getattr(solution, name))
    assert float(printed["rho"]) == float(rho)
    assert "N = 4" in result.stderr


@pytest.mark.parametrize(
    ("flags", "power"),
    [
        ("--power 200mW", 0.2),
        ("--power 23dBm --noise -101dBm", 10**12.4),
        ("--power '−3 dBW' --noise 1uW", 10**5.7),
        ("--power 23dBm --noise -174dBm/Hz --spacing 10kHz", 10**15.7),
        ("--power 1 --p2 2W --pr 0.5kW", (1, 2, 500)),
        ("--p1 1 --p2 2 --pr 3", (1, 2, 3)),
        ("--snr-db 10", 40 / 6.18125),
        ("--snr-db 10dB --power 1mW", 40 / 6.18125),
    ],
)
def test_powers_and_noise(run, flags, power):
    printed = strict(run(f"solve gains.csv {flags} --json"))
    assert printed["r12"] == pytest.approx(twr.solve(CHANNEL, power).r12, rel=1e-8)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("solve gains.csv", "--power"),
        ("solve --power 1", "FILE or --model"),
        ("solve absent.csv --power 1", "absent.csv: No such file"),
        ("solve gains.csv --power 1MW", "not a power"),
        ("solve gains.csv --power 3dB", "not a power"),
        ("solve gains.csv --power -1", "zero or more"),
        ("solve gains.csv --power 9999dBm", "finite"),
        ("solve gains.csv --power 1 --noise -174dBm/Hz", "--spacing"),
        ("solve gains.csv --power 1 --noise 0", "above zero"),
        ("solve gains.csv --power 1 --noise 1e-308", "overflow"),
        ("solve gains.csv --power 1 --rho nan", "not a ratio"),
        ("solve gains.csv --snr-db 1 --noise 1", "not both"),
        ("solve gains.csv --power 1 --seed 3", "--seed applies only"),
        ("solve gains.csv --power 1 --up1 x --up2 G1", "there is no 'x'"),
        ("solve gains.csv --power 1 --out ./gains.csv", "overwrite the input"),
        ("solve gains.csv --power 1 --out a.xyz", ".csv"),
        ("solve gains.csv --power 1 --plot absent/a.png", "no folder"),
        ("solve --model epa --delay-spread 30ns", "only to the TDL"),
        ("solve --model flat --n 99999999999", "16777216"),
        ("channel --example --n 3 --out a.csv", "--example"),
        ("verify gains.csv --power 1", "ALLOCATION"),
        ("verify gains.csv gains.csv --power 1", "no p1"),
    ],
)
def test_bad_input_gets_one_line(run, line, cause):
    (message,) = run(line, code=2).stderr.splitlines()
    assert cause in message
    assert Path("gains.csv").read_text() == TABLE


@pytest.mark.parametrize("suffix", options.DATA_SUFFIXES)
@pytest.mark.parametrize(
    "flags", ["--rho 0.5 --strategy cutset", "--rho inf", "--strategy af-equal"]
)
def test_verify_reads_what_solve_writes(run, suffix, flags):
    solved = strict(run(f"solve gains.csv --power 4 {flags} --out a{suffix} --json"))
    verdict = strict(run(f"verify gains.csv a{suffix} --power 4 --json"))
    assert verdict["feasible"]
    assert (verdict["rho"], verdict["strategy"]) == (solved["rho"], solved["strategy"])
    assert verdict["rate"] == pytest.approx(solved["rate"], rel=1e-12)


def test_verify_keeps_rho_when_the_header_changes_case(run, save):
    run("solve gains.csv --power 4 --rho 2 --out a.csv")
    header, rows = Path("a.csv").read_text().split("\n", 1)
    save(f"{header.upper()}\n{rows}", "a.csv")
    assert strict(run("verify gains.csv a.csv --power 4 --json"))["rho"] == 2


def test_a_mat_file_has_columns_of_doubles(run):
    run("solve gains.csv --power 4 --out a.mat")
    saved = loadmat("a.mat")
    assert (saved["p1"].shape, saved["passes"].dtype) == ((4, 1), float)


P = np.array([[1.5, 0.5, 1, 1], [1, 2, 0, 1], [0.5, 1.5, 1.25, 0.75]])
PLAIN = "".join(",".join(map(str, row)) + "\n" for row in P.T)
ALLOCATIONS = {
    "workspace": ({"p1": P[0], "p2": P[1], "pR": P[2], "t": 0.6, "P1": 4, "T": 9, "rho": 7}, ""),
    "struct": ({"best": {"P_1": P[0], "P_2": P[1], "P_r": P[2], "tau": 0.6}}, ""),
    "matrix": ({"P": P.T, "t": 0.6, "cvx_status": "Solved"}, ""),
    "selected": (
        {"x": P[::-1], "y": P, "s": 0.6},
        "--select 'p1=x(3,:)' --select p2=x[1] --select pr=x[0] --select t=s",
    ),
    "unnamed": (PLAIN, "--t 0.6"),
    "unnamed with t": (PLAIN.replace("\n", ",0.6\n"), ""),
    "t once": ("p1,p2,pr,t\n" + PLAIN.replace("\n", ",\n").replace(",\n", ",0.6\n", 1), ""),
    "t in a comment": ("# t = 0.6\np1,p2,pr\n" + PLAIN, ""),
    "rows": ("t,0.6\np1,1.5,.5,1,1\np2,1,2,0,1\npr,.5,1.5,1.25,.75\n", ""),
}


@pytest.mark.parametrize(("content", "flags"), ALLOCATIONS.values(), ids=ALLOCATIONS)
def test_verify_reads_allocations_made_elsewhere(run, save, content, flags):
    name = save(content, "a.csv") if isinstance(content, str) else "a.mat"
    if name == "a.mat":
        savemat(name, content)
    verdict = strict(run(f"verify gains.csv {name} --power 4 --json {flags}"))
    rate = twr.score(CHANNEL, 4, 0.6, *P).rate
    assert verdict["r12"] == rate
    assert verdict["shortfall"] == pytest.approx(1 - rate / twr.solve(CHANNEL, 4).rate)


def test_verify_tells_rounding_from_overspending(run, save):
    line = f"verify gains.csv {save(PLAIN, 'a.csv')} --t 0.6 --power 4"
    assert "is feasible" in run(f"{line} --p2 3.99999999").stdout
    assert "NOT feasible" in run(f"{line} --p2 3.99999999 --slack 0", code=1).stdout
    assert "p2 exceeds its budget by 100%" in run(f"{line} --p2 2", code=1).stdout
    assert "not spread equally" in run(f"{line} --strategy df-equal", code=1).stdout
    assert strict(run(f"{line} --pr 0 --json", code=1))["violation"] == "inf"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PLAIN, "--t"),
        ("p1,p2,pr,t\n1,1,1,.5\n1,1,1,.5\n", "does not fit a channel of 4"),
        ("p1,p2,pr,t\n" + "1,1,1,.5\n1,1,1,.6\n" * 2, "t must hold one value"),
        ("p1,p2,pr,t\n" + "1,nan,1,.5\n" * 4, "row 2, column 2"),
        ("p1,p2,pr,t,twr_format\n" + "1,1,1,.5,3\n" * 4, "format version 3"),
    ],
)
def test_bad_allocation(run, save, text, cause):
    assert cause in run(f"verify gains.csv {save(text, 'a.csv')} --power 4", code=2).stderr


@pytest.mark.parametrize("suffix", options.DATA_SUFFIXES)
@pytest.mark.parametrize("n", [1, 12])
def test_a_written_channel_reads_back_exactly(run, suffix, n):
    flags = f"--model TDL-D --n {n} --spacing 1MHz --delay-spread 90ns --non-reciprocal --seed 3"
    run(f"channel {flags} --out c{suffix}")
    drawn = twr.channels.draw(
        "tdl-d", n, spacing=1e6, delay_spread=90 * 1e-9, reciprocal=False, seed=3
    )
    np.testing.assert_array_equal(twr.load(f"c{suffix}")._gains, drawn._gains)
    from_file = strict(run(f"solve c{suffix} --power 5 --json"))
    assert strict(run(f"solve {flags} --power 5 --json"))["r12"] == from_file["r12"]


@pytest.mark.parametrize(
    ("line", "heavy"),
    [
        ("--help", "numpy numba rich"),
        ("solve gains.csv --power 1", "pandas matplotlib cvxpy h5py openpyxl scipy.io rich"),
    ],
)
def test_commands_import_only_what_they_need(line, heavy):
    script = f"""
import sys, twr.cli
twr.cli.main({line.split()}, standalone_mode=False)
sys.exit(" ".join(set({heavy.split()}) & set(sys.modules)) or 0)
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


def test_the_options_list_what_the_library_has():
    assert options.MODELS == twr.channels.MODELS
    assert options.FIGURE_SUFFIXES == plotting.FIGURE_SUFFIXES
    assert tuple(WRITERS) == options.DATA_SUFFIXES


def test_a_failed_write_leaves_the_old_file():
    def fail():
        with atomic_write("gains.csv") as stream:
            stream.write(b"half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fail()
    assert [path.read_text() for path in Path().iterdir()] == [TABLE]


def test_a_write_keeps_links_and_modes():
    Path("gains.csv").chmod(0o600)
    Path("link.csv").symlink_to("gains.csv")
    with atomic_write("link.csv") as stream:
        stream.write(b"new")
    assert Path("gains.csv").read_text() == "new"
    assert Path("gains.csv").stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("text", ["=1+1", " @a", "-x", "\tx", "'=1", "'a", "a=b", ""])
def test_text_stays_text_in_a_spreadsheet(text):
    safe = spreadsheet_safe(text)
    assert not safe.lstrip(" ").startswith(("=", "+", "-", "@", "\t"))
    assert spreadsheet_original(safe) == text
