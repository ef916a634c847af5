"""Provoke each message that suggests a flag, do as it says, and compare the outcome with NumPy."""

import csv
import json
import re
from pathlib import Path

import numpy as np
import pytest
from oracles import matrix_of, random_matrix, with_ones
from scipy import io

from pauli_cli import load
from pauli_cli.runtime import resources
from pauli_cli.solvers.measuring import planner
from pauli_cli.solvers.vqe import penalties


def chain(n):
    return 2 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1)


def lowest(matrix, rows=None, level=0):
    return np.linalg.eigvalsh(matrix if rows is None else matrix[np.ix_(rows, rows)])[level]


SUMS = {
    "bell": {"XX": 1, "ZZ": 1},
    "flips": {"XX": 1},
    "pairs": {"XX": 1, "ZI": 0.5, "IZ": 0.3},  # keeps the parity, and not the number of ones
    "hops": {"XXI": 1, "YYI": 1, "IXX": 0.7, "IYY": 0.7, "ZII": -0.5, "IIZ": 0.2},
}
PAIRS, HOPS = matrix_of(SUMS["pairs"]), matrix_of(SUMS["hops"])
CHAIN, SITES, RANDOM = chain(6), np.diag(np.arange(6.0) ** 2), random_matrix(8, "symmetric")
GROUND = lowest(CHAIN)
GROUND_STATE = np.linalg.eigh(CHAIN)[1][:, 0]
WIDE_GROUND = -np.hypot(2, 0.5)  # of one particle on the two coupled qubits of wide.txt
EXACT = "--backend statevector --seed 0"
NOISY = "--backend fake_manila --seed 1"


@pytest.fixture(autouse=True)
def _inputs(_scratch_folder):
    for name, terms in SUMS.items():
        text = "".join(f"{label} {value}\n" for label, value in terms.items())
        Path(f"{name}.txt").write_text(text)
        Path(f"{name}-of-2.txt").write_text(f"# 2 electrons\n{text}")
    Path("wide.txt").write_text(f"XX{'I' * 38} 1\nYY{'I' * 38} 1\nZ{'I' * 39} 0.5\n")
    Path("bell.qasm").write_text(
        'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2];\nx q;\nh q[0];\ncx q[0],q[1];\n'
    )
    for name, matrix in {"chain": CHAIN, "sites": SITES, "random": RANDOM}.items():
        np.save(name, matrix)
    np.savez("two", chain=CHAIN, sites=SITES)


def follow(cli, provoking, advice, following):
    """Check that the last provoking command gives the advice, and return the last one to follow.

    Commands are separated by semicolons. In `following`, {} stands for the one that was advised.
    """
    *preparing, advised = provoking.split("; ")
    for line in preparing:
        cli(line)
    assert advice in cli.run(advised).err
    *steps, last = following.format(advised).split("; ")
    for line in steps:
        assert advice not in cli(line).err
    return last


def table(*rows):
    return pytest.mark.parametrize(
        ("provoking", "advice", "following", "truth"), rows, ids=[row[1] for row in rows]
    )


