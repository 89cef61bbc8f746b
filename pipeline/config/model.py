"""Every config key, with its type, limits and default. docs/config.md says what they mean."""

from typing import Annotated, Any, Literal

from downlink.populations import USER_DRAWS
from pydantic import Field, model_validator

from channel_models import mixtures
from channel_models.arrays import MAX_ANTENNAS, PORT_ORDERS
from channel_models.channel_set import NORMALISATIONS
from channel_models.generator import MODELS
from channel_models.observations import KINDS
from pipeline.config.fields import (
    AS_FRACTIONS,
    AS_LIST,
    AS_NAMES,
    AS_NUMBERS,
    AS_SHAPE,
    ASCENDING,
    NOT_EMPTY,
    Block,
    Finite,
    Name,
    Number,
    Share,
    Whole,
    flag_or,
    one_of,
    quantity,
)

# The keys that name stages, and those that hold users' own, by the kind of stage.
STAGE_KEYS = {
    "pilot_design": "pilot_design",
    "estimator": "estimator",
    "feedback": "feedback",
    "precoder": "precoders",
}
OWN_KEYS = {
    "pilot_design": "own_pilots",
    "estimator": "own_estimators",
    "feedback": "own_feedback",
    "precoder": "own_precoders",
}

Count = Annotated[Whole, Field(ge=1, le=1_000_000)]
Size = Annotated[Whole, Field(ge=1, le=MAX_ANTENNAS)]
Sizes = Annotated[list[Size], NOT_EMPTY, AS_NUMBERS, ASCENDING]
Bits = Annotated[int, Field(ge=1, le=4096), quantity("bits")]
Decibels = Annotated[Finite, Field(ge=-50, le=100), quantity("dB")]
Hertz = Annotated[Finite, quantity("Hz")]
Tolerance = Annotated[Number, Field(ge=0, lt=1)]
Array = Annotated[list[Size], Field(min_length=1, max_length=2), AS_SHAPE]
Text = Annotated[str, NOT_EMPTY]
# Checked with the whole study, since its own functions add to the valid names.
Names = Annotated[list[Text], NOT_EMPTY, AS_NAMES]


class BankSettings(Block):
    """How a bank is fitted to a scenario's channels."""

    observations: Annotated[Name, one_of(KINDS)] = "clean"
    snr_db: Decibels = 20.0
    pilots: Size = 8
    model: Annotated[Name, one_of(mixtures.MODELS)] = "circular"
    components: Sizes = [32]
    structure: Annotated[Name, one_of(mixtures.STRUCTURES)] = "full"
    rank: Size = mixtures.DEFAULT_RANK
    max_iterations: Count = 100
    tolerance: Tolerance = 1e-3


class GeneratorSettings(Block):
    """The arguments of `generate_channels`, but for the array and the seed."""

    model: Annotated[Name, one_of(MODELS)] = "uma"
    samples: Annotated[Whole, Field(ge=10, le=10_000_000)] = 10_000
    carrier_hz: Annotated[Hertz, Field(ge=0.5e9, le=100e9)] = 2.73e9
    indoor: Share = 0.8
    line_of_sight: Share | None = None
    sector_deg: Annotated[Finite, Field(gt=0, le=180), quantity("°")] | None = None
    paths: Annotated[Count, Field(le=100)] = 2

    @model_validator(mode="before")
    @classmethod
    def _name_alone(cls, block: Any) -> Any:
        return {"model": block} if isinstance(block, str) else block


class FigureSettings(Block):
    """The look of the figures. No evaluation depends on it."""

    width_inches: Annotated[Number, Field(ge=2, le=20)] = 3.5
    font_size: Annotated[Number, Field(ge=4, le=30)] = 8.0


