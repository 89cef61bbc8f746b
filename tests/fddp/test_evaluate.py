"""The Python calls, as a notebook or a script uses them."""

import inspect
import os
import pydoc
import signal
import subprocess
import sys
from functools import partial

import h5py
import jedi
import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy.io import loadmat

import fddp
from channel_models.mixtures import fit
from downlink.stages.estimation import Estimation
from fddp.arguments import plan_call
from fddp.keywords import generated_files
from pipeline.locations import HOME
from precoders import awamse, mimo_user_rates, source_code, sum_rate, zero_forcing
from tests.downlink.links import BANK, mixture_draws
from tests.processes import running_until

CHANNELS = mixture_draws(300, 0)
SMALL = {"users": 2, "pilots": 3, "power_db": [10, 20], "setups": 3, "realizations": 4}
evaluate = partial(fddp.evaluate, BANK, progress=False, jobs=1, **SMALL)
instances = partial(fddp.instances, BANK, progress=False, **SMALL | {"power_db": 20})


def test_functions_and_matrices_stand_where_names_do():
    def mmse(estimates, error_cov, power):
        return zero_forcing(estimates, error_cov, power)

    listed = ["ZF", mmse, lambda h, e, p: mmse(h, e, p), lambda h, e, p: mmse(h, e, p), awamse]
    table = evaluate(precoders=[*listed, {"rzf": mmse}], pilot_design=["antennas", np.eye(6, 3)])
    names = ["zero_forcing", "own_mmse", "lambda", "lambda_2", "awamse", "rzf"]
    assert list(table.precoder.unique()) == names
    assert list(table.pilot_design.unique()) == ["antennas", "matrix"]
    assert table[table.precoder != "awamse"].groupby("power_db").sum_rate.nunique().max() == 1


def test_a_matrix_sets_the_number_of_pilots_and_a_file_holds_the_same(tmp_path):
    pilots = np.linalg.qr(CHANNELS[:3].T)[0]
    np.save(tmp_path / "my $pilots.npy", pilots)
    given = SMALL.copy()
    del given["pilots"]
    designs = [pilots, tmp_path / "my $pilots.npy"]
    table = fddp.evaluate(BANK, precoders="mmse", pilot_design=designs, progress=False, **given)
    assert set(table.pilots) == {3} and table.sum_rate.nunique() == 2
    assert list(table.pilot_design.unique()) == ["matrix", "my $pilots.npy"]


def test_a_keyword_changes_only_the_keys_that_it_names_in_a_scenarios_section(tmp_path):
    source = {"mine": {"generator": "umi", "bank": {"structure": "toeplitz", "components": 4}}}
    plan, _ = plan_call("test", source, {"bank": {"components": 2}}, tmp_path)
    bank = plan.scenarios["mine"].bank
    assert (bank.structure, bank.components) == ("toeplitz", [2])


def test_a_bank_is_fitted_once_and_a_sweep_adds_its_column(monkeypatch):
    fits, fit_mixture = [], fit.fit_mixture
    monkeypatch.setattr(fit, "fit_mixture", lambda *a, **k: fits.append(1) or fit_mixture(*a, **k))
    run = partial(fddp.evaluate, precoders="mmse", normalisation="set", progress=False, **SMALL)
    alone = run(CHANNELS, bank={"components": 2})
    swept = run(CHANNELS.copy(), sweep={"bank.components": "2:3"}, power_db=10)
    assert len(fits) == 2 and swept.sum_rate[0] == alone.sum_rate[0] != swept.sum_rate[1]
    assert list(swept["bank.components"]) == list(swept.components) == [2, 3]
    (line,) = fddp.plot(swept, x="bank.components").lines
    assert list(line.get_ydata()) == list(swept.sum_rate)
    run(CHANNELS.conj(), bank={"components": 2})
    assert len(fits) == 3


