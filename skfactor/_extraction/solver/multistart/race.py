"""Racing a batch of starts, so that Newton's method need finish only the best."""

import numpy as np

from skfactor._base.typing import Array
from skfactor._extraction.solver.multistart.batched_scoring import BatchedScoring, StartBatch
from skfactor._extraction.solver.multistart.policy import POLICY, Stage


def race(
    scoring: BatchedScoring,
    batch: StartBatch,
    schedule: list[Stage],
    known_optimum: Array | None = None,
) -> StartBatch:
    """Run the stages of ``schedule``, and return the starts that are left, best first.

    ``known_optimum`` holds the uniquenesses of a solution that need not be found again. The result
    is empty if all starts head there, or if a block loses its rank, as with more factors than rows.
    """
    for stage in schedule:
        try:
            batch = scoring.run(batch, stage.n_rounds)
        except np.linalg.LinAlgError:
            return batch[[]]
        batch = batch[np.argsort(batch.predicted_value)]
        kept = _distinct_leaders(batch, stage.n_kept, known_optimum)
        batch = batch[kept]
        if not kept:
            break
    return batch


def _distinct_leaders(ranked: StartBatch, n_kept: int, known_optimum: Array | None) -> list[int]:
    """Indices of the first ``n_kept`` starts that head for different optima, and for new ones."""
    positions = np.log(ranked.uniquenesses + POLICY.log_offset)
    eligible = np.isfinite(ranked.predicted_value)
    if known_optimum is not None:
        known_position = np.log(np.maximum(known_optimum, 0) + POLICY.log_offset)
        eligible &= _far_from(known_position, positions)
    kept: list[int] = []
    while eligible.any() and len(kept) < n_kept:
        leader = int(eligible.argmax())
        kept.append(leader)
        eligible &= _far_from(positions[leader], positions)
    return kept


def _far_from(position: Array, positions: Array) -> Array:
    """Mask of the rows of log-uniquenesses that head for another optimum than ``position``."""
    return np.abs(positions - position).max(axis=1) > POLICY.same_optimum_distance
