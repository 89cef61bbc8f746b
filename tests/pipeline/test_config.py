"""Configs as people type them, and the message for each mistake."""

import re
from pathlib import Path
from unicodedata import normalize

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from channel_models import generate_channels
from channel_models.errors import InputError
from pipeline.config import reference
from pipeline.config.loading import Layer, load_study
from pipeline.config.model import (
    OWN_KEYS,
    BankSettings,
    FigureSettings,
    GeneratorSettings,
    Scenario,
    Study,
)
from pipeline.config.yaml_files import read_yaml
from pipeline.locations import HOME
from pipeline.planning.plan import Plan
from pipeline.results.points import list_curves


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("h.mat").touch()

    def load(text, name="study.yaml"):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return Plan(*load_study([Layer.from_file(Path(name))])).scenarios

    return load


def test_the_default_file_states_every_default_of_the_model():
    stated = Study.checked(read_yaml(HOME / "config" / "default.yaml"), "default.yaml")
    assert stated.model_dump(exclude_unset=True) == Study().model_dump()


@pytest.mark.parametrize(
    "study, flags, origin",
    [
        ({"precoders": "awamsee"}, {}, "study.yaml"),
        ({"scenarios": "uma"}, {"precoders": "awamsee"}, "--config"),
        ({"scenarios": {"uma": {"precoders": "awamsee"}}}, {"precoders": "mmse"}, "study.yaml"),
        ({"weights": [1, 2]}, {"scenarios": "uma"}, "study.yaml"),
        ({"bank": {"model": "sklearn"}}, {"bank": {"observations": "pilots"}}, "study.yaml"),
    ],
)
def test_a_message_names_the_place_that_set_the_key(study, flags, origin):
    with pytest.raises(InputError, match=f"^{origin}: scenario 'uma': "):
        load_study([Layer(study, "study.yaml"), Layer(flags, "--config")])


def test_each_default_in_the_reference_can_be_typed_as_it_stands(tmp_path):
    documented = dict(re.findall(r"(?m)^\| `([\w.]+)` \| (?:`(.*?)`)? \| \S", reference.markdown()))
    blocks = {"bank": BankSettings, "figures": FigureSettings, "generator": GeneratorSettings}
    keys = {key: (model, key) for model in (Study, Scenario) for key in model.model_fields}
    for name, model in blocks.items():
        del keys[name]
        keys |= {f"{name}.{key}": (model, key) for key in model.model_fields}
    assert documented.keys() == keys.keys()
    for name, (model, key) in keys.items():
        (typed := tmp_path / "key.yaml").write_text(f"{key}: {documented[name]}", encoding="utf-8")
        stated = getattr(model.checked(read_yaml(typed), name), key)
        assert stated == getattr(model(), key) and model.model_fields[key].description, name


@pytest.mark.parametrize("path", sorted(HOME.glob("config/*.yaml")), ids=lambda path: path.name)
def test_shipped_studies_are_valid(path):
    assert Plan(*load_study([Layer.from_file(path)])).evaluation_jobs > 0


def test_shipped_scenarios_are_valid(load):
    names = sorted(path.stem for path in HOME.glob("config/scenarios/*.yaml"))
    assert list(load(f"scenarios: {names}")) == names


CLEAN = """\
scenarios:
  uma:
    title: Café
precoders: [perfect_csi]
pilots: [10]
power_db: [-5, 20]
tolerance: 0.0001
setups: 100
"""


@pytest.mark.parametrize(
    "typed",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        b"\xfe\xff" + CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace(" ", "\xa0"),
        CLEAN.replace("0.0001", "1e-4").replace("100", "1e2"),
        CLEAN.replace("[10]", "010"),
        CLEAN.replace("[perfect_csi]", "Perfect-CSI").replace("uma", "UMa"),
        CLEAN.replace("power_db", "Power_dB").replace("title", "Title"),
        CLEAN.replace("[-5, 20]", "['20', \N{MINUS SIGN}5, 20.0]"),
        CLEAN.replace("  uma:\n  ", "  - uma:\n    "),
        CLEAN.replace("title: Café", "<<: {title: Café}"),
    ],
)
def test_a_config_as_people_type_it_means_the_same(load, typed):
    scenarios = load(typed)
    assert scenarios == load(CLEAN)
    uma = scenarios["uma"]
    assert (uma.title, uma.pilots, uma.tolerance, uma.setups) == ("Café", [10], 1e-4, 100)


