"""`ctpipeline prune`."""

from __future__ import annotations

from datetime import UTC, datetime
from typing import Annotated

from cyclopts import Parameter

from ctpipeline.cli.messages import say
from ctpipeline.errors import ModelError
from ctpipeline.store.store import DEFAULT_STORE, Store


def prune(
    *,
    older_than: float,
    store: str = DEFAULT_STORE,
    dry_run: Annotated[bool, Parameter(show_default=False)] = False,
) -> None:
    """Remove old studies, and the replications that only they used.

    The latest study of each name in a nightly refresh stays.

    Args:
        older_than: In days.
        store: The folder that holds the studies.
        dry_run: List them, and remove nothing.
    """
    from ctpipeline.store import pruning
    from ctpipeline.store.studies import list_studies

    if not older_than >= 0:
        raise ModelError(f"--older-than {older_than:g}: give a number of days, such as 90.")
    opened, now = Store(store), datetime.now(UTC)
    studies = list_studies(opened)
    old = [each for each in studies if (now - each.finished).total_seconds() > 86_400 * older_than]
    chosen = (pruning.removable if dry_run else pruning.prune)(opened, old)
    for study in chosen:
        print(study.folder.name)
    say(f"{'Would remove' if dry_run else 'Removed'} {len(chosen)} of {len(studies)} studies.")