def test_an_estimators_error_is_measured_once_unless_the_estimator_may_have_changed(monkeypatch):
    calls, measure = [], Estimation._measure
    monkeypatch.setattr(Estimation, "_measure", lambda *given: calls.append(1) or measure(*given))
    monkeypatch.setattr(source_code, "COARSEST_CLOCK_SECONDS", 0)
    first = evaluate(estimator="least_squares", precoders=["mmse", "awamse"])
    second = evaluate(estimator="least_squares", precoders="awamse")
    assert len(calls) == 2 and list(second.sum_rate) == list(first.sum_rate[2:])
    evaluate(estimator="least_squares", precoders="awamse", seed=1)
    assert len(calls) == 4

    def scaled(observations, pilots, power):
        return scale * pilots @ observations

    bounds = []
    for scale in (1, 0.5, 1):  # noqa: B007 (the estimator reads it)
        bounds.append(evaluate(estimator=scaled, precoders=["mmse", "awamse"]).bound.sum())
    assert len(calls) == 10 and bounds[0] == bounds[2] != bounds[1]


def test_a_stored_bank_keeps_its_grid_and_the_grids_keys_reach_the_table(cache):
    cell = {"generator": {"samples": 200}, "array": 4, "subcarriers": 2, "receive_antennas": 2}
    link = SMALL | {"precoders": "rzf", "pilot_hopping": [False, True], "streams": [1, "all"]}
    fitted = fddp.evaluate(**cell, **link, bank={"components": 2, "max_iterations": 3})
    stored = fddp.evaluate(next(cache.glob("*/bank.h5")), **link)
    assert list(stored.sum_rate) == list(fitted.sum_rate) and stored.sum_rate.nunique() == 8
    assert list(stored.streams[:4]) == [1, 1, "all", "all"]
    assert list(stored.pilot_hopping[3:5]) == [False, True]
    with pytest.raises(fddp.InputError, match="comes with none"):
        fddp.evaluate(next(cache.glob("*/bank.h5")), **link, estimator="least_squares")


def test_keywords_change_a_named_scenario_and_keep_the_rest():
    small = {"generator": {"samples": 200}, "bank": {"components": 2}, "precoders": "mmse"}
    table = fddp.evaluate("synthetic_umi", progress=False, **SMALL | small)
    assert set(table.source) == {"synthetic umi"}


def test_what_is_learned_in_one_cell_is_scored_in_another(tmp_path):
    np.save(tmp_path / "here.npy", CHANNELS)
    np.save(tmp_path / "there.npy", CHANNELS[:, ::-1])
    cells = {name: {"file": str(tmp_path / f"{name}.npy")} for name in ("here", "there")}
    cells["moved"] = cells["there"] | {"evaluate_on": "here"}
    link = {"precoders": ["mmse", "capacity"], "evaluation": "held_out", "normalisation": "set"}
    table = fddp.evaluate(cells, bank={"components": 4}, progress=False, **SMALL | link)
    rates = table.groupby(["precoder", "scenario"]).sum_rate.mean()
    assert rates["capacity", "moved"] == rates["capacity", "here"]
    assert rates["mmse", "moved"] < 0.8 * rates["mmse", "here"]


def test_budgets_that_a_scheme_cannot_take_are_left_out_with_a_note():
    feedback = {"feedback": ["analog", "nr_type1", "rvq"], "feedback_bits": [2, 8]}
    white = fddp.Bank(np.eye(4)[None], np.ones(1))
    with pytest.warns(UserWarning, match="nr_type1 needs at least 5 bits, and is left out at 2"):
        table = fddp.evaluate(
            white, array=2, polarisations=2, precoders="rzf", progress=False, **SMALL | feedback
        )
    rows = table[table.power_db == 10][["feedback", "feedback_bits", "bits_used"]].fillna(0)
    assert rows.values.tolist() == [
        ["analog", 0, 0],
        ["nr_type1", 8, 5],
        ["rvq", 2, 2],
        ["rvq", 8, 8],
    ]
    labels = [
        text.get_text() for text in fddp.plot(table, x="feedback_bits").figure.legends[0].texts
    ]
    assert labels == ["analog", "NR Type I", "RVQ"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"pilot": 4}, "the key 'pilot' is unknown. Did you mean 'pilots'?"),
        ({"precoders": "awamsee"}, "'awamsee' is unknown. Did you mean 'awamse'?"),
        ({"power_db": range(10**9)}, "a range holds at most"),
        ({"estimator": lambda y: y}, "must take (observations, pilots, power)"),
        ({"pilot_design": np.ones(6)}, "pilot_design: give a name, a function or a matrix"),
        ({"pilot_design": np.eye(6, 2)}, "matrix holds 2 pilots"),
        ({"feedback": "rvq"}, "needs a budget"),
        ({"jobs": 0}, "jobs: 0"),
    ],
)
def test_bad_arguments_get_the_configs_messages(changes, message):
    with pytest.raises(fddp.InputError) as error:
        evaluate(**changes)
    assert message in str(error.value)