TYPED = {
    "published: Feedback": "published: feedback",
    "power_db: -5:2.5:5": "power_db: [-5, -2.5, 0, 2.5, 5]",
    "power_db: 0:0.1:0.3 dB": "power_db: [0, 0.1, 0.2, 0.3]",
    "power_db: [0:10:20 35]": "power_db: [0, 10, 20, 35]",
    "power_db: 0:7:20": "power_db: [0, 7, 14]",
    "power_db: [10 dB, 20dB]": "power_db: [10, 20]",
    "power_db: 0,10,20": "power_db: [0, 10, 20]",
    "pilots: 2:4": "pilots: [2, 3, 4]",
    "pilots: [2 6 12]": "pilots: [2, 6, 12]",
    "pilots: [2; 6]": "pilots: [2, 6]",
    "pilots: 4,6": "pilots: [4, 6]",
    "tolerance: 10^-3": "tolerance: 0.001",
    "generator.carrier_hz: 2600 MHz": "generator: {carrier_hz: 2.6e9}",
    "generator: {carrier_hz: 3.5 GHz, indoor: 70%}": "generator: {carrier_hz: 3.5e9, indoor: 0.7}",
    "generator: umi, generator.sector_deg: 60°": "generator: {model: umi, sector_deg: 60}",
    "array: 2 × 4": "array: [2, 4]",
    "array: [2 4], polarizations: 2": "array: [2, 4], polarisations: 2",
    "precoders: MRT, zf": "precoders: [matched_filter, zero_forcing]",
    "precoders: {'Zero forcing', 'DPC'}": "precoders: [zero_forcing, capacity]",
    "precoders: [mmse regularised-ZF]": "precoders: [mmse, rzf]",
    "pilot_design: optimised": "pilot_design: optimized",
    "streams: [2 ALL 1]": "streams: [1, 2, all]",
    "pilot_hopping: on, off": "pilot_hopping: [false, true]",
    "estimator: LS": "estimator: least_squares",
    "realisations: 3": "realizations: 3",
    "bank.structure: Toeplitz, bank: {components: 4}": "bank: {structure: toeplitz, components: 4}",
}


@pytest.mark.parametrize("typed", TYPED)
def test_a_setting_as_matlab_users_type_it_means_the_same(load, typed):
    def scenario(text):
        lines = re.sub(r", (?=[\w.]+: (?![^{]*}))", "\n    ", text)
        return load(f"scenarios:\n  synthetic_uma:\n    {lines}")

    assert scenario(typed) == scenario(TYPED[typed]) != scenario("")


def test_a_users_name_wins_over_a_newer_built_in_and_over_a_usual_name(load):
    Path("own.py").write_text("def f(estimates, error_cov, power): ...")
    text = "own_precoders: {rzf: own.py:f, ZF: own.py:f}\nprecoders: rzf, zf, MRT\nscenarios: uma"
    uma = load(text)["uma"]
    assert (uma.precoders, list(uma.own["precoder"])) == (
        ["rzf", "zf", "matched_filter"],
        ["rzf", "zf"],
    )


def test_a_sweep_makes_scenarios_and_a_list_of_components_stays_a_choice(load):
    text = (
        "scenarios: synthetic_uma\nbank.components: [4, 8]\nsweep: {array: [16, 2x4], seed: '1:2'}"
    )
    scenarios = load(text)
    assert list(scenarios)[1:3] == [f"synthetic_uma-array_{s}" for s in ("16-seed_2", "2x4-seed_1")]
    last = scenarios["synthetic_uma-array_2x4-seed_2"]
    assert (last.array, last.seed, last.bank.components) == ([2, 4], 2, [4, 8])


def test_the_array_that_a_file_states_is_taken_unless_the_config_states_another(load):
    channels = generate_channels("uma", 50, array=(2, 4)).channels
    savemat("panel.mat", {"H": channels, "array": [2, 4]})
    scenarios = load("scenarios: {a: {file: panel.mat}, b: {file: panel.mat, array: 8}}")
    assert [scenario.array for scenario in scenarios.values()] == [[2, 4], [8]]


def test_names_and_titles_that_look_like_other_things_stay_text(load):
    scenarios = load("scenarios: {no: {base: uma, title: 3.50}, 007: {base: uma, title: on}}")
    assert {name: s.title for name, s in scenarios.items()} == {"no": "3.50", "007": "on"}


def test_a_scenario_overrides_its_file_and_that_the_study(load):
    Path("scenarios").mkdir()
    Path("scenarios/mine.yaml").write_text("file: h.mat\nusers: 4\nsetups: 7\nbank: {snr_db: 3}")
    text = "users: 2\nseed: 5\nbank: {components: 6}\nscenarios: {mine: {setups: 9}, uma: }"
    mine, uma = load(text).values()
    assert (mine.file, mine.users, mine.setups, mine.seed) == (["h.mat"], [4], 9, 5)
    assert (mine.bank.components, mine.bank.snr_db) == ([6], 3)
    assert (uma.users, uma.bank.snr_db) == ([2], 20)