@table(
    (
        "transform chain.npy t.h5",
        "; --placement auto may give fewer terms",
        "{} --placement auto; diagonalize t.h5",
        GROUND,
    ),
    (
        f"vqe chain.npy {EXACT}",
        "--placement auto in the transform may give fewer terms",
        f"transform chain.npy t.h5 --placement auto; vqe t.h5 {EXACT}",
        GROUND,
    ),
    (
        "transform chain.npy t.h5 --qubits 2 --factors 2,3",
        "at least 3 qubits, not 2; raise --qubits",
        "{} --qubits 3; diagonalize t.h5",
        GROUND,
    ),
    (
        "transform chain.npy t.h5 --qubits 3 --dilate",
        "at least 4 qubits with --dilate",
        "{} --qubits 4; diagonalize t.h5",
        -np.linalg.norm(CHAIN, 2),
    ),
    (
        "inject chain.npy i.h5; transform i.h5 t.h5 --placement gray",
        "give --placement to the command that reads the matrix",
        "inject chain.npy i.h5 --placement gray; transform i.h5 t.h5; diagonalize t.h5",
        GROUND,
    ),
    (
        "transform chain.npy t.h5 --like sites.npy",
        "give --like the output of pauli transform",
        "transform sites.npy s.h5; {} --like s.h5; diagonalize t.h5",
        GROUND,
    ),
    (
        "transform sites.npy s.h5 --placement gray; transform chain.npy t.h5 --like s.h5 --dilate",
        "--dilate contradicts the sum that --like names; leave one of them out",
        "transform chain.npy t.h5 --like s.h5; diagonalize t.h5",
        GROUND,
    ),
    (
        "transform sites.npy s.h5; transform random.npy t.h5 --like s.h5",
        "give one with 6, to go with --like",
        "transform chain.npy t.h5 --like s.h5; diagonalize t.h5",
        GROUND,
    ),
    (
        "transform sites.npy s.h5; transform - t.h5 --like -",
        "IN and --like both need standard input; name a file for one",
        "transform chain.npy t.h5 --like s.h5; diagonalize t.h5",
        GROUND,
    ),
    (
        "transform chain.npy t.h5 --memory 1",
        "raise --memory",
        "{} --memory 1M; diagonalize t.h5",
        GROUND,
    ),
    (
        "transform chain.npy - --resume",
        "name the files IN and OUT",
        "transform chain.npy t.h5 --resume; diagonalize t.h5",
        GROUND,
    ),
    (
        "diagonalize pairs.txt --transpose",
        "--transpose is for a matrix, and this is none; leave it out",
        "diagonalize pairs.txt",
        lowest(PAIRS),
    ),
    (
        "diagonalize pairs.txt --particles 1",
        "in any encoding",
        "diagonalize pairs.txt --block-of 0b01",
        lowest(PAIRS, [1, 2]),
    ),
    (
        f"vqe pairs.txt {EXACT} --particles 1",
        "--block-of, in diagonalize or the transform, keeps the states",
        f"transform pairs.txt t.h5 --block-of 0b01; vqe t.h5 {EXACT}",
        lowest(PAIRS, [1, 2]),
    ),
    (
        f"vqe pairs-of-2.txt {EXACT}",
        "give --block-of, in diagonalize or the transform, a state that has them",
        f"transform pairs-of-2.txt t.h5 --block-of 0b11; vqe t.h5 {EXACT}",
        lowest(PAIRS, [0, 3]),
    ),
    (
        "diagonalize pairs-of-2.txt",
        "to keep to its block",
        "{} --block-of 0b11",
        lowest(PAIRS, [0, 3]),
    ),
    (
        "diagonalize hops-of-2.txt",
        "give --particles 2 for the levels with that number",
        "{} --particles 2",
        lowest(HOPS, with_ones(3, 2)),
    ),
    (
        f"vqe hops-of-2.txt {EXACT}",
        "has 1; give --particles 2",
        "{} --particles 2",
        lowest(HOPS, with_ones(3, 2)),
    ),
    (
        "diagonalize hops.txt --particles 4",
        "give --particles from 0 to 3",
        "{} --particles 3",
        HOPS[7, 7].real,
    ),
    (
        "diagonalize hops.txt --particles 1 --block-of 1",
        "give --particles or --block-of, not both",
        "diagonalize hops.txt --block-of 1",
        lowest(HOPS, with_ones(3, 1)),
    ),
    (
        "diagonalize sites.npy --block-of 6",
        "give --block-of from 0 to 5",
        "{} --block-of 5",
        SITES[5, 5],
    ),
    (
        "transform hops.txt t.h5 --particles 2; diagonalize t.h5 --block-of 0",
        "give --block-of one of its states, such as 0b011",
        "{} --block-of 0b011",
        lowest(HOPS, with_ones(3, 2)),
    ),
    (
        "diagonalize wide.txt",
        "keep some states with --particles or --block-of",
        "{} --particles 1",
        WIDE_GROUND,
    ),
    (
        "reconstruct wide.txt m.h5",
        "--particles or --block-of, in diagonalize or the transform",
        f"transform wide.txt t.h5 --block-of {1 << 39}; reconstruct t.h5 m.h5; diagonalize m.h5",
        WIDE_GROUND,
    ),
    (
        f"vqe chain.npy {EXACT} --level 6",
        "give --level from 0 to 5",
        "{} --level 5",
        lowest(CHAIN, level=5),
    ),
    (
        f"vqe bell.txt {EXACT} --depth 0",
        "a larger --depth",
        "{} --depth 1",
        -2,
    ),
    (
        f"vqe bell.txt {EXACT} --depth 0 --optimizer powell",
        "try --ansatz adaptive without --depth and --optimizer",
        f"vqe bell.txt {EXACT} --ansatz adaptive",
        -2,
    ),
    (
        f"vqe random.npy {EXACT} --ansatz adaptive --depth 2",
        "raise --depth",
        "{} --depth 20",
        lowest(RANDOM),
    ),
    (
        f"vqe bell.txt {EXACT} --ansatz adaptive --optimizer cobyla",
        "leave out --optimizer, or take --ansatz layered",
        "{} --ansatz layered",
        -2,
    ),
    (
        f"vqe bell.txt {EXACT} --ansatz bell.qasm --depth 1",
        "leave out --depth",
        f"vqe bell.txt {EXACT} --ansatz bell.qasm",
        -2,
    ),
    (
        f"vqe bell.txt {EXACT} --resume",
        "leave it out for a simulator",
        f"vqe bell.txt {EXACT}",
        -2,
    ),
)
def test_advice_leads_to_the_right_energy(cli, provoking, advice, following, truth):
    last = follow(cli, provoking, advice, following)
    assert advice not in cli(last).err
    assert cli.json(last)["energies"][0]["energy"] == pytest.approx(truth, abs=1e-5)


