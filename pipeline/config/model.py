"""Every config key, declared once with its type, limits, default and meaning.

A key's checks and its entry in the reference follow from its declaration. So do the sweep, the
column and the labels of a key that is marked `Swept`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Literal, TypeVar

from pydantic import Field, model_validator

from channel_models import mixtures
from channel_models.arrays import MAX_ANTENNAS, PORT_ORDERS
from channel_models.channel_set import NORMALISATIONS
from channel_models.feedback.nr_ports import NR_PORTS
from channel_models.generator import MODELS
from channel_models.generator.generate import DISTANCE_RANGE_M, MAX_SPEED_KMH
from channel_models.grid import MAX_RECEIVE_ANTENNAS, MAX_SNAPSHOTS, MAX_SUBCARRIERS
from channel_models.observations import KINDS
from channel_models.paths import SPACING_HZ
from downlink.scheduling import UTILITIES
from downlink.stages.precoding import POWER_LIMITS
from downlink.stages.users import EVALUATIONS, USER_DRAWS
from pipeline.config.fields import (
    AS_COUNTS,
    AS_FRACTIONS,
    AS_LIST,
    AS_NAMES,
    AS_NUMBERS,
    AS_SHAPE,
    ASCENDING,
    NOT_EMPTY,
    Finite,
    Name,
    Number,
    NumberOrRange,
    Section,
    Share,
    Whole,
    count_or_all,
    flag_or,
    number_or_range,
    one_of,
    quantity,
    some_of,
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

PLAIN_GRID = {"snapshots": 1, "subcarriers": 1, "receive_antennas": 1}

Item = TypeVar("Item")
Sorted = Annotated[list[Item], NOT_EMPTY, AS_NUMBERS, ASCENDING]
Count = Annotated[Whole, Field(ge=1, le=1_000_000)]
Size = Annotated[Whole, Field(ge=1, le=MAX_ANTENNAS)]
Sizes = Sorted[Size]
Bits = Annotated[int, Field(ge=1, le=4096), quantity("bits")]
Decibels = Annotated[Finite, Field(ge=-50, le=100), quantity("dB")]
Hertz = Annotated[Finite, quantity("Hz")]
Tolerance = Annotated[Number, Field(ge=0, lt=1)]
Array = Annotated[list[Size], Field(min_length=1, max_length=2), AS_SHAPE]
Text = Annotated[str, NOT_EMPTY]
# Checked with the whole study, since its own functions add to the valid names.
Names = Annotated[list[Text], NOT_EMPTY, AS_NAMES]


@dataclass(frozen=True)
class Swept:
    """Marks a key of the link. It takes a list, every value is run, and tables get its column.

    Attributes
    ----------
    label
        How a figure or a sentence states a value, which takes the place of `{}`.
    axis
        The label of an axis along the key, if its values are numbers.
    subject
        What a caption calls the key, if each value is to get a curve over the power.
    words
        What to write for those values that are not written as they are typed.
    parse
        Reads a cell of the column.
    applies
        Whether the key has any effect, given the keys above it and the sizes of the grid. If
        not, its cell is empty.
    needs
        What it takes for the key to have an effect, as the user is told.
    run_as
        What `Settings` holds for those values that it does not hold as they are typed.
    ignored_by
        The work that all values share: the rates of a `reference` precoder, which sees the true
        channels, the design of `pilots`, and the learning of a `codec`.
    unused
        The value that such work is run with.
    implied
        What tables meant before they had the column, if that is not the default.
    column, default
        Filled in from the key's name and default.
    """

    label: str = "{}"
    axis: str = ""
    subject: str = ""
    words: Mapping[Any, str] = field(default_factory=dict)
    parse: Callable[[str], Any] = str
    applies: Callable[[Mapping[str, Any]], bool] | None = None
    needs: str = ""
    run_as: Mapping[Any, Any] = field(default_factory=dict)
    ignored_by: tuple[str, ...] = ()
    unused: Any = None
    implied: Any = None
    column: str = ""
    default: Any = None

    def acts(self, link: Mapping[str, Any], scenario: Mapping[str, Any]) -> bool:
        """Return whether the key has an effect on a link of the scenario with these settings."""
        if not self.applies:
            return True
        # A user's stage may have the name of a built-in one, and is nothing like it.
        own = {
            kind: "" for kind, names in scenario.get("own", {}).items() if link.get(kind) in names
        }
        return self.applies({**scenario.get("grid", PLAIN_GRID), **link, **own})


class BankSettings(Section):
    """How a bank is fitted to a scenario's channels."""

    components: Sizes = [32]
    """The number of covariances. Given a list, the fit chooses one by its likelihood."""
    band_components: Annotated[Whole, Field(ge=1, le=256)] = 8
    """The number of covariances over the subcarriers, if there are several."""
    time_components: Annotated[Whole, Field(ge=1, le=256)] = 16
    """The number of covariances over the snapshots, if there are several."""
    structure: Annotated[Name, one_of(mixtures.STRUCTURES)] = "full"
    """The form of each covariance: `full`, `toeplitz`, `block_toeplitz` or `low_rank`."""
    rank: Size = mixtures.DEFAULT_RANK
    """The rank of each covariance under `low_rank`."""
    observations: Annotated[Name, one_of(KINDS)] = "clean"
    """What the fit sees of each channel: the `clean` channel, a `noisy` one, or only `pilots`."""
    snr_db: Decibels = 20.0
    """The signal-to-noise ratio of `noisy` and `pilots` observations."""
    pilots: Size = 8
    """The number of pilots in each `pilots` observation."""
    model: Annotated[Name, one_of(mixtures.MODELS)] = "circular"
    """`circular` fits complex Gaussians, and `sklearn` fits real ones with scikit-learn."""
    max_iterations: Count = 100
    """The most steps of expectation-maximisation."""
    tolerance: Tolerance = 1e-3
    """The fit stops when the log-likelihood per sample changes by less than this."""


