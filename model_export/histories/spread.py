"""Whether the rows show every stage of life.

A method that learns remaining life from rows knows only the stages that they show, and is sure of
itself in the others too. Cross-validation cannot tell, as the units left out have the same gap.
"""

import numpy as np

from model_export.histories.fleet import Fleet
from wearline.errors import InputError

_WIDEST_GAP = 0.3  # of a life


def unseen_stage(fleet: Fleet) -> tuple[float, float] | None:
    """The widest stretch of life, as shares of it, at which no unit has a sound row; None if it is narrow."""
    lives = fleet.lives
    failed = fleet.failed
    if not failed.any():
        return None
    lives = np.where(failed, lives, np.maximum(lives, np.median(lives[failed])))
    seen = [h.without_faults().ages / life for h, life in zip(fleet.histories, lives, strict=True) if life > 0]
    shares = np.unique(np.concatenate([[0.0, 1.0], *seen]))
    widest = int(np.argmax(np.diff(shares)))
    start, end = shares[widest : widest + 2].tolist()
    return (start, end) if end - start > _WIDEST_GAP else None


def require_every_stage(fleet: Fleet, method: str) -> None:
    if stage := unseen_stage(fleet):
        raise InputError(
            f"{method} needs rows from every stage of life, and no unit has one between {stage[0]:.0%} and "
            f"{stage[1]:.0%} of its life; add such rows, count age from when each part was new, or use --method auto"
        )
