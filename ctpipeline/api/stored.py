"""Studies that were run before."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

from ctpipeline.store.store import DEFAULT_STORE, Store
from ctpipeline.store.studies import LATEST, open_study, studies_table

if TYPE_CHECKING:
    import pandas as pd


def studies(*, store: str | os.PathLike[str] = DEFAULT_STORE) -> pd.DataFrame:
    """The finished studies in a store, one row each, the newest first."""
    return studies_table(Store(store))


def load_study(study: str = LATEST, *, store: str | os.PathLike[str] = DEFAULT_STORE) -> Any:
    """A stored study's result, as the function that ran it returned it. Nothing is simulated.

    Args:
        study: Its id, the start of its id, or "latest".
        store: The results folder.
    """
    return open_study(Store(store), study).result