SCRIPT = """
import os, time, numpy as np, fddp
from pathlib import Path
from precoders import mimo_user_rates, mmse

def slow(estimates, error_cov, power):
    Path(f"pid{os.getpid()}").touch()
    time.sleep(0.1 if len(list(Path().glob("pid*"))) < 2 else PAUSE)
    return mmse(estimates, error_cov, power)

bank = fddp.Bank(np.eye(4)[None], np.ones(1))
table = fddp.evaluate(
    bank, precoders=[lambda *given: slow(*given), "mmse"], pilots=2, setups=200, realizations=1,
    power_db=10, jobs=2, setups_per_job=2,
)
print("rates:", table.sum_rate.nunique())
"""


def test_a_script_with_no_main_guard_uses_other_processes(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT.replace("PAUSE", "0"))
    run = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert run.stdout == "rates: 1\n", run.stderr
    assert run.stderr == ""  # no bar is drawn into a log
    assert len(list(tmp_path.glob("pid*"))) == 2


AGAIN = """
import os, time, numpy as np, fddp
from pathlib import Path

def scaled(estimates, error_cov, power):
    import helper
    Path(f"pid{os.getpid()}-{helper.SHARE}").touch()
    time.sleep(0.1 * (len(list(Path().glob(f"pid*-{helper.SHARE}"))) < 2))
    norms = np.linalg.norm(estimates, axis=(-2, -1), keepdims=True)
    return estimates * np.sqrt(helper.SHARE * power) / norms

for share in 1, 0.25:
    Path("helper.py").write_text(f"SHARE = {share}")
    __import__("sys").modules.pop("helper", None)
    fddp.evaluate(fddp.Bank(np.eye(4)[None], np.ones(1)), precoders=scaled, pilots=2, setups=200,
                  realizations=1, power_db=10, jobs=2, setups_per_job=2)
"""


def test_a_second_call_keeps_the_worker_and_gives_it_the_edited_code(tmp_path):
    (tmp_path / "script.py").write_text(AGAIN)
    subprocess.run([sys.executable, "script.py"], cwd=tmp_path, check=True, timeout=200)
    first, second = ({p.name.split("-")[0] for p in tmp_path.glob(f"pid*-{s}")} for s in (1, 0.25))
    assert first == second and len(first) == 2


def test_a_mistake_in_an_own_stage_keeps_its_type_and_loses_our_frames():
    with pytest.raises(ZeroDivisionError) as caught:
        evaluate(precoders=lambda estimates, error_cov, power: 1 / 0)
    assert [entry.name for entry in caught.traceback][1:] == ["evaluate", "<lambda>"]


@pytest.mark.parametrize("function", [fddp.evaluate, fddp.instances])
def test_help_and_editors_show_every_key_with_its_default(function):
    assert inspect.signature(function).parameters["delay"].default == 0
    assert "feedback_bits : default None\n    Each user's budget" in pydoc.plain(function.__doc__)
    code = f"import fddp\nfddp.{function.__name__}(pilot_h"
    assert [found.name for found in jedi.Script(code).complete()] == ["pilot_hopping="]


def test_the_defaults_in_the_signature_are_those_that_a_call_has():
    defaults = {p.name: p.default for p in inspect.signature(fddp.evaluate).parameters.values()}
    del defaults["source"], defaults["settings"], defaults["covariances"]
    stated = fddp.evaluate(BANK, **defaults | SMALL | {"precoders": "rzf"})
    assert stated.sum_rate.equals(evaluate(precoders="rzf").sum_rate)


def test_the_stub_and_the_reference_of_keys_are_current():
    for path, text in generated_files().items():
        assert (HOME / path).read_text(encoding="utf-8") == text, "Run `make reference`."


def test_ctrl_c_ends_the_call_and_its_processes(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT.replace("PAUSE", "60"))
    options = {"cwd": tmp_path, "stderr": subprocess.PIPE, "text": True}
    command = [sys.executable, "script.py"]
    with running_until(lambda: len(list(tmp_path.glob("pid*"))) >= 2, command, **options) as script:
        os.killpg(script.pid, signal.SIGINT)
        _, errors = script.communicate(timeout=30)  # the pipe closes with its last process
    assert errors.count("Traceback") == 1 and errors.rstrip().endswith("KeyboardInterrupt")