class GeneratorSettings(Section):
    """The arguments of `generate_channels`, but for the array and the seed."""

    model: Annotated[Name, one_of(MODELS)] = "uma"
    """`uma_38901` and `umi_38901` are urban macro and micro by the steps of 3GPP TR 38.901. `uma`
    and `umi` are closer to QuaDRiGa's own model, `uma_quadriga` imitates its 3GPP baseline, and
    `sparse` has a few paths. `generator: umi` is short for this key."""
    samples: Annotated[Whole, Field(ge=10, le=10_000_000)] = 10_000
    """The number of users to generate, up to 10⁷."""
    carrier_hz: Annotated[Hertz, Field(ge=0.5e9, le=100e9)] = 2.73e9
    """The carrier frequency, from 0.5 to 100 GHz."""
    indoor: Share = 0.8
    """The share of users that are indoors."""
    line_of_sight: Share | None = None
    """The share of users with a line of sight. By default it follows TR 38.901."""
    sector_deg: Annotated[Finite, Field(gt=0, le=180), quantity("°")] | None = None
    """The whole width of the sector that users stand in. By default it is the model's."""
    paths: Annotated[Count, Field(le=100)] = 2
    """The number of paths of a `sparse` channel."""
    distance_m: Annotated[NumberOrRange, number_or_range("m", *DISTANCE_RANGE_M)] | None = None
    """The users' distance on the ground, as `[nearest, farthest]`. By default it is the model's."""
    speed_kmh: Annotated[NumberOrRange, number_or_range("km/h", 0, MAX_SPEED_KMH)] = 3
    """The users' speed. Given `[slowest, fastest]`, each user's is drawn evenly from that range."""
    interval_ms: Annotated[Finite, Field(gt=0, le=10_000), quantity("ms")] = 5.0
    """The time from one snapshot to the next."""

    @model_validator(mode="before")
    @classmethod
    def _name_alone(cls, block: Any) -> Any:
        return {"model": block} if isinstance(block, str) else block


class FigureSettings(Section):
    """The look of the figures. No evaluation depends on it."""

    width_inches: Annotated[Number, Field(ge=2, le=20)] = 3.5
    """The width of a figure, from 2 to 20. The default is one column of an IEEE paper."""
    font_size: Annotated[Number, Field(ge=4, le=30)] = 8.0
    """The size of the text, from 4 to 30 points."""
    show_source: bool = True
    """Whether a line under each figure names the file or generator that its channels came from."""


