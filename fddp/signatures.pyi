# `make reference` writes this stub for editors, from pipeline/config/model.py.
from typing import Any

from pandas import DataFrame

from fddp.datasets import Instances

def evaluate(
    source: Any = None,
    *,
    jobs: Any = None,
    progress: Any = True,
    title: Any = None,
    base: Any = None,
    file: Any = None,
    generator: Any = None,
    covariances: Any = None,
    array: Any = None,
    polarisations: Any = None,
    port_order: Any = None,
    subcarriers: Any = 1,
    spacing_hz: Any = 720000.0,
    receive_antennas: Any = 1,
    snapshots: Any = 1,
    normalisation: Any = 'auto',
    held_out_share: Any = 0.2,
    evaluate_on: Any = None,
    variable: Any = None,
    axes: Any = None,
    select: Any = None,
    parts: Any = None,
    path_gain: Any = None,
    frequency_offset_hz: Any = 0.0,
    drop_invalid: Any = False,
    evaluation: Any = 'gaussian',
    users: Any = 8,
    pilot_design: Any = 'dft',
    pilots: Any = [4, 8],
    estimator: Any = 'auto',
    history: Any = 1,
    delay: Any = 0,
    pilot_hopping: Any = False,
    feedback: Any = 'analog',
    feedback_bits: Any = None,
    nr_ports: Any = 'best',
    streams: Any = 'all',
    power_limit: Any = 'total',
    utility: Any = 'sum_rate',
    precoders: Any = ['perfect_csi', 'mmse', 'iwmmse', 'awamse', 'siwmmse', 'fast_awamse', 'ergodic'],
    power_db: Any = [5.0, 10.0, 15.0, 20.0, 25.0, 30.0, 35.0, 40.0],
    sweep: Any = {},
    setups: Any = 20,
    realizations: Any = 10,
    user_draw: Any = 'distinct',
    setups_per_job: Any = 20,
    max_iterations: Any = 100,
    tolerance: Any = 0.0001,
    samples: Any = 100,
    weights: Any = None,
    seed: Any = 0,
    published: Any = False,
    bank: Any = None,
    scenarios: Any = None,
    results: Any = None,
    own_pilots: Any = {},
    own_estimators: Any = {},
    own_feedback: Any = {},
    own_precoders: Any = {},
    figures: Any = None,
    **settings: Any,
) -> DataFrame:
    """Simulate a study, and return its sum rates. They are the numbers that the workflow gives.

    Every config key is a keyword, and is listed under "Other Parameters". Your own function, a
    pilot matrix (M, T), or a dict of them by name may stand where the name of a stage does. Tables
    are written only if `results` is given. Banks, pilots and codebooks are kept in the cache
    folder, so that each is made once.

    Parameters
    ----------
    source : str, path, list, array or Bank
        The channels: the names of scenarios, the path of an export, an array of N channels of M
        antennas (N, M), an array with further `axes`, a `Bank`, or the YAML file of a study.
    jobs : int, optional
        The number of processes. By default there is one for each core.
    progress : bool
        Whether a terminal or a notebook gets a progress bar.

    Returns
    -------
    pandas.DataFrame
        A row for each combination of the settings, with `scenario` and the columns of
        sum_rates.csv. `sum_rate` is in bits per channel use, and `ci95` is its 95% interval.

    Examples
    --------
    >>> import fddp, numpy as np
    >>> white = fddp.Bank(np.eye(8)[None], np.ones(1))
    >>> table = fddp.evaluate(white, precoders="rzf", users=2, pilots=[2, 8], power_db=20)
    >>> table[["pilots", "sum_rate"]].round()
       pilots  sum_rate
    0       2       ...
    1       8       ...

    Other Parameters
    ----------------
    title : default None
        The scenario's name in the report. It may be any text.
    base : default None
        A scenario file to start from, such as `uma`.
    file : default None
        The exported channels: files, a folder or a pattern.
    generator : dict
        Generates the channels.
        - model = 'uma': `uma_38901` and `umi_38901` are urban macro and micro by the steps of
          3GPP TR 38.901. `uma` and `umi` are closer to QuaDRiGa's own model, `uma_quadriga`
          imitates its 3GPP baseline, and `sparse` has a few paths. `generator: umi` is short
          for this key.
        - samples = 10000: The number of users to generate, up to 10⁷.
        - carrier_hz = 2730000000.0: The carrier frequency, from 0.5 to 100 GHz.
        - indoor = 0.8: The share of users that are indoors.
        - line_of_sight = None: The share of users with a line of sight. By default it follows
          TR 38.901.
        - sector_deg = None: The whole width of the sector that users stand in. By default it is
          the model's.
        - paths = 2: The number of paths of a `sparse` channel.
        - distance_m = None: The users' distance on the ground, as `[nearest, farthest]`. By
          default it is the model's.
        - speed_kmh = 3: The users' speed. Given `[slowest, fastest]`, each user's is drawn
          evenly from that range.
        - interval_ms = 5.0: The time from one snapshot to the next.
    covariances : default None
        A file of covariances, which serves as the bank.
    array : default None
        The base station's elements as `[rows, columns]`, or the length of a line, with up to
        4,096 antennas. By default it is what the file states, or else a line (of 32, if
        generated).
    polarisations : default None
        The antennas of each element, 1 or 2.
    port_order : default None
        How the antennas are numbered: `polarisation_fastest` (QuaDRiGa), `polarisation_slowest`
        (NR and Sionna), `sideways_first` or `sideways_first_polarisation_slowest`.
    subcarriers : default 1
        The number of subcarriers F. `all` keeps a file's. A number takes that many of them,
        evenly spaced, or computes them from paths with delays.
    spacing_hz : default 720000.0
        The distance between computed subcarriers, which are centred on the carrier.
    receive_antennas : default 1
        The number of antennas of each user, up to 8. `all` keeps a file's.
    snapshots : default 1
        The number of consecutive points in time in one channel, up to 64. A file's longer
        tracks are cut into several channels, and `all` keeps them whole.
    normalisation : default 'auto'
        How path loss is divided out: by each user's `path_gain`, `per_sample`, or with one
        factor for the whole `set`. `auto` chooses by what the source holds.
    held_out_share : default 0.2
        The share of the channels that nothing learns from.
    evaluate_on : default None
        Another scenario of the study, on whose held-out channels this one's rates are measured.
    variable : default None
        The variable in the file that holds the channels.
    axes : default None
        What each axis of that variable is, such as `[sample, subcarrier, antenna]`.
    select : default None
        The index to keep of an axis, such as `{subcarrier: 3}`.
    parts : default None
        What a pair of real numbers in the file means, such as `magnitude_phase`.
    path_gain : default None
        The variable that holds each user's path gain in dB.
    frequency_offset_hz : default 0.0
        The distance from the carrier at which paths with delays are summed.
    drop_invalid : default False
        Skips samples that hold NaN or only zeros. Otherwise they are an error.
    evaluation : default 'gaussian'
        The channels that rates are measured on. `gaussian` draws each user from one covariance
        of the bank, which the base station knows. `held_out` takes channels that nothing has
        learned from, and only the bank is known. `held_out_one_covariance` takes the same
        channels, and only the sample covariance of the training channels is known.
    users : default 8
        The number of users K, up to 256.
    pilot_design : default 'dft'
        The pilot matrix: `dft`, `dft_first`, `antennas`, `random`, `optimized` (for the users'
        covariances), `bank` (learned for the whole cell), or the file of a matrix.
    pilots : default [4, 8]
        The number of pilots T.
    estimator : default 'auto'
        How a channel is estimated from the pilots. `auto` is the MMSE estimate for what
        `evaluation` lets it know. It uses all subcarriers and soundings together. The baselines
        are `least_squares`, `omp`, `per_subcarrier` (each subcarrier alone), `latest` (the last
        sounding alone), `wiener` (one linear filter for all users) and `perfect` (the true
        channel).
    history : default 1
        The number of soundings that a user combines, one in each snapshot.
    delay : default 0
        The snapshots that pass between the last sounding and the data. The scenario needs
        `history` + `delay` snapshots.
    pilot_hopping : default False
        `true` gives each subcarrier and each sounding a pilot matrix of its own, so that
        together they probe more directions.
    feedback : default 'analog'
        How a user reports its channel: `analog` (without loss), `rvq`, `lloyd`, `component`,
        `learned`, `nr_type1`, `nr_type2` or `nr_etype2`.
    feedback_bits : default None
        Each user's budget of bits, which all feedback but `analog` needs. A budget that a
        scheme cannot take is left out with a note.
    nr_ports : default 'best'
        What an NR report describes: the `antennas`, the ports that the `pilots` form, or the
        `best` choice on the training channels.
    streams : default 'all'
        The most streams that one user gets. `all` allows one for each of its antennas.
    power_limit : default 'total'
        `total` limits the sum of the antennas' powers, and `per_antenna` each one's.
    utility : default 'sum_rate'
        `sum_rate` maximises each realization's rate. `proportional_fair` takes the realizations
        as time slots, and favours users whose rates have been low.
    precoders : default ['perfect_csi', 'mmse', 'iwmmse', 'awamse', 'siwmmse', 'fast_awamse', 'ergodic']
        The precoders to compare.
    power_db : default [5.0, 10.0, 15.0, 20.0, 25.0, 30.0, 35.0, 40.0]
        The transmit power over the noise, for pilots and data: up to 200 values from −50 to
        100.
    sweep : default {}
        Lists of values for keys that take no list, such as `{bank.components: [8, 16]}`. Each
        combination becomes a scenario, up to 200.
    setups : default 20
        How often the users are drawn, from 2 to 10⁶. Confidence intervals are taken over
        setups.
    realizations : default 10
        How often the channels and the noise are drawn in each setup.
    user_draw : default 'distinct'
        Under `gaussian`, whether the users of a setup get `distinct` covariances of the bank,
        or `independent` draws that may repeat one.
    setups_per_job : default 20
        The most setups that one job computes. On a large grid a job takes fewer, to last about
        a minute. It changes no result. A study has at most 200,000 jobs.
    max_iterations : default 100
        The most updates that a precoder makes.
    tolerance : default 0.0001
        A precoder stops when its objective changes by less than this share.
    samples : default 100
        The number of channel samples that SIWMMSE averages over, up to 10,000.
    weights : default None
        One weight for each user, up to 10⁶. The precoders then maximise the weighted sum rate.
    seed : default 0
        The seed of everything random.
    published : default False
        `true` sets the paper's curves beside the results, and `feedback` those of a published
        neural network.
    bank : dict
        How the bank of covariances is fitted.
        - components = 32: The number of covariances. Given a list, the fit chooses one by its
          likelihood.
        - band_components = 8: The number of covariances over the subcarriers, if there are
          several.
        - time_components = 16: The number of covariances over the snapshots, if there are
          several.
        - structure = 'full': The form of each covariance: `full`, `toeplitz`, `block_toeplitz`
          or `low_rank`.
        - rank = 6: The rank of each covariance under `low_rank`.
        - observations = 'clean': What the fit sees of each channel: the `clean` channel, a
          `noisy` one, or only `pilots`.
        - snr_db = 20.0: The signal-to-noise ratio of `noisy` and `pilots` observations.
        - pilots = 8: The number of pilots in each `pilots` observation.
        - model = 'circular': `circular` fits complex Gaussians, and `sklearn` fits real ones
          with scikit-learn.
        - max_iterations = 100: The most steps of expectation-maximisation.
        - tolerance = 0.001: The fit stops when the log-likelihood per sample changes by less
          than this.
    scenarios : default None
        The scenarios to run: names of scenario files, or names with their settings.
    results : default None
        The folder that results are written to.
    own_pilots : default {}
        Your pilot designs by name, such as `{mine: my_file.py:my_function}`.
    own_estimators : default {}
        Your estimators by name.
    own_feedback : default {}
        Your feedback schemes by name.
    own_precoders : default {}
        Your precoders by name.
    figures : dict
        The look of the figures.
        - width_inches = 3.5: The width of a figure, from 2 to 20. The default is one column of
          an IEEE paper.
        - font_size = 8.0: The size of the text, from 4 to 30 points.
        - show_source = True: Whether a line under each figure names the file or generator that
          its channels came from.
    """

