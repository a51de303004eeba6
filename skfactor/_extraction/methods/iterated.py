"""Methods that repeat an eigendecomposition until the communalities settle.

The thresholds for alpha factoring are empirical. The tests named ``test_alpha_...`` in
tests/extraction guard them.
"""

from collections.abc import Callable

import numpy as np

from skfactor._base.linalg import row_products
from skfactor._base.progress import progress
from skfactor._base.typing import Array
from skfactor._extraction.methods.principal import reduced_loadings
from skfactor._extraction.methods.spectra import Spectrum
from skfactor._extraction.priors import prior_communalities
from skfactor._extraction.solution import ExtractionOptions, UnrotatedSolution
from skfactor._moments.correlation import Correlation

_DEFAULT_MAX_PASSES = 10_000
"""Passes allowed where the user sets no ``max_iter``. They converge only linearly."""

_UNSTABLE_COMMUNALITY = 0.05
"""Alpha's weights are unstable where a communality is below this."""

_TIED_EIGENVALUE_RATIO = 0.98
"""A discarded eigenvalue above this share of the last kept one is reported as a tie."""

_PROGRESS_RATIO = 0.99
"""A pass makes progress if its change is below this share of the smallest change so far."""

_PATIENCE = 20
"""Oscillating passes with no progress before full steps are halved. Shorter steps get more."""

_MIN_STEP_SIZE = 2.0**-9
"""Below this step size alpha gives up, unless the user has set ``max_iter``."""


def iterated_principal_factors(
    corr: Correlation, n_factors: int, options: ExtractionOptions
) -> UnrotatedSolution:
    """Principal factors, with each pass's communalities as the next pass's priors."""
    weights = options.variable_weights(len(corr))
    return _iterate(
        "iterated_principal_factors",
        corr,
        n_factors,
        options,
        weights_at=lambda _: weights,
        damp_oscillation=False,
    )


def alpha(corr: Correlation, n_factors: int, options: ExtractionOptions) -> UnrotatedSolution:
    """Alpha factoring: iterated principal factors with weights of 1 / communality.

    The method is Kaiser and Caffrey's (1965). Its passes overshoot where a communality is small,
    and are then damped.
    """
    return _iterate(
        "alpha", corr, n_factors, options, weights_at=_alpha_weights, damp_oscillation=True
    )


def _alpha_weights(communalities: Array) -> Array:
    """Weights of 1 / communality, kept finite for a variable that correlates with nothing."""
    return 1 / np.maximum(communalities, 1e-10)


class AlphaSpectrum(Spectrum):
    """Spectrum of the reduced matrix under alpha's weights, which the communalities set."""

    def _initial_weights(self, priors: Array, options: ExtractionOptions) -> Array:
        return _alpha_weights(priors)


def why_alpha_oscillates(corr: Correlation, solution: UnrotatedSolution) -> list[str]:
    """Each cause of alpha's failure to converge that the solution shows, with its remedy."""
    causes = []
    unstable = solution.weights > 1 / _UNSTABLE_COMMUNALITY
    if unstable.any():
        causes.append(
            "Alpha weights a variable by 1 / communality, which is unstable for "
            f"{corr.columns[unstable]}, whose communality is near 0. Drop such columns, or use "
            "another method."
        )
    n_factors = solution.loadings.shape[1]
    if n_factors < len(corr):
        values = AlphaSpectrum().eigenvalues(corr, solution)
        if values[n_factors] > _TIED_EIGENVALUE_RATIO * values[n_factors - 1]:
            causes.append(
                "Under alpha's weights the last factor ties with the next, so no solution has this "
                "number of factors. Use more factors, or another method."
            )
    return causes


class _Damping:
    """The step size of a fixed-point iteration, halved whenever it oscillates with no progress.

    Shorter steps have the same fixed points.
    """

    def __init__(self, n_variables: int) -> None:
        self.step_size = 1.0
        self._last_move = np.zeros(n_variables)
        self._reset(np.inf, n_iter=0)

    def _reset(self, smallest_change: float, n_iter: int) -> None:
        """Start to wait for progress anew, from pass ``n_iter``."""
        self._smallest_change = smallest_change
        self._waiting_since = n_iter
        self._has_reversed = False

    def record(self, n_iter: int, move: Array, change: float) -> None:
        """Take note of a pass's undamped ``move``, whose largest absolute entry is ``change``."""
        if move @ self._last_move < 0:
            self._has_reversed = True
        self._last_move = move
        if change < _PROGRESS_RATIO * self._smallest_change:
            self._reset(change, n_iter)
        n_waited = n_iter - self._waiting_since
        if self._has_reversed and n_waited >= _PATIENCE / np.sqrt(self.step_size):
            self.step_size /= 2
            self._reset(np.inf, n_iter)


def _iterate(
    method: str,
    corr: Correlation,
    n_factors: int,
    options: ExtractionOptions,
    *,
    weights_at: Callable[[Array], Array],
    damp_oscillation: bool,
) -> UnrotatedSolution:
    """Factor ``R`` with the communalities on its diagonal, update them, and repeat.

    ``weights_at`` gives the variables' weights at some communalities. The iteration is not
    accelerated, so that the stopping rules of SAS and SPSS give their printed tables.
    """
    priors = prior_communalities(corr, options)
    next_diagonal = priors
    reduced = corr.matrix.copy()
    damping = _Damping(len(corr))
    # An iterator has no length, so the progress display does not take the limit for a total.
    passes = iter(range(1, 1 + (options.max_iter or _DEFAULT_MAX_PASSES)))
    for n_iter in progress(passes, "Passes", options.verbose):
        diagonal = next_diagonal
        weights = weights_at(diagonal)
        np.fill_diagonal(reduced, diagonal)
        loadings = reduced_loadings(reduced, weights, n_factors)
        communalities = row_products(loadings, loadings)
        move = np.minimum(communalities, 1 - options.min_uniqueness) - diagonal
        next_diagonal = diagonal + damping.step_size * move
        change = np.abs(move).max()
        if damp_oscillation:
            damping.record(n_iter, move, change)
        gives_up = damping.step_size < _MIN_STEP_SIZE and options.max_iter is None
        if change <= options.tol or gives_up:
            break
    return UnrotatedSolution(
        method=method,
        loadings=loadings,
        uniquenesses=np.maximum(1 - communalities, options.min_uniqueness),
        priors=priors,
        heywood=1 - communalities < max(options.min_uniqueness, -1e-10),
        weights=weights,
        reduction=1 - diagonal,
        n_iter=n_iter,
        converged=bool(change <= options.tol),
    )