@table(
    (
        "vqe bell.txt --seed 1 --total-shots 2",
        "at least 4 shots for a standard error; raise --total-shots",
        "{} --total-shots 4",
        -2,
    ),
    (
        "vqe bell.txt --seed 1 --shots 100 --total-shots 200",
        "Give --shots or --total-shots, not both",
        "vqe bell.txt --seed 1 --total-shots 200",
        -2,
    ),
    (
        f"vqe flips.txt {NOISY} --mitigation reference",
        "set --mitigation to exponential or auto",
        "{} --mitigation exponential",
        -1,
    ),
    (
        f"vqe bell.txt {NOISY} --shots 4000 --mitigation exponential --depth 400",
        "survive on fake_manila; lower --depth, or use --mitigation auto",
        "{} --depth 1",
        -2,
    ),
    (
        f"vqe pairs.txt {NOISY} --mitigation none",
        "try --mitigation auto",
        "{} --mitigation auto",
        lowest(PAIRS),
    ),
)
def test_advice_leads_to_an_energy_within_its_error(cli, provoking, advice, following, truth):
    result = cli.json(follow(cli, provoking, advice, following))
    (row,) = result["energies"]
    assert not result["warnings"]
    assert abs(row["energy"] - truth) <= 4 * row["std_error"] + 1e-9 < 0.1


def test_depth_overrides_a_circuit_that_was_kept_short(cli):
    last = follow(cli, f"vqe random.npy {NOISY} --shots 20", "--depth overrides it", "{} --depth 3")
    assert cli.json(last)["optimized_energy"] == pytest.approx(lowest(RANDOM))


def test_auto_measures_what_is_too_large_to_share(cli, monkeypatch):
    monkeypatch.setattr(planner, "can_share", lambda *_: False)
    provoking = "vqe bell.txt --seed 1 --measurement shared"
    last = follow(cli, provoking, "use --measurement auto", "{} --measurement auto")
    assert cli.json(last)["energies"][0]["energy"] == pytest.approx(-2)