def test_generator_settings_without_a_model_adjust_the_scenarios_own(load):
    wider = load("scenarios: {sparse: {generator.sector_deg: 120}}")["sparse"]
    plain = load("scenarios: sparse")["sparse"]
    assert (wider.generator.model, wider.generator.sector_deg) == ("sparse", 120)
    assert (wider.array, wider.bank) == (plain.array, plain.bank)
    assert load("scenarios: {sparse: {generator: umi}}")["sparse"].array == [1, 32]


def test_a_path_is_looked_up_beside_its_config_first(load):
    accented = normalize("NFD", "studies/é 1.mat")
    Path("studies").mkdir()
    for name in ("studies/h.mat", accented, "top.mat"):
        Path(name).touch()
    scenarios = load("scenarios: {a: {file: [h.mat, é 1.mat, top*]}}", "studies/s.yaml")
    assert scenarios["a"].file == ["studies/h.mat", accented, "top.mat"]


MISTAKES = {
    "published: paper": "published: should be true, false or feedback, not 'paper'",
    "setup: 5": "study.yaml: the key 'setup' is unknown. Did you mean 'setups'?",
    "bank: {component: 5}": "bank: the key 'component' is unknown. Did you mean 'components'?",
    "bits: 4": "Did you mean 'feedback_bits'?",
    "hopping: true": "Did you mean 'pilot_hopping'?",
    "num_users: 4": "Did you mean 'users'?",
    "snr_db: 4": "Did you mean 'power_db'?",
    "components: 5": "It belongs under `bank:`.",
    "file: h.mat": "It belongs in a scenario",
    "scenarios: {uma: {results: x}}": "It belongs at the top level",
    "setups: 5\nsetups: 6": "line 2: the key 'setups' appears twice",
    "setups: 5\nSetups: 6": "the key 'setups' appears twice",
    "scenarios: [uma, UMA]": "appears twice",
    "precoders: [awamsee]": "'awamsee' is unknown. Did you mean 'awamse'?",
    "pilot_design: optimal": "Did you mean 'optimized'?",
    "pilot_design: p.npy": "p.npy: no such file",
    "power_db: 0:40:5": "looks like Python's start:stop:step, and ranges here are MATLAB's",
    "power_db: -10:10:5": "Write -10:5:10",
    "power_db: 2,5": "may be part of a number",
    "bank.components: 1,024": "may be part of a number",
    "pilots: 8:2": "must hold 1 to",
    "power_db: 0:1e-9:1": "must hold 1 to",
    "users: 4 dB": "Write it with no unit",
    "bank: {structure: full}\nbank.structure: toeplitz": "'bank.structure' appears twice",
    "history: [1, 4]\ndelay: 1": "need 5 snapshots, and the scenario has 1. Set `snapshots: 5`",
    "streams: 0": "streams: should be a whole number from 1 to 8, or all",
    "pilot_hopping: 2": "pilot_hopping: should be a valid boolean",
    "feedback: lloyd": "Add a line like `feedback_bits:",
    "feedback: nr_type1\nfeedback_bits: 10": "[2, 8]",
    "scenarios: {uma: {array: 2x4}}": "[2, 4] does not describe 32 antennas",
    "scenarios: {uma: {polarisations: 2}}": "antennas",
    "scenarios: {uma: {evaluation: held_out, evaluate_on: x}}": "'x' is no scenario of this study",
    "evaluation: held_out\nscenarios: {uma: {evaluate_on: b}, b: {generator: uma, snapshots: 2}}": (
        "'b' has 2 snapshots, and this scenario has 1"
    ),
    "sweep: {pilots: [2, 4]}": "Give it its list outside `sweep`",
    "sweep: {bank.component: [2, 4]}": "Did you mean 'components'?",
    "sweep: {seed: '1:300'}": "more than 200 scenarios",
    "users: 0": "users: should be greater than or equal to 1, not '0'",
    "users: 2.5": "users: should be a valid integer",
    "setups: 1": "setups: should be greater than or equal to 2",
    "setups: 1e6\nsetups_per_job: 1": "Raise setups_per_job",
    "power_db: 10 dBm": "power_db: '10dBm' cannot be in dBm. Its unit is dB.",
    "power_db: nan": "power_db: 'nan' is not a number",
    "power_db: []": "power_db: is empty",
    "seed:": "seed: is empty",
    "bank: 32": "bank: must be a block",
    "weights: [1, 2]": "weights: there are 2, but users is 8",
    "results: '{x}'": "results: braces",
    "scenarios: []": "scenarios: is empty",
    "scenarios: umaa": "Did you mean 'uma'?",
    "scenarios: {uma: h.mat}": "with its settings indented below it",
    "scenarios: {../up: {base: uma}}": "cannot name a folder",
    "scenarios: {'a{b}': {base: uma}}": "cannot name a folder",
    "scenarios: {report.html: {base: uma}}": "cannot name a folder",
    "scenarios: {uma: {file: data/uma.mat}}": "scenario 'uma': data/uma.mat: no such file",
    "scenarios: {a: {covariances: c.npy}}": "c.npy: no such file",
    "scenarios: {a: {file: h.mat, generator: uma}}": "has file and generator",
    "scenarios: {a: {generator: uma, variable: H}}": "variable: has no effect",
    "scenarios: {a: {generator: {samples: 20}}}": "too few for 32 components",
    "scenarios: {a: {generator: uma, array: [64, 128]}}": "8192 antennas",
    "scenarios: {a: {covariances: h.mat, evaluation: held_out}}": "no held-out channels",
    "scenarios: {a: {file: h.mat, bank: {structure: block_toeplitz}}}": "Add `array:",
    "bank: {model: sklearn, observations: pilots}": "Use circular",
    "own_precoders: {awamse: a.py:f}": "needs a new name",
    "own_precoders: {mine: a.py}": "names no function",
    "own_precoders: {mine: a.py:f}": "a.py cannot be imported",
    "own_precoders: {mine: json:load_}": "Did you mean 'load'?",
    "own_precoders: {mine: json:load}": "must take (estimates, error_cov, power)",
    "bank:\n\tmodel: x": "line 2: is not valid YAML",
    "- a": "holds no settings",
    "a: &a [*a]": "too large",
    "# Café".encode("cp1252"): "line 1: is not UTF-8",
    "\0": "is not YAML text",
}


