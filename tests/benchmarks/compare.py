"""`make bench`: times reportgen beside each peer, turn and turn about in one run, and checks that they agree."""

import re
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import rebop
import roadrunner
from scipy.integrate import odeint, solve_ivp

import reportgen
from reportgen import resources

HERE = Path(__file__).parent
ROUNDS = 7


def ours(file, column):
    return lambda: reportgen.run(HERE / "files" / file).summary[column].to_numpy()


def odeint_sweep():
    """Each peak is the top of a parabola through three rows, since odeint has no continuous solution."""
    times, peaks = np.arange(181.0), []
    for beta in 0.15 + 0.0005 * np.arange(1000):

        def rates(y, t, beta=beta):
            infection = beta * y[0] * y[1] / 1000
            return -infection, infection - y[1] / 10, y[1] / 10

        infected = odeint(rates, (999, 1, 0), times, rtol=1e-8, atol=1e-8)[:, 1]
        top = infected.argmax()
        before, middle, after = infected[top - 1 : top + 2]
        peaks.append(middle - (after - before) ** 2 / (8 * (after - 2 * middle + before)))
    return np.array(peaks)


def roadrunner_replicates():
    model = roadrunner.RoadRunner()
    model.addCompartment("box", 1, False)
    for name, count in (("S", 990), ("I", 10), ("R", 0)):
        model.addSpecies(name, "box", initAmount=count, hasOnlySubstanceUnits=True, forceRegenerate=False)
    model.addReaction("infection", ["S"], ["I"], "0.3*S*I/1000", False)
    model.addReaction("recovery", ["I"], ["R"], "I/10", True)
    model.setIntegrator("gillespie")
    model.integrator.seed, model.integrator.variable_step_size = 1, False

    def simulate():
        spared = []
        for _ in range(2000):
            model.reset()
            spared.append(model.simulate(0, 160, 161, ["time", "S", "I", "R"])[-1, 1])
        return np.mean(spared)

    return simulate


def rebop_path():
    model = rebop.Gillespie()
    model.add_reaction(1.5 / 100_000, ["S", "I"], ["I", "I"])
    model.add_reaction(1.0, ["I"], ["S"])
    return float(model.run({"S": 0, "I": 100_000}, tmax=40, nb_steps=4000, rng=1)["I"][-1])


def solve_ivp_measles():
    mu, gamma, beta = 1 / (70 * 365), 0.1, 1.7

    def rates(t, y):
        s, i, r = y
        return mu - beta * i * s - mu * s, beta * i * s - gamma * i - mu * i, gamma * i - mu * r

    times = np.arange(0, 50 * 365 + 1, 10.0)
    # With atol = 1e-300 and r(0) = 0, SciPy's own choice of first step divides by zero.
    return solve_ivp(rates, times[[0, -1]], [0.999, 0.001, 0], t_eval=times, rtol=1e-8, atol=1e-300, first_step=1e-3).y[
        0, -1
    ]


def process(*command):
    def run():
        said = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        return np.array(re.search(r"([\d.]+) thousand beds, at month (\d+\.\d+)", said).groups(), float)

    return run


def timed(function):
    start = time.perf_counter()
    answer = function()
    return time.perf_counter() - start, answer


def compare(work, mine, peer, goal, agreement):
    mine(), peer()  # Warm both.
    rounds = [(timed(mine), timed(peer)) for _ in range(ROUNDS)]
    (_, answer), (_, expected) = rounds[-1]
    gap = float(np.max(np.abs(answer / expected - 1)))
    own, other = (statistics.median(pair[side][0] for pair in rounds) for side in (0, 1))
    ratio = statistics.median(a[0] / b[0] for a, b in rounds)
    verdict = "DISAGREE" if gap > agreement else "met" if ratio <= goal else "falls short"
    print(f"{work:<38}{own:>9.3f}{other:>9.3f}{ratio:>8.2f}{goal:>7.2f}{gap:>11.1e}  {verdict}", flush=True)
    return gap <= agreement


def main():
    print(f"{'work':<38}{'ours, s':>9}{'peer, s':>9}{'ratio':>8}{'goal':>7}{'differ by':>11}")
    with tempfile.TemporaryDirectory() as out:
        build = process(
            Path(sys.executable).with_name("reportgen"), "build", resources.EXAMPLES / "hospital_beds.csv", "--out", out
        )
        # Random answers may differ by four standard deviations; the parabola limits the sweep's peer.
        agreed = [
            compare("1,000 SIR runs / odeint", ours("sweep.csv", "peak"), odeint_sweep, 0.25, 1e-3),
            compare(
                "2,000 replicates / libRoadRunner",
                ours("replicates.csv", "spared"),
                roadrunner_replicates(),
                0.33,
                0.03,
            ),
            compare("2.7 million events / rebop", ours("long_path.csv", "last"), rebop_path, 2.5, 0.044),
            compare("measles / solve_ivp", ours("measles.csv", "last"), solve_ivp_measles, 0.5, 1e-6),
            compare(
                "build of the beds study / a script",
                build,
                process(sys.executable, HERE / "one_off_script.py", out),
                1.25,
                0,
            ),
        ]
    sys.exit(0 if all(agreed) else 1)


if __name__ == "__main__":
    main()