class Shared(Block):
    """Keys that a study sets for all its scenarios, and that each scenario may override."""

    seed: Annotated[Whole, Field(ge=0, lt=2**32)] = 0
    bank: BankSettings = BankSettings()
    precoders: Names = [
        "perfect_csi",
        "mmse",
        "iwmmse",
        "awamse",
        "siwmmse",
        "fast_awamse",
        "ergodic",
    ]
    users: Annotated[list[Annotated[Size, Field(le=256)]], NOT_EMPTY, AS_NUMBERS, ASCENDING] = [8]
    pilots: Sizes = [4, 8]
    pilot_design: Names = ["dft"]
    estimator: Names = ["auto"]
    feedback: Names = ["analog"]
    feedback_bits: Annotated[list[Bits], NOT_EMPTY, AS_NUMBERS, ASCENDING] | None = None
    power_limit: Names = ["total"]
    utility: Names = ["sum_rate"]
    power_db: Annotated[
        list[Decibels], Field(min_length=1, max_length=200), AS_FRACTIONS, ASCENDING
    ] = [float(power) for power in range(5, 41, 5)]
    evaluation: Names = ["gaussian"]
    user_draw: Annotated[Name, one_of(USER_DRAWS)] = "distinct"
    setups: Annotated[Count, Field(ge=2)] = 20
    realizations: Count = 10
    setups_per_job: Annotated[Count, Field(le=10_000)] = 20
    max_iterations: Count = 100
    tolerance: Tolerance = 1e-4
    samples: Annotated[Count, Field(le=10_000)] = 100
    weights: (
        Annotated[list[Annotated[Number, Field(gt=0, le=1e6)]], NOT_EMPTY, AS_FRACTIONS] | None
    ) = None
    published: Annotated[bool | Literal["feedback"], flag_or("feedback")] = False
    sweep: dict[str, Any] = {}

    @classmethod
    def _remedy(cls, key: str) -> str:
        if key in Study.model_fields:
            return "It belongs at the top level of the study."
        if key in Scenario.model_fields:
            return "It belongs in a scenario, under `scenarios:`."
        for name, block in (("bank", BankSettings), ("generator", GeneratorSettings)):
            if key in block.model_fields:
                return f"It belongs under `{name}:`."
        return super()._remedy(key)


class Scenario(Shared):
    """Where channels come from: one of `file`, `generator` and `covariances`."""

    title: str | None = None
    base: Text | None = None
    file: Annotated[list[Text], NOT_EMPTY, AS_LIST] | None = None
    generator: GeneratorSettings | None = None
    covariances: Text | None = None
    array: Array | None = None
    polarisations: Annotated[Whole, Field(ge=1, le=2)] | None = None
    port_order: Annotated[Name, one_of(PORT_ORDERS)] | None = None
    evaluate_on: Text | None = None
    variable: Text | None = None
    axes: Annotated[list[Name], NOT_EMPTY, AS_NAMES] | None = None
    select: dict[Name, Annotated[Whole, Field(ge=0)]] | None = None
    parts: Text | None = None
    path_gain: Text | None = None
    frequency_offset_hz: Hertz = 0.0
    drop_invalid: bool = False
    normalisation: Annotated[Name, one_of(NORMALISATIONS)] = "auto"
    held_out_share: Annotated[Share, Field(gt=0, lt=1)] = 0.2


class CompleteScenario(Scenario):
    """A scenario with what its study and its files add. These fields are no config keys.

    own       by kind and name, the reference or function of each own stage that it uses
    left_out  what cannot run, as ("pilot_design", name, T) or ("feedback", name, bits)
    notes     what the user should know of that
    family    the name before a sweep, whose values here are `swept`
    """

    own: dict[str, dict[str, Any]] = {}
    left_out: list[tuple[str, str, int]] = []
    notes: list[str] = []
    family: str = ""
    swept: dict[str, Any] = {}


class Study(Shared):
    """The top level of a config file."""

    scenarios: Any = ["uma", "synthetic_uma"]
    results: Text = "results"
    own_pilots: dict[Name, Any] = {}
    own_estimators: dict[Name, Any] = {}
    own_feedback: dict[Name, Any] = {}
    own_precoders: dict[Name, Any] = {}
    figures: FigureSettings = FigureSettings()