def test_importing_loads_no_library():
    code = "import sys, fddp; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


@pytest.mark.parametrize("precoder", ["awamse", "perfect_csi"])
def test_instances_are_those_that_the_table_averages(precoder):
    data = instances(precoders=precoder, pilot_design="random")
    (expected,) = evaluate(precoders=precoder, pilot_design="random", power_db=20).sum_rate
    assert sum_rate(data.channels, data.precoder).mean() == pytest.approx(expected)
    noise = data.observations - data.pilots[data.setup].conj().mT @ data.channels
    assert noise.shape == (12, 3, 2) and np.mean(abs(noise) ** 2) == pytest.approx(0.01, rel=0.4)
    assert data.error_cov.shape == (12, 2, 6, 6) and data.error_cov.any()


def test_instances_are_saved_with_their_axes(tmp_path):
    data = instances(precoders="mmse", with_error_cov=False)
    for name, read in (("a.mat", loadmat), ("a.npz", np.load), ("a.h5", h5py.File)):
        data.save(tmp_path / name)
        stored = read(tmp_path / name)
        assert np.array_equal(stored["precoder"], data.precoder) and "error_cov" not in stored
        assert "instance, antenna, user" in str(stored["channels_axes"][()])
        assert stored["format_version"][()] == 1
    for call, message in (
        (lambda: data.save(tmp_path / "a.pkl"), ".mat, .npz or .h5"),
        (lambda: instances(power_db=[1, 2]), "one value for power_db"),
        (lambda: instances(setups=10**4, realizations=10**5), "the limit is 4 GB"),
    ):
        with pytest.raises(fddp.InputError, match=message):
            call()


def test_a_plot_shows_the_table_and_spreads_many_curves_over_panels(tmp_path):
    table = evaluate(precoders=["mmse", "zf", "mrt"], pilots=[1, 2, 3, 4], results=tmp_path / "out")
    assert table.equals(fddp.load(tmp_path / "out"))
    panels = fddp.plot(table)
    assert [axes.get_title().split() for axes in panels] == [["$T$", "=", n] for n in "1234"]
    wanted = table.query("pilots == 2 and precoder == 'zero_forcing'").sum_rate
    assert list(panels[1].lines[1].get_ydata()) == list(wanted)
    panels[0].figure.savefig(tmp_path / "figure.pdf")
    assert b"/Type3" not in (tmp_path / "figure.pdf").read_bytes()
    own = plt.figure().add_subplot()
    assert fddp.plot(table.query("power_db == 10"), x="pilots", y="nmse", ax=own) is own
    with pytest.raises(fddp.InputError, match="Did you mean 'power_db'"):
        fddp.plot(table, x="power")
    plt.close("all")


def test_instances_on_a_grid_fit_together_and_keep_training_apart(tmp_path):
    cell = {"generator": {"model": "uma_38901", "samples": 100}, "array": 4, "snapshots": 3}
    cell |= {"subcarriers": 2, "receive_antennas": 2, "bank.components": 1}
    link = {"evaluation": "held_out", "users": 3, "pilots": 2, "history": 2, "delay": 1}
    link |= {"pilot_hopping": True, "power_db": 80, "setups": 2, "realizations": 4}
    scored, training = (
        fddp.instances(**cell, **link, precoders="rzf", from_training=kind, progress=False)
        for kind in (False, True)
    )
    assert not np.isin(training.channels, scored.channels).any()
    for name, axes in scored.axes.items():
        assert getattr(scored, name).ndim == axes.count(",") + 1
    sent = scored.pilots[scored.setup][:, :, :, None].conj().mT
    np.testing.assert_allclose(sent @ scored.sounded, scored.observations, atol=1e-3)
    matrices = scored.channels.transpose(0, 1, 4, 3, 2), scored.precoder.swapaxes(2, 3)
    rates = [mimo_user_rates(*instance) for instance in zip(*matrices, strict=True)]
    np.testing.assert_allclose(rates, scored.user_rates, atol=1e-5)
    scored.save(tmp_path / "grid.npz")
    assert np.load(tmp_path / "grid.npz")["error_cov"].shape == (8, 2, 3, 8, 8)