def instances(
    source: Any = None,
    *,
    with_error_cov: Any = True,
    from_training: Any = False,
    progress: Any = True,
    title: Any = None,
    base: Any = None,
    file: Any = None,
    generator: Any = None,
    covariances: Any = None,
    array: Any = None,
    polarisations: Any = None,
    port_order: Any = None,
    subcarriers: Any = 1,
    spacing_hz: Any = 720000.0,
    receive_antennas: Any = 1,
    snapshots: Any = 1,
    normalisation: Any = 'auto',
    held_out_share: Any = 0.2,
    evaluate_on: Any = None,
    variable: Any = None,
    axes: Any = None,
    select: Any = None,
    parts: Any = None,
    path_gain: Any = None,
    frequency_offset_hz: Any = 0.0,
    drop_invalid: Any = False,
    evaluation: Any = 'gaussian',
    users: Any = 8,
    pilot_design: Any = 'dft',
    pilots: Any = [4, 8],
    estimator: Any = 'auto',
    history: Any = 1,
    delay: Any = 0,
    pilot_hopping: Any = False,
    feedback: Any = 'analog',
    feedback_bits: Any = None,
    nr_ports: Any = 'best',
    streams: Any = 'all',
    power_limit: Any = 'total',
    utility: Any = 'sum_rate',
    precoders: Any = 'ergodic',
    power_db: Any = [5.0, 10.0, 15.0, 20.0, 25.0, 30.0, 35.0, 40.0],
    sweep: Any = {},
    setups: Any = 20,
    realizations: Any = 10,
    user_draw: Any = 'distinct',
    setups_per_job: Any = 20,
    max_iterations: Any = 100,
    tolerance: Any = 0.0001,
    samples: Any = 100,
    weights: Any = None,
    seed: Any = 0,
    published: Any = False,
    bank: Any = None,
    scenarios: Any = None,
    results: Any = None,
    own_pilots: Any = {},
    own_estimators: Any = {},
    own_feedback: Any = {},
    own_precoders: Any = {},
    figures: Any = None,
    **settings: Any,
) -> Instances:
    """Return the very instances that `evaluate` averages, for arguments that name a single point.

    Parameters
    ----------
    source : str, path or array, optional
        The channels, as for `evaluate`.
    with_error_cov : bool
        Whether to return `error_cov`, which is by far the largest array.
    from_training : bool
        Whether to draw the users from the training channels. Use it for the examples that a
        network learns from, so that it never sees the channels on which it is scored.
    progress : bool
        Whether to show the progress.
    **settings
        The keys of a scenario, with one value each. Without `precoders` it takes ergodic.

    Returns
    -------
    Instances
        Its arrays may take up to 4 GB.

    Examples
    --------
    >>> import fddp
    >>> white = fddp.Bank(np.eye(6)[None], np.ones(1))
    >>> made = fddp.instances(white, users=3, pilots=4, power_db=20, setups=2, realizations=5)
    >>> made.observations.shape
    (10, 4, 3)

    Other Parameters
    ----------------
    title : default None
        The scenario's name in the report. It may be any text.
    base : default None
        A scenario file to start from, such as `uma`.
    file : default None
        The exported channels: files, a folder or a pattern.
    generator : dict
        Generates the channels.
        - model = 'uma': `uma_38901` and `umi_38901` are urban macro and micro by the steps of
          3GPP TR 38.901. `uma` and `umi` are closer to QuaDRiGa's own model, `uma_quadriga`
          imitates its 3GPP baseline, and `sparse` has a few paths. `generator: umi` is short
          for this key.
        - samples = 10000: The number of users to generate, up to 10⁷.
        - carrier_hz = 2730000000.0: The carrier frequency, from 0.5 to 100 GHz.
        - indoor = 0.8: The share of users that are indoors.
        - line_of_sight = None: The share of users with a line of sight. By default it follows
          TR 38.901.
        - sector_deg = None: The whole width of the sector that users stand in. By default it is
          the model's.
        - paths = 2: The number of paths of a `sparse` channel.
        - distance_m = None: The users' distance on the ground, as `[nearest, farthest]`. By
          default it is the model's.
        - speed_kmh = 3: The users' speed. Given `[slowest, fastest]`, each user's is drawn
          evenly from that range.
        - interval_ms = 5.0: The time from one snapshot to the next.
    covariances : default None
        A file of covariances, which serves as the bank.
    array : default None
        The base station's elements as `[rows, columns]`, or the length of a line, with up to
        4,096 antennas. By default it is what the file states, or else a line (of 32, if
        generated).
    polarisations : default None
        The antennas of each element, 1 or 2.
    port_order : default None
        How the antennas are numbered: `polarisation_fastest` (QuaDRiGa), `polarisation_slowest`
        (NR and Sionna), `sideways_first` or `sideways_first_polarisation_slowest`.
    subcarriers : default 1
        The number of subcarriers F. `all` keeps a file's. A number takes that many of them,
        evenly spaced, or computes them from paths with delays.
    spacing_hz : default 720000.0
        The distance between computed subcarriers, which are centred on the carrier.
    receive_antennas : default 1
        The number of antennas of each user, up to 8. `all` keeps a file's.
    snapshots : default 1
        The number of consecutive points in time in one channel, up to 64. A file's longer
        tracks are cut into several channels, and `all` keeps them whole.
    normalisation : default 'auto'
        How path loss is divided out: by each user's `path_gain`, `per_sample`, or with one
        factor for the whole `set`. `auto` chooses by what the source holds.
    held_out_share : default 0.2
        The share of the channels that nothing learns from.
    evaluate_on : default None
        Another scenario of the study, on whose held-out channels this one's rates are measured.
    variable : default None
        The variable in the file that holds the channels.
    axes : default None
        What each axis of that variable is, such as `[sample, subcarrier, antenna]`.
    select : default None
        The index to keep of an axis, such as `{subcarrier: 3}`.
    parts : default None
        What a pair of real numbers in the file means, such as `magnitude_phase`.
    path_gain : default None
        The variable that holds each user's path gain in dB.
    frequency_offset_hz : default 0.0
        The distance from the carrier at which paths with delays are summed.
    drop_invalid : default False
        Skips samples that hold NaN or only zeros. Otherwise they are an error.
    evaluation : default 'gaussian'
        The channels that rates are measured on. `gaussian` draws each user from one covariance
        of the bank, which the base station knows. `held_out` takes channels that nothing has
        learned from, and only the bank is known. `held_out_one_covariance` takes the same
        channels, and only the sample covariance of the training channels is known.
    users : default 8
        The number of users K, up to 256.
    pilot_design : default 'dft'
        The pilot matrix: `dft`, `dft_first`, `antennas`, `random`, `optimized` (for the users'
        covariances), `bank` (learned for the whole cell), or the file of a matrix.
    pilots : default [4, 8]
        The number of pilots T.
    estimator : default 'auto'
        How a channel is estimated from the pilots. `auto` is the MMSE estimate for what
        `evaluation` lets it know. It uses all subcarriers and soundings together. The baselines
        are `least_squares`, `omp`, `per_subcarrier` (each subcarrier alone), `latest` (the last
        sounding alone), `wiener` (one linear filter for all users) and `perfect` (the true
        channel).
    history : default 1
        The number of soundings that a user combines, one in each snapshot.
    delay : default 0
        The snapshots that pass between the last sounding and the data. The scenario needs
        `history` + `delay` snapshots.
    pilot_hopping : default False
        `true` gives each subcarrier and each sounding a pilot matrix of its own, so that
        together they probe more directions.
    feedback : default 'analog'
        How a user reports its channel: `analog` (without loss), `rvq`, `lloyd`, `component`,
        `learned`, `nr_type1`, `nr_type2` or `nr_etype2`.
    feedback_bits : default None
        Each user's budget of bits, which all feedback but `analog` needs. A budget that a
        scheme cannot take is left out with a note.
    nr_ports : default 'best'
        What an NR report describes: the `antennas`, the ports that the `pilots` form, or the
        `best` choice on the training channels.
    streams : default 'all'
        The most streams that one user gets. `all` allows one for each of its antennas.
    power_limit : default 'total'
        `total` limits the sum of the antennas' powers, and `per_antenna` each one's.
    utility : default 'sum_rate'
        `sum_rate` maximises each realization's rate. `proportional_fair` takes the realizations
        as time slots, and favours users whose rates have been low.
    precoders : default 'ergodic'
        The precoders to compare.
    power_db : default [5.0, 10.0, 15.0, 20.0, 25.0, 30.0, 35.0, 40.0]
        The transmit power over the noise, for pilots and data: up to 200 values from −50 to
        100.
    sweep : default {}
        Lists of values for keys that take no list, such as `{bank.components: [8, 16]}`. Each
        combination becomes a scenario, up to 200.
    setups : default 20
        How often the users are drawn, from 2 to 10⁶. Confidence intervals are taken over
        setups.
    realizations : default 10
        How often the channels and the noise are drawn in each setup.
    user_draw : default 'distinct'
        Under `gaussian`, whether the users of a setup get `distinct` covariances of the bank,
        or `independent` draws that may repeat one.
    setups_per_job : default 20
        The most setups that one job computes. On a large grid a job takes fewer, to last about
        a minute. It changes no result. A study has at most 200,000 jobs.
    max_iterations : default 100
        The most updates that a precoder makes.
    tolerance : default 0.0001
        A precoder stops when its objective changes by less than this share.
    samples : default 100
        The number of channel samples that SIWMMSE averages over, up to 10,000.
    weights : default None
        One weight for each user, up to 10⁶. The precoders then maximise the weighted sum rate.
    seed : default 0
        The seed of everything random.
    published : default False
        `true` sets the paper's curves beside the results, and `feedback` those of a published
        neural network.
    bank : dict
        How the bank of covariances is fitted.
        - components = 32: The number of covariances. Given a list, the fit chooses one by its
          likelihood.
        - band_components = 8: The number of covariances over the subcarriers, if there are
          several.
        - time_components = 16: The number of covariances over the snapshots, if there are
          several.
        - structure = 'full': The form of each covariance: `full`, `toeplitz`, `block_toeplitz`
          or `low_rank`.
        - rank = 6: The rank of each covariance under `low_rank`.
        - observations = 'clean': What the fit sees of each channel: the `clean` channel, a
          `noisy` one, or only `pilots`.
        - snr_db = 20.0: The signal-to-noise ratio of `noisy` and `pilots` observations.
        - pilots = 8: The number of pilots in each `pilots` observation.
        - model = 'circular': `circular` fits complex Gaussians, and `sklearn` fits real ones
          with scikit-learn.
        - max_iterations = 100: The most steps of expectation-maximisation.
        - tolerance = 0.001: The fit stops when the log-likelihood per sample changes by less
          than this.
    scenarios : default None
        The scenarios to run: names of scenario files, or names with their settings.
    results : default None
        The folder that results are written to.
    own_pilots : default {}
        Your pilot designs by name, such as `{mine: my_file.py:my_function}`.
    own_estimators : default {}
        Your estimators by name.
    own_feedback : default {}
        Your feedback schemes by name.
    own_precoders : default {}
        Your precoders by name.
    figures : dict
        The look of the figures.
        - width_inches = 3.5: The width of a figure, from 2 to 20. The default is one column of
          an IEEE paper.
        - font_size = 8.0: The size of the text, from 4 to 30 points.
        - show_source = True: Whether a line under each figure names the file or generator that
          its channels came from.
    """