def test_an_adaptive_circuit_finds_the_sector_that_a_layered_one_left(cli, monkeypatch):
    monkeypatch.setattr(penalties, "PENALTY_FACTORS", (0.1,))
    line = f"vqe hops.txt {EXACT} --particles 2"
    advice = "outside the sector; try --ansatz adaptive without --depth"
    result = cli.json(follow(cli, f"{line} --depth 0", advice, f"{line} --ansatz adaptive"))
    assert result["optimized_energy"] == pytest.approx(lowest(HOPS, with_ones(3, 2)))


@table(
    (
        "diagonalize chain.npy --observe two.npz",
        "an observable does not take --dataset, so convert it first with pauli export",
        "export two.npz o.npy --dataset sites; diagonalize chain.npy --observe o.npy",
        GROUND_STATE @ SITES @ GROUND_STATE,
    ),
    (
        "diagonalize bell.txt --observe o=Z1*Z2",
        "give --count-from 1",
        "{} --count-from 1",
        -1,
    ),
    (
        "diagonalize bell.txt --observe 1,500*ZZ",
        "an observable does not take --decimal, so type it in another way",
        "diagonalize bell.txt --observe o=1.5*ZZ",
        -1.5,
    ),
    (
        "diagonalize bell.txt --observe ZZ --observe ZZ",
        "name them as NAME=OPERATOR",
        "diagonalize bell.txt --observe o=ZZ --observe p=ZZ",
        -1,
    ),
)
def test_advice_leads_to_the_right_observable(cli, provoking, advice, following, truth):
    (row,) = cli.json(follow(cli, provoking, advice, following))["energies"]
    assert row["observables"]["o"] == pytest.approx(truth)


def read(name):
    if name.endswith(".mtx"):
        return io.mmread(name, spmatrix=False).toarray()
    if name.endswith(".txt"):
        rows = map(str.split, Path(name).read_text().splitlines())
        return matrix_of({label: float(value) for label, value in rows})
    return np.load(name)


@table(
    ("export chain.npy o.txt --to npy --atol 1", "leave them out", "export chain.npy o.npy", CHAIN),
    ("export chain.npy o.npy --states", "leave it out here", "export chain.npy o.npy", CHAIN),
    ("export chain.npy o", "give --to with one of", "export chain.npy --to mtx o.mtx", CHAIN),
    (
        "export pairs.txt o.npy",
        "run pauli reconstruct first",
        "reconstruct pairs.txt m.h5; export m.h5 o.npy",
        PAIRS,
    ),
    (
        "export random.npy o.txt --to text",
        "run pauli transform first",
        "transform random.npy t.h5; export t.h5 o.txt",
        RANDOM,
    ),
)
def test_advice_leads_to_the_right_file(cli, provoking, advice, following, truth):
    last = follow(cli, provoking, advice, following)
    cli(last)
    np.testing.assert_allclose(read(last.split()[-1]), truth, atol=1e-12)


def rows_of(name):
    return list(csv.DictReader(Path(name).read_text().splitlines()))


def test_advice_leads_to_the_states(cli):
    solving = "diagonalize chain.npy e.h5"
    provoking = f"{solving}; export e.h5 s.npy"
    cli(follow(cli, provoking, "give diagonalize --states", f"{solving} --states; {{}}"))
    np.testing.assert_allclose(abs(np.load("s.npy").ravel()), abs(GROUND_STATE))
    cli(follow(cli, "export e.h5 s.csv", "use pauli export --states", "{} --states"))
    found = np.loadtxt("s.csv", delimiter=",", skiprows=1, usecols=1)
    np.testing.assert_allclose(np.abs(found), abs(GROUND_STATE))


PLOT = "-o p.svg --csv p.csv"
GAP = lowest(CHAIN, level=1) - GROUND


def two_results(first="", second=""):
    return f"diagonalize chain.npy a.h5{first}; diagonalize random.npy b.h5{second}"