class Shared(Section):
    """Keys that a study sets for all its scenarios, and that each scenario may override.

    The swept keys stand in the order of the link, and the rows of the tables follow that order.
    """

    evaluation: Annotated[
        Names,
        some_of(EVALUATIONS),
        Swept(
            words={
                "gaussian": "Gaussian draws",
                "held_out": "held-out, mixture",
                "held_out_one_covariance": "held-out, one covariance",
            },
            ignored_by=("pilots",),
            unused="gaussian",
        ),
    ] = ["gaussian"]
    """The channels that rates are measured on. `gaussian` draws each user from one covariance of
    the bank, which the base station knows. `held_out` takes channels that nothing has learned
    from, and only the bank is known. `held_out_one_covariance` takes the same channels, and only
    the sample covariance of the training channels is known."""
    users: Annotated[
        Sorted[Annotated[Size, Field(le=256)]],
        Swept("$K$ = {}", "Number of users $K$", parse=int),
    ] = [8]
    """The number of users K, up to 256."""
    pilot_design: Annotated[
        Names,
        Swept(
            "{} pilots",
            words={"dft": "spaced DFT", "dft_first": "first DFT", "antennas": "antenna"},
            ignored_by=("reference",),
        ),
    ] = ["dft"]
    """The pilot matrix: `dft`, `dft_first`, `antennas`, `random`, `optimized` (for the users'
    covariances), `bank` (learned for the whole cell), or the file of a matrix."""
    pilots: Annotated[
        Sizes,
        Swept("$T$ = {}", "Number of pilots $T$", parse=int, ignored_by=("reference",), unused=0),
    ] = [4, 8]
    """The number of pilots T."""
    estimator: Annotated[
        Names,
        Swept(
            "{} estimates",
            subject="estimator",
            words={
                "auto": "bank-based",
                "least_squares": "least squares",
                "omp": "OMP",
                "per_subcarrier": "per-subcarrier",
                "wiener": "Wiener",
            },
            ignored_by=("reference", "pilots"),
        ),
    ] = ["auto"]
    """How a channel is estimated from the pilots. `auto` is the MMSE estimate for what
    `evaluation` lets it know. It uses all subcarriers and soundings together. The baselines are
    `least_squares`, `omp`, `per_subcarrier` (each subcarrier alone), `latest` (the last sounding
    alone), `wiener` (one linear filter for all users) and `perfect` (the true channel)."""
    history: Annotated[
        Sorted[Annotated[Whole, Field(ge=1, le=MAX_SNAPSHOTS)]],
        Swept(
            "history {}",
            "Soundings combined",
            parse=int,
            applies=lambda link: link["estimator"] != "perfect",
            needs="an `estimator` that uses pilots",
            ignored_by=("reference",),
        ),
    ] = [1]
    """The number of soundings that a user combines, one in each snapshot."""
    delay: Annotated[
        Sorted[Annotated[Whole, Field(ge=0, lt=MAX_SNAPSHOTS)]],
        Swept(
            "delay {}", "Delay (snapshots)", parse=int, ignored_by=("reference", "pilots"), unused=0
        ),
    ] = [0]
    """The snapshots that pass between the last sounding and the data. The scenario needs
    `history` + `delay` snapshots."""
    pilot_hopping: Annotated[
        Sorted[bool],
        Swept(
            "{}",
            subject="pattern of pilots",
            words={False: "no hopping", True: "hopping"},
            parse="true".__eq__,
            applies=lambda link: (
                link["estimator"] != "perfect" and link["subcarriers"] * link["history"] > 1
            ),
            needs="pilots on several subcarriers or soundings",
            ignored_by=("reference",),
        ),
    ] = [False]
    """`true` gives each subcarrier and each sounding a pilot matrix of its own, so that together
    they probe more directions."""
    feedback: Annotated[
        Names,
        Swept(
            "{} feedback",
            subject="feedback scheme",
            words={
                "rvq": "RVQ",
                "lloyd": "Lloyd",
                "nr_type1": "NR Type I",
                "nr_type2": "NR Type II",
                "nr_etype2": "NR enhanced Type II",
            },
            ignored_by=("reference", "pilots"),
        ),
    ] = ["analog"]
    """How a user reports its channel: `analog` (without loss), `rvq`, `lloyd`, `component`,
    `learned`, `nr_type1`, `nr_type2` or `nr_etype2`."""
    feedback_bits: Annotated[
        Sorted[Bits] | None,
        Swept(
            "{} bits",
            "Feedback bits per user",
            parse=int,
            applies=lambda link: link["feedback"] != "analog",
            needs="`feedback` other than analog",
            ignored_by=("reference", "pilots"),
        ),
    ] = None
    """Each user's budget of bits, which all feedback but `analog` needs. A budget that a scheme
    cannot take is left out with a note."""
    nr_ports: Annotated[
        Names,
        some_of(NR_PORTS),
        Swept(
            "NR ports: {}",
            subject="choice of NR ports",
            applies=lambda link: link["feedback"].startswith("nr_"),
            needs="NR `feedback`",
            ignored_by=("reference", "pilots"),
            implied="antennas",
        ),
    ] = ["best"]
    """What an NR report describes: the `antennas`, the ports that the `pilots` form, or the
    `best` choice on the training channels."""
    streams: Annotated[
        list[Annotated[int | str, count_or_all(MAX_RECEIVE_ANTENNAS)]],
        NOT_EMPTY,
        AS_COUNTS,
        Swept(
            "{} streams",
            subject="limit on a user's streams",
            parse=lambda text: text if text == "all" else int(text),
            applies=lambda link: link["receive_antennas"] > 1,
            needs="several `receive_antennas`",
            run_as={"all": None},
            ignored_by=("pilots",),
        ),
    ] = ["all"]
    """The most streams that one user gets. `all` allows one for each of its antennas."""
    power_limit: Annotated[
        Names,
        some_of(POWER_LIMITS),
        Swept(
            "{} power limit",
            subject="power limit",
            words={"per_antenna": "per-antenna"},
            ignored_by=("pilots", "codec"),
            unused="total",
        ),
    ] = ["total"]
    """`total` limits the sum of the antennas' powers, and `per_antenna` each one's."""
    utility: Annotated[
        Names,
        some_of(UTILITIES),
        Swept(
            "{} scheduling",
            subject="utility",
            words={"sum_rate": "sum-rate", "proportional_fair": "proportional-fair"},
            ignored_by=("pilots", "codec"),
            unused="sum_rate",
        ),
    ] = ["sum_rate"]
    """`sum_rate` maximises each realization's rate. `proportional_fair` takes the realizations
    as time slots, and favours users whose rates have been low."""
    precoders: Annotated[Names, Swept(column="precoder", ignored_by=("pilots", "codec"))] = [
        *("perfect_csi", "mmse", "iwmmse", "awamse", "siwmmse", "fast_awamse", "ergodic")
    ]
    """The precoders to compare."""
    power_db: Annotated[
        list[Decibels],
        Field(min_length=1, max_length=200),
        AS_FRACTIONS,
        ASCENDING,
        Swept("{} dB", "Transmit power (dB)", parse=float),
    ] = [float(power) for power in range(5, 41, 5)]
    """The transmit power over the noise, for pilots and data: up to 200 values from −50 to 100."""

    sweep: dict[str, Any] = {}
    """Lists of values for keys that take no list, such as `{bank.components: [8, 16]}`. Each
    combination becomes a scenario, up to 200."""
    setups: Annotated[Count, Field(ge=2)] = 20
    """How often the users are drawn, from 2 to 10⁶. Confidence intervals are taken over setups."""
    realizations: Count = 10
    """How often the channels and the noise are drawn in each setup."""
    user_draw: Annotated[Name, one_of(USER_DRAWS)] = "distinct"
    """Under `gaussian`, whether the users of a setup get `distinct` covariances of the bank, or
    `independent` draws that may repeat one."""
    setups_per_job: Annotated[Count, Field(le=10_000)] = 20
    """The most setups that one job computes. On a large grid a job takes fewer, to last about a
    minute. It changes no result. A study has at most 200,000 jobs."""
    max_iterations: Count = 100
    """The most updates that a precoder makes."""
    tolerance: Tolerance = 1e-4
    """A precoder stops when its objective changes by less than this share."""
    samples: Annotated[Count, Field(le=10_000)] = 100
    """The number of channel samples that SIWMMSE averages over, up to 10,000."""
    weights: (
        Annotated[list[Annotated[Number, Field(gt=0, le=1e6)]], NOT_EMPTY, AS_FRACTIONS] | None
    ) = None
    """One weight for each user, up to 10⁶. The precoders then maximise the weighted sum rate."""
    seed: Annotated[Whole, Field(ge=0, lt=2**32)] = 0
    """The seed of everything random."""
    published: Annotated[bool | Literal["feedback"], flag_or("feedback")] = False
    """`true` sets the paper's curves beside the results, and `feedback` those of a published
    neural network."""
    bank: BankSettings = BankSettings()
    """How the bank of covariances is fitted."""

    @classmethod
    def _remedy(cls, key: str) -> str:
        if key in Study.model_fields:
            return "It belongs at the top level of the study."
        if key in Scenario.model_fields:
            return "It belongs in a scenario, under `scenarios:`."
        if key == "snr_db":
            return "Did you mean 'power_db'? The bank's `snr_db` belongs under `bank:`."
        for name, block in (("bank", BankSettings), ("generator", GeneratorSettings)):
            if key in block.model_fields:
                return f"It belongs under `{name}:`."
        return super()._remedy(key)


