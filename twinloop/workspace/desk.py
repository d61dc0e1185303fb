"""The desk: what one browser tab is working on. It is kept in the URL, to outlast a reload."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace
from typing import Self

from scenarios.files.sources import load_raw
from twinloop.workspace import drafts, runs
from twinloop.workspace.folder import Workspace
from twinloop.workspace.jobs import Status


@dataclass(frozen=True)
class Desk:
    """The ids of a tab's scenario, job and results. An empty one stands for none."""

    scenario: str = ""  # a draft
    job: str = ""
    earlier: str = ""  # the last plan before the scenario changed; only a replan may use it
    history: str = ""  # uploaded records, which outlast a change of scenario
    # The scenario's results, by command.
    plan: str = ""
    validate: str = ""
    correlate: str = ""
    what_if: str = ""
    compare: str = ""
    quote: str = ""

    @classmethod
    def from_url(cls, parameters: Mapping[str, str]) -> Self:
        """The desk that a URL's query names."""
        return cls(**{field.name: parameters.get(field.name, "") for field in fields(cls)})

    def to_url(self) -> dict[str, str]:
        """The query that names this desk."""
        return {name: value for name, value in asdict(self).items() if value}

    def with_scenario(self, draft: str) -> "Desk":
        """Results belong to the scenario that they were made for, and go with it."""
        if draft == self.scenario:
            return self
        return Desk(draft, self.job, self.plan or self.earlier, self.history)

    def with_run(self, command: str, reference: str) -> "Desk":
        """Take a command's result. A new plan drops the old one's check and quote."""
        if slot_of(command) == "plan":
            return replace(self, plan=reference, validate="", quote="", earlier="")
        return replace(self, **{command: reference})

    def after(self, workspace: Workspace, ended: Status) -> "Desk":
        """Take a job's result, unless the scenario has changed in the meantime."""
        desk = replace(self, job="")
        if not ended.run or ended.draft != self.scenario:
            return desk
        return desk.with_run(ended.command, runs.reference_to(workspace, ended.run))

    def reopened(self, workspace: Workspace, run: runs.OpenedRun) -> "Desk":
        """A stored run, with the scenario that it was made for.

        A quote's scenario and plan have the new jobs, so it becomes the plan to go on from.
        """
        draft = drafts.store(workspace, load_raw(run.result.scenario))
        command = run.result.summary["command"]
        slot = "plan" if command == "quote" else command
        return self.with_scenario(draft).with_run(slot, run.reference)


def slot_of(command: str) -> str:
    """The field of a desk that holds a command's result."""
    return "plan" if command == "replan" else command
