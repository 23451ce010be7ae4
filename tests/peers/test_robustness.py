"""Dense margins beside RTAMT's and SENTIL's, on generated formulas, away from the ends of the run."""

import json
import random

import pytest
import rtamt
import sentil

UNARY = ["not", "always", "eventually", "once", "historically"]
START, END = 40, 100


def formula(rng, depth, operators):
    """As fedmon and as RTAMT write it. Its `until` and `since` also need the left side where the right one holds."""
    if depth == 0:
        atom = f"({rng.choice('xy')} {rng.choice('<>')} {rng.randint(1, 9)})"
        return atom, atom
    low = rng.randint(0, 4)
    bounds = f"[{low},{low + rng.randint(1, 6)}]"
    (a, peer_a), (b, peer_b) = formula(rng, depth - 1, operators), formula(rng, rng.randrange(depth), operators)
    operator = rng.choice(operators)
    if operator in UNARY:
        operator += "" if operator == "not" else bounds
        return f"({operator} {a})", f"({operator} {peer_a})"
    if operator in ("and", "or"):
        return f"({a} {operator} {b})", f"({peer_a} {operator} {peer_b})"
    return f"({a} {operator}{bounds} ({a} and {b}))", f"({peer_a} {operator}{bounds} {peer_b})"


def by_rtamt(text, rows):
    spec = rtamt.StlDenseTimeSpecification()
    for name in "xy":
        spec.declare_var(name, "float")
    spec.spec = text
    spec.parse()
    signal = spec.evaluate(["x", [[t, x] for t, x, _ in rows]], ["y", [[t, y] for t, _, y in rows]])
    return [value for time, value in signal if time <= START + 0.5][-1]


def trace(rows, offsets):
    samples = [
        (time + offset, *max(row for row in rows if row[0] <= time)[1:]) for time in range(END) for offset in offsets
    ]
    times, x, y = (list(map(float, column)) for column in zip(*samples, strict=True))
    return sentil.Trace(times, {"x": x, "y": y})


def by_sentil_dense(text, rows):
    """It joins samples by straight lines, so it is given stairs."""
    shifted = f"eventually[{START + 0.5},{START + 0.5}] {text}"
    return sentil.Formula.parse(shifted).robustness_dense(trace(rows, [0, 1 - 2**-20]))


def by_sentil_discrete(text, rows):
    """With whole times and bounds, a sample in each unit of time stands for all its instants."""
    return sentil.Formula.parse(text).robustness_signal(trace(rows, [0]))[START]


@pytest.mark.parametrize(
    ("peer", "depth", "operators"),
    [
        (by_rtamt, 3, [*UNARY, "and", "or", "until", "since"]),
        (by_sentil_dense, 1, UNARY),
        (by_sentil_discrete, 3, [*UNARY, "and", "or"]),
    ],
)
@pytest.mark.parametrize("seed", range(5))
def test_margins_agree(fedmon, tmp_path, peer, depth, operators, seed):
    rng = random.Random(seed)
    times = [0, *sorted(rng.sample(range(1, END), 45)), END]
    rows = [(time, rng.randint(0, 40) / 4, rng.randint(0, 40) / 4) for time in times]
    formulas = [formula(rng, rng.randint(1, depth), operators) for _ in range(100)]
    (tmp_path / "run.csv").write_text("time,x,y\n" + "".join(f"{t},{x},{y}\n" for t, x, y in rows))
    at = f"eventually[{START + 0.5}, {START + 0.5}]"
    (tmp_path / "a.tl").write_text("".join(f"assert dense a{n}: {at} {own}\n" for n, (own, _) in enumerate(formulas)))
    results = json.loads(fedmon("check", "a.tl", "run.csv", "--json", "-"))["assertions"]
    differences = []
    for result, (_, text) in zip(results, formulas, strict=True):
        expected = peer(text, rows)
        if result["robustness"] != pytest.approx(expected, abs=1e-4):
            differences.append((text, result["robustness"], expected))
    assert differences == []