class Scenario(Shared):
    """The keys of one scenario, whose channels come from a `file`, `generator` or `covariances`."""

    title: str | None = None
    """The scenario's name in the report. It may be any text."""
    base: Text | None = None
    """A scenario file to start from, such as `uma`."""
    file: Annotated[list[Text], NOT_EMPTY, AS_LIST] | None = None
    """The exported channels: files, a folder or a pattern."""
    generator: GeneratorSettings | None = None
    """Generates the channels."""
    covariances: Text | None = None
    """A file of covariances, which serves as the bank."""
    array: Array | None = None
    """The base station's elements as `[rows, columns]`, or the length of a line, with up to 4,096
    antennas. By default it is what the file states, or else a line (of 32, if generated)."""
    polarisations: Annotated[Whole, Field(ge=1, le=2)] | None = None
    """The antennas of each element, 1 or 2."""
    port_order: Annotated[Name, one_of(PORT_ORDERS)] | None = None
    """How the antennas are numbered: `polarisation_fastest` (QuaDRiGa), `polarisation_slowest` (NR
    and Sionna), `sideways_first` or `sideways_first_polarisation_slowest`."""
    subcarriers: Annotated[int | str, count_or_all(MAX_SUBCARRIERS)] = 1
    """The number of subcarriers F. `all` keeps a file's. A number takes that many of them, evenly
    spaced, or computes them from paths with delays."""
    spacing_hz: Annotated[Hertz, Field(ge=100, le=1e9)] = SPACING_HZ
    """The distance between computed subcarriers, which are centred on the carrier."""
    receive_antennas: Annotated[int | str, count_or_all(MAX_RECEIVE_ANTENNAS)] = 1
    """The number of antennas of each user, up to 8. `all` keeps a file's."""
    snapshots: Annotated[int | str, count_or_all(MAX_SNAPSHOTS)] = 1
    """The number of consecutive points in time in one channel, up to 64. A file's longer tracks are
    cut into several channels, and `all` keeps them whole."""
    normalisation: Annotated[Name, one_of(NORMALISATIONS)] = "auto"
    """How path loss is divided out: by each user's `path_gain`, `per_sample`, or with one factor
    for the whole `set`. `auto` chooses by what the source holds."""
    held_out_share: Annotated[Share, Field(gt=0, lt=1)] = 0.2
    """The share of the channels that nothing learns from."""
    evaluate_on: Text | None = None
    """Another scenario of the study, on whose held-out channels this one's rates are measured."""
    variable: Text | None = None
    """The variable in the file that holds the channels."""
    axes: Annotated[list[Name], NOT_EMPTY, AS_NAMES] | None = None
    """What each axis of that variable is, such as `[sample, subcarrier, antenna]`."""
    select: dict[Name, Annotated[Whole, Field(ge=0)]] | None = None
    """The index to keep of an axis, such as `{subcarrier: 3}`."""
    parts: Text | None = None
    """What a pair of real numbers in the file means, such as `magnitude_phase`."""
    path_gain: Text | None = None
    """The variable that holds each user's path gain in dB."""
    frequency_offset_hz: Hertz = 0.0
    """The distance from the carrier at which paths with delays are summed."""
    drop_invalid: bool = False
    """Skips samples that hold NaN or only zeros. Otherwise they are an error."""