@pytest.mark.parametrize("text", MISTAKES)
def test_a_mistake_gets_one_line(load, text):
    with pytest.raises(InputError) as error:
        load(text)
    assert MISTAKES[text] in str(error.value) and "\n" not in str(error.value)


def test_scenario_files_cannot_be_based_on_each_other_in_a_circle(load):
    Path("scenarios").mkdir()
    Path("scenarios/a.yaml").write_text("base: b")
    Path("scenarios/b.yaml").write_text("base: a")
    with pytest.raises(InputError, match="leads back here"):
        load("scenarios: a")


KEYS = st.sampled_from(sorted({*Study.model_fields, *Scenario.model_fields} - {*OWN_KEYS.values()}))
SCALARS = (
    st.none() | st.booleans() | st.integers() | st.floats() | st.text("1e.-_a{\0é", max_size=4)
)
VALUES = st.recursive(
    SCALARS, lambda v: st.lists(v, max_size=2) | st.dictionaries(KEYS, v, max_size=2)
)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.dictionaries(KEYS, VALUES, max_size=2), st.booleans())
def test_any_config_is_valid_or_gets_a_message(block, in_scenario):
    config = {"scenarios": {"uma": block}} if in_scenario else block
    try:
        plan = Plan(*load_study([Layer(config, "config")]))
    except InputError as error:
        assert str(error).endswith((".", "?"))
    else:
        assert all(plan.chunks(name) for name in plan.scenarios)


def test_a_key_multiplies_only_the_links_that_it_has_an_effect_on(load):
    text = "scenarios: uma_dual\nprecoders: [rzf, capacity]\npilots: 8\nfeedback_bits: 60\n"
    text += "feedback: [analog, learned, nr_type2]\nnr_ports: Antennas, pilots"
    curves = list_curves(dict(load(text)["uma_dual"]))
    assert [(at.feedback, at.nr_ports) for at in curves if at.precoder == "rzf"] == [
        ("analog", None),
        ("learned", None),
        ("nr_type2", "antennas"),
        ("nr_type2", "pilots"),
    ]


def test_the_keys_of_the_grid_act_only_where_there_is_such_an_axis(load):
    def links(grid, key):
        text = "precoders: rzf\npilots: 4\npilot_hopping: [false, true]\nstreams: [1, all]\n"
        (scenario,) = load(f"{text}scenarios: {{a: {{generator: uma, {grid}}}}}").values()
        return {getattr(at, key) for at in list_curves(dict(scenario))}, scenario.notes

    values, notes = links("subcarriers: 1", "streams")
    assert values == {None} and notes == [
        "pilot_hopping has no effect: it needs pilots on several subcarriers or soundings.",
        "streams has no effect: it needs several `receive_antennas`.",
    ]
    assert links("receive_antennas: 2", "streams")[0] == {1, "all"}
    assert links("subcarriers: 3", "pilot_hopping")[0] == {False, True}
    assert links("snapshots: 2, history: [1, 2]", "pilot_hopping")[0] == {None, False, True}
