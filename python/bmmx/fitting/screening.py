"""What every fit first asks of its data."""

import numpy as np

from bmmx.data.links import warn_of_missing_links
from bmmx.data.messages import shown, warn
from bmmx.data.preferences import Preferences
from bmmx.data.silence import is_silent
from bmmx.errors import DataError
from bmmx.results.weighting import answer_weights, uneven_weights_sentence


def screen(data: Preferences) -> None:
    """Refuse data that say nothing, and warn of those that say less than they seem to."""
    if is_silent(data).all():
        raise DataError(
            "Nobody put any item above another, so there is nothing to fit. Check how the answers "
            "were read."
        )
    warn_of_missing_links(data)
    if sentence := uneven_weights_sentence(data):
        heaviest = data.assessors[np.argmax(answer_weights(data))].item()
        warn(f"{sentence} That is assessor {shown(heaviest)}. Check the weights, or trim them.")