@table(
    (
        f"diagonalize chain.npy a.h5; plot a.h5 {PLOT} --y gap",
        "run diagonalize with --levels 2",
        "diagonalize chain.npy a.h5 --levels 2; {}",
        {"gap": [GAP]},
    ),
    (
        f"vqe chain.npy a.h5 {EXACT}; plot a.h5 {PLOT} --y gap",
        "vqe once more with --level 1",
        f"vqe chain.npy b.h5 {EXACT} --level 1; {{}} b.h5",
        {"gap": [GAP]},
    ),
    (
        f"diagonalize chain.npy a.h5 --observe sites.npy; plot a.h5 {PLOT} --y n",
        "give --y one of energy, gap, sites",
        "{} --y sites",
        {"sites": [GROUND_STATE @ SITES @ GROUND_STATE]},
    ),
    (
        f"{two_results()}; plot a.h5 b.h5 {PLOT}",
        "for a parameter of your own, use --tag",
        f"{two_results(' --tag g=1', ' --tag g=2')}; {{}}",
        {"g": [1, 2], "energy": [GROUND, lowest(RANDOM)]},
    ),
    (
        f"diagonalize chain.npy a.h5; diagonalize chain.npy b.h5; plot a.h5 b.h5 {PLOT}",
        "tell them apart with --tag NAME=VALUE",
        "diagonalize chain.npy a.h5 --tag g=1; diagonalize chain.npy b.h5 --tag g=2; {}",
        {"g": [1, 2], "energy": [GROUND, GROUND]},
    ),
    (
        f"{two_results(' --tag g=1 --tag h=3', ' --tag g=2 --tag h=4')}; plot a.h5 b.h5 {PLOT}",
        "pick one with --x",
        "{} --x h",
        {"h": [3, 4], "energy": [GROUND, lowest(RANDOM)]},
    ),
    (
        f"{two_results(' --tag g=1', ' --tag g=2')}; plot a.h5 b.h5 {PLOT} --x k",
        "give --x one of",
        "{} --x g",
        {"g": [1, 2], "energy": [GROUND, lowest(RANDOM)]},
    ),
)
def test_advice_leads_to_the_right_plot(cli, provoking, advice, following, truth):
    assert advice not in cli(follow(cli, provoking, advice, following)).err
    for column, values in truth.items():
        assert [float(row[column]) for row in rows_of("p.csv")] == pytest.approx(values, abs=1e-6)


def test_advice_leads_to_the_convergence(cli):
    provoking = f"diagonalize bell.txt a.h5; plot a.h5 {PLOT} --convergence"
    follow(cli, provoking, "give --convergence a result of vqe", f"vqe bell.txt a.h5 {EXACT}; {{}}")
    cli(follow(cli, f"plot a.h5 {PLOT}", "--convergence draws how", "{} --convergence"))
    assert len(rows_of("p.csv")) == len(load("a.h5").optimum.history)


@pytest.mark.parametrize("way_out", ["--couplings exact", "--modes 2 1 1"])
def test_advice_leads_to_a_model(cli, way_out):
    provoking = "build-hamiltonian m.h5 --coupling 0 --modes 2 2 1 --couplings published"
    advice = "use --couplings exact, or let --modes end in two ones"
    cli(follow(cli, provoking, advice, f"{{}} {way_out}"))
    one_boson = np.pi * np.linalg.norm([1 / 2, 1, 1])  # free, in the lowest mode of the box
    energies = cli.json("diagonalize m.h5 --levels 2")["energies"]
    assert energies[1]["energy"] - energies[0]["energy"] == pytest.approx(one_boson)


def padded_matrix(cli, name):
    cli(f"reconstruct {name} m.h5 --keep-padding")
    cli("export m.h5 m.npy")
    return np.load("m.npy")


@pytest.mark.parametrize("options", ["", "--delta 0", "--factors 3,2", "--placement gray"])
def test_rms_keeps_the_condition_number(cli, options):
    hopping = CHAIN - 2 * np.eye(6)
    np.save("a.npy", hopping)
    provoking = f"transform a.npy t.h5 {options}"
    cli(follow(cli, provoking, "singular (--delta rms does not)", "{} --delta rms"))
    assert np.linalg.cond(padded_matrix(cli, "t.h5")) == pytest.approx(np.linalg.cond(hopping))


