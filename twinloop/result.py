"""A run as the API hands it out."""

from pathlib import Path

from twinloop.run_record import RunRecord
from twinloop.runs.folder import check_destination, read_run, save_run


class Result(RunRecord):
    """What `plan`, `validate`, `replan` and the studies return: a run's record that can be saved.

    Saving renders the report, and reports read a `RunRecord`, so it is added here, above both.
    """

    def save(self, folder: str | Path) -> Path:
        """Write the run folder, whole or not at all, and give its path.

        If that folder cannot be written, the run goes to another one, with a warning.
        """
        check_destination(Path(folder))
        self.folder = save_run(self, Path(folder))
        return self.folder


def open_run(folder: str | Path) -> Result:
    """A run folder as the Result that was saved in it."""
    return Result(**vars(read_run(folder)))