class CompleteScenario(Scenario):
    """A scenario with what its study and its files add. These fields are no config keys."""

    own: dict[str, dict[str, Any]] = {}
    """By kind and name, the reference or the function of each of the user's stages in use."""
    grid: dict[str, int] = PLAIN_GRID
    """The snapshots, subcarriers and receive antennas of a channel, with `all` counted."""
    antennas: int | None = None
    """The base station's antennas, if they are known before the source is read."""
    left_out: list[tuple[str, str, int]] = []
    """What cannot run, as ("pilot_design", name, T) or ("feedback", name, bits)."""
    notes: list[str] = []
    """What the user should know about that."""
    family: str = ""
    """The scenario's name before `sweep` made several of it."""
    swept: dict[str, Any] = {}
    """The values that `sweep` gave this one."""


class Study(Shared):
    """The top level of a config file."""

    scenarios: Any = ["uma", "synthetic_uma"]
    """The scenarios to run: names of scenario files, or names with their settings."""
    results: Text = "results"
    """The folder that results are written to."""
    own_pilots: dict[Name, Any] = {}
    """Your pilot designs by name, such as `{mine: my_file.py:my_function}`."""
    own_estimators: dict[Name, Any] = {}
    """Your estimators by name."""
    own_feedback: dict[Name, Any] = {}
    """Your feedback schemes by name."""
    own_precoders: dict[Name, Any] = {}
    """Your precoders by name."""
    figures: FigureSettings = FigureSettings()
    """The look of the figures."""


SWEPT = {
    key: replace(mark, column=mark.column or key, default=(declared.default or [None])[0])
    for key, declared in Shared.model_fields.items()
    for mark in declared.metadata
    if isinstance(mark, Swept)
}