def test_more_qubits_give_the_terms_that_were_promised(cli):
    grid = np.kron(chain(5), np.eye(5)) + np.kron(np.eye(5), chain(5))
    np.save("a.npy", grid)
    said = cli("transform a.npy t.h5 --placement auto --dilate").err
    qubits, options, count = re.search(
        r"(--qubits \d+) would allow (.*): (\d+) terms", said
    ).groups()
    cli(f"transform a.npy t.h5 --dilate {qubits} {options.replace('with ', '')}")
    assert load("t.h5").num_terms == int(count)
    assert np.linalg.cond(padded_matrix(cli, "t.h5")) == pytest.approx(np.linalg.cond(grid))


@pytest.fixture
def set_memory(monkeypatch):
    """A function that makes so many bytes seem available."""

    def set_to(size):
        monkeypatch.setattr(resources, "_ALWAYS_AVAILABLE", 0)
        monkeypatch.setattr(resources, "available_memory", lambda: size)

    return set_to


def test_terms_that_do_not_fit_are_cut_by_the_transform(cli, set_memory):
    strong = np.kron(PAIRS.real, np.eye(64))
    np.save("a.npy", strong + 1e-9 * random_matrix(256, "symmetric"))
    cli("transform a.npy t.h5")
    set_memory(400_000)
    advice = "cut them first, with --max-terms or --rtol in the transform"
    for cut in "--max-terms 3", "--rtol 1e-3":
        following = f"transform t.h5 cut.h5 {cut}; vqe cut.h5 {EXACT}"
        result = cli.json(follow(cli, f"vqe t.h5 {EXACT}", advice, following))
        assert result["optimized_energy"] == pytest.approx(lowest(PAIRS))


def test_export_names_a_way_out_that_it_has(cli, set_memory):
    cli("transform random.npy t.h5")
    set_memory(20_000)
    advice = "lower --max-terms, or cut in the transform with a larger --memory"
    cli(follow(cli, "export t.h5 o.txt --max-terms 60", advice, "{} --max-terms 5"))
    sizes = np.sort(np.abs(load("t.h5").coefficients))
    np.testing.assert_allclose(np.sort(np.abs(np.loadtxt("o.txt", usecols=1))), sizes[-5:])


def test_memory_is_not_advised_beyond_what_it_can_give(set_memory):
    set_memory(1000)
    with pytest.raises(ValueError, match="raise --memory"):
        resources.require_budget(900, 250, "this")
    assert resources.memory_budget(10**6) == 900
    with pytest.raises(ValueError, match="larger machine"):
        resources.require_budget(901, 250, "this")


@pytest.mark.parametrize("first", ["build-hamiltonian", "build-hamiltonian --per-mode 2"])
@pytest.mark.parametrize("middle", ["transform", "inject | pauli transform"])
def test_the_pipeline_runs_for_every_first_stage(shell, first, middle):
    last = "pauli diagonalize --json"
    direct, piped = (
        json.loads(shell(f"pauli {first} | {between}{last}").out)["energies"][0]["energy"]
        for between in ("", f"pauli {middle} | ")
    )
    assert piped == pytest.approx(direct)


def test_a_sum_too_wide_for_a_matrix_is_not_sent_to_reconstruct(cli):
    for line in "transform wide.txt t.h5 --placement gray", "export wide.txt t.mtx":
        assert "reconstruct" not in cli.refuses(line)
    cli.refuses("transform hops.txt t.h5 --placement gray", "reconstruct")
    cli.refuses("export hops.txt t.mtx", "reconstruct")


def test_a_notice_says_when_its_flag_is_not_to_be_had(cli):
    Path("words.txt").write_text("1 X1\n0.5 Z2\n")
    Path("model.toml").write_text(
        'factors = [8]\n[matrices]\nm = "words.txt"\n[terms]\n"m[0]" = 1\n'
    )
    said = cli("assemble model.toml t.h5").err
    for flag in "--qubit-zero", "--count-from":
        assert f"does not take {flag}, so convert it first with pauli export" in said
