"""A zero-mean circular complex Gaussian mixture, as a scikit-learn estimator."""

import warnings
from collections.abc import Callable, Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, DensityMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted

from channel_models.errors import InputError
from channel_models.estimation.lmmse import covariance_roots
from channel_models.mixtures.em import check_size, run_em
from channel_models.mixtures.expectation import component_probabilities, log_densities
from channel_models.mixtures.structures import make_structure
from channel_models.observations import Observations

Samples = ArrayLike | Observations


class CircularGaussianMixture(DensityMixin, BaseEstimator):
    """The mixture p(h) = Σ_j π_j CN(h; 0, C_j), fitted by expectation-maximisation (EM).

    Every method takes as X either complex channels (N, M), or `Observations` of channels in noise
    or through pilots. The fitted covariances are those of the channel itself in every case.

    Parameters
    ----------
    n_components : int
        The number J of components. Fewer remain if the samples cannot support that many.
    structure : {"full", "toeplitz", "block_toeplitz"}
        The form of the covariances: any, that of a uniform line, or that of a uniform rectangle.
    array : (rows, columns), optional
        The layout of the antennas. The default is a horizontal line.
    max_iter : int
        The most EM steps.
    tol : float
        EM stops when a step changes the log-likelihood per sample by less than this, in nats.
    random_state : int or RandomState, optional
        Seeds the start of EM, and `sample`.

    Attributes
    ----------
    covariances_ : ndarray (J, M, M)
    weights_ : ndarray (J,)
    log_likelihoods_ : ndarray (n_iter_,)
        The mean log-likelihood of the training samples after each step.
    n_restarted_ : int
        How often a component ran out of samples and was replaced by splitting the heaviest one.
    converged_ : bool
    n_iter_, n_features_in_ : int

    Examples
    --------
    Half of these channels lie on the first antenna, and half on the second:

    >>> rng = np.random.default_rng(0)
    >>> gains = np.repeat([[1, 0.01], [0.01, 1]], 200, axis=0)
    >>> channels = gains * (rng.normal(size=(400, 2)) + 1j * rng.normal(size=(400, 2)))
    >>> CircularGaussianMixture(2, random_state=0).fit(channels).weights_.round(1)
    array([0.5, 0.5])
    """

    def __init__(
        self,
        n_components: int = 1,
        *,
        structure: str = "full",
        array: Sequence[int] | None = None,
        max_iter: int = 100,
        tol: float = 1e-3,
        random_state: int | np.random.RandomState | None = None,
    ) -> None:
        self.n_components = n_components
        self.structure = structure
        self.array = array
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state

    def fit(
        self,
        X: Samples,
        y: None = None,
        *,
        validation: Observations | None = None,
        on_step: Callable[[int, float], None] | None = None,
    ) -> Self:
        """Fit the mixture, and return the estimator itself.

        Parameters
        ----------
        X : ndarray (N, M) or Observations
            The training samples.
        y : None
            Ignored, as in scikit-learn's unsupervised estimators.
        validation : Observations, optional
            If given, EM stops once their likelihood no longer rises, and keeps its best step.
        on_step : callable, optional
            Is called after each step with its number and the mean log-likelihood.

        Examples
        --------
        >>> from channel_models import generate_channels
        >>> channels = generate_channels("sparse", 200, array=(1, 4)).channels
        >>> CircularGaussianMixture(2, random_state=0).fit(channels).covariances_.shape
        (2, 4, 4)
        """
        if self.structure == "low_rank":
            raise InputError("structure: this estimator is dense. Fit 'low_rank' with fit_mixture.")
        observations = _as_observations(X)
        structure = make_structure(self.structure, observations, self.array)
        check_size(structure, self.n_components, self.max_iter)
        random_state = check_random_state(self.random_state)
        result = run_em(
            structure, self.n_components, self.max_iter, self.tol, random_state, on_step, validation
        )

        self.covariances_, self.weights_ = result.covariances, result.weights
        self.log_likelihoods_, self.n_iter_ = result.log_likelihoods, len(result.log_likelihoods)
        self.converged_, self.n_restarted_ = result.converged, result.restarted
        self.n_features_in_ = observations.antennas
        if not self.converged_:
            message = f"Not converged after {self.n_iter_} steps. Raise max_iter or tol."
            warnings.warn(message, ConvergenceWarning, stacklevel=2)
        if len(self.weights_) < self.n_components:
            message = f"Only {len(self.weights_)} components kept enough samples. Ask for fewer."
            warnings.warn(message, ConvergenceWarning, stacklevel=2)
        return self

    def score_samples(self, X: Samples) -> np.ndarray:
        """Return the log-density of each sample under the mixture, in nats.

        Parameters
        ----------
        X : ndarray (N, M) or Observations

        Returns
        -------
        ndarray (N,)

        Examples
        --------
        >>> unit = CircularGaussianMixture().fit([[1], [1j], [-1]])  # CN(0, 1)
        >>> np.exp(unit.score_samples([[0]])).round(3)  # 1 / π
        array([0.318])
        """
        return log_densities(self._checked(X), self.covariances_, self.weights_)

    def score(self, X: Samples, y: None = None) -> float:
        """Return the mean log-density of the samples, in nats.

        Parameters
        ----------
        X : ndarray (N, M) or Observations
        y : None
            Ignored, as in scikit-learn's unsupervised estimators.

        Returns
        -------
        float

        Examples
        --------
        >>> round(CircularGaussianMixture().fit([[1], [1j], [-1]]).score([[1]]), 3)  # −1 − ln π
        -2.145
        """
        return float(self.score_samples(X).mean())

    def predict_proba(self, X: Samples) -> np.ndarray:
        """Return the probability of each component, given each sample.

        Parameters
        ----------
        X : ndarray (N, M) or Observations

        Returns
        -------
        ndarray (N, J)

        Examples
        --------
        >>> CircularGaussianMixture().fit([[1], [1j], [-1]]).predict_proba([[2]])
        array([[1.]])
        """
        return component_probabilities(self._checked(X), self.covariances_, self.weights_)

    def predict(self, X: Samples) -> np.ndarray:
        """Return the most probable component of each sample.

        Parameters
        ----------
        X : ndarray (N, M) or Observations

        Returns
        -------
        int ndarray (N,)

        Examples
        --------
        >>> CircularGaussianMixture().fit([[1], [1j], [-1]]).predict([[2], [3]])
        array([0, 0])
        """
        return self.predict_proba(X).argmax(1)

    def sample(self, n_samples: int = 1) -> tuple[np.ndarray, np.ndarray]:
        """Draw channels from the mixture.

        Parameters
        ----------
        n_samples : int

        Returns
        -------
        channels : ndarray (n_samples, M)
        components : int ndarray (n_samples,)
            The component that each channel was drawn from.

        Examples
        --------
        >>> CircularGaussianMixture().fit([[1], [1j], [-1]]).sample(5)[0].shape
        (5, 1)
        """
        check_is_fitted(self)
        rng = check_random_state(self.random_state)
        labels = rng.choice(len(self.weights_), n_samples, p=self.weights_)
        real, imaginary = rng.standard_normal((2, n_samples, self.n_features_in_))
        channels = (real + 1j * imaginary) / np.sqrt(2)
        for label, root in enumerate(covariance_roots(self.covariances_)):
            channels[labels == label] = channels[labels == label] @ root.T
        return channels, labels

    def _checked(self, X: Samples) -> Observations:
        check_is_fitted(self)
        observations = _as_observations(X)
        if observations.antennas != self.n_features_in_:
            raise InputError(
                f"X: has {observations.antennas} antennas, and the mixture was fitted to "
                f"{self.n_features_in_}. Pass (samples, antennas) of the same array."
            )
        return observations


def _as_observations(X: Samples) -> Observations:
    return X if isinstance(X, Observations) else Observations(np.asarray(X, dtype=complex))
