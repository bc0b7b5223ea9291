"""Which runs of a plan a study has. Nothing else is kept, so a session resumes after anything."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from analysis.for_rig.study import (
    Provenance,
    RunId,
    foreign_id,
    list_files,
    log,
    read_provenance,
)
from rig.saving.earlier_runs import task_of
from rig.sessions.plan_file import Block
from rig.setup.allowances import Allow


@dataclass(frozen=True)
class Stored:
    id: RunId
    file: Path
    provenance: Provenance
    changes: list[log.Change]

    @property
    def exclusion(self) -> str | None:
        return log.exclusion(self.changes)

    @property
    def failed(self) -> bool:
        return self.provenance.verdict == "failed" or not self.provenance.completed

    @property
    def will_do(self) -> bool:
        """Whether a session can go on from it. The operator may have accepted a bad electrode."""
        made = self.provenance
        faults = {name for name, aspect in made.aspects.items() if aspect.state == "failed"}
        accepted = Allow.FAILED_CHECK in made.allowed and faults == {"electrodes"}
        return not self.failed or (made.completed and accepted)

    def is_of(self, block: Block) -> bool:
        made = self.provenance
        if block.has_twin and _block_of(self) != block.number:
            return False
        if made.protocol is None:  # it was imported
            return self.id.task == task_of(block.script)
        shared = made.parameters.keys() & block.parameters.keys()  # a protocol may gain some
        same = all(made.parameters[key] == block.parameters[key] for key in shared)
        return made.protocol == block.script.name and same


class Slot(NamedTuple):
    """One run that a plan asks for."""

    block: Block
    repeat: int  # from 1

    def __str__(self) -> str:
        return f"{self.block}" + f" ({self.repeat} of {self.block.repeat})" * (
            self.block.repeat > 1
        )


def stored_runs(study: Path, subject: str | None = None) -> list[Stored]:
    """Every run, or one person's alone."""
    return [
        Stored(foreign_id(study, file), file, read_provenance(file), log.read(file))
        for file in list_files(study)
        if subject is None or file.is_relative_to(study / f"sub-{subject}")
    ]


def counting(runs: Iterable[Stored], *, rehearsals_too: bool) -> list[Stored]:
    """The runs that an analysis would use."""
    kept = (one for one in runs if one.exclusion is None)
    return [one for one in kept if rehearsals_too or not one.provenance.simulated]


def missing(blocks: Sequence[Block], runs: Iterable[Stored]) -> list[Slot]:
    """What these blocks still ask for, given one session's runs."""
    spare = [one for one in runs if one.will_do]
    slots = [Slot(block, n + 1) for block in blocks for n in range(block.repeat)]
    # Where two blocks are alike, a run goes first to the one that it was recorded for.
    for only_its_own in (True, False):
        lacking = []
        for slot in slots:
            fitting = (one for one in spare if one.is_of(slot.block))
            if only_its_own:
                fitting = (one for one in fitting if _block_of(one) == slot.block.number)
            if run := next(fitting, None):
                spare.remove(run)
            else:
                lacking.append(slot)
        slots = lacking
    return slots


def _block_of(run: Stored) -> int | None:
    return run.provenance.visit.block if run.provenance.visit else None
