"""One person's session: its order, what it still lacks, and the job for each of its runs."""

import secrets
from pathlib import Path
from random import Random

from analysis.for_rig.study import RunId, Visit, log, next_run
from protocols.errors import ProtocolError
from protocols.plan import make_plan
from rig.errors import RigError
from rig.performing.job import Job
from rig.saving.earlier_runs import place_in_study, task_of
from rig.sessions import order
from rig.sessions.plan_file import Block, SessionPlan
from rig.sessions.standing import Slot, Stored, counting, missing, stored_runs


class Sitting:
    def __init__(
        self, study: Path, plan: SessionPlan, first: RunId, seed: int | None, *, is_rehearsal: bool
    ) -> None:
        self.study, self.subject, self.session = study, first.subject, first.session
        self._seed, self._is_rehearsal = seed, is_rehearsal
        self._digest = order.digest(plan.blocks)
        dated = {
            one.provenance.started: one for one in stored_runs(study) if one.provenance.started
        }
        rows = {  # each person's is that of their earliest run
            one.id.subject: visit.row
            for _, one in sorted(dated.items(), reverse=True)
            if (visit := one.provenance.visit) and visit.plan == self._digest
            if one.id.subject == self.subject or counting([one], rehearsals_too=is_rehearsal)
        }
        self._row = order.choose_row(plan.blocks, self.subject, rows)
        self.blocks = order.in_order(plan.blocks, self._row)

    def runs(self) -> list[Stored]:
        theirs = counting(stored_runs(self.study, self.subject), rehearsals_too=self._is_rehearsal)
        return [one for one in theirs if one.id.session == self.session]

    def missing(self) -> list[Slot]:
        return missing(self.blocks, self.runs())

    def will_do(self, header: Path) -> bool:
        return any(one.file == header and one.will_do for one in self.runs())

    def job(self, block: Block) -> Job:
        """The block's next run, as the study stands now."""
        run = next_run(self.study, self.subject, self.session, task_of(block.script))
        seed = secrets.randbelow(2**31)
        if self._seed is not None:
            seed = Random(f"{self._seed} {run}").randrange(2**31)
        context = place_in_study(self.study, run, seed, is_rehearsal=self._is_rehearsal)
        try:
            plan = make_plan(block.script, block.settings, context)
        except ProtocolError as error:
            raise RigError(f"Block {block.number}, {block.script.name}: {error}") from error
        numbers = tuple(one.number for one in self.blocks)
        visit = Visit(plan=self._digest, row=self._row, order=numbers, block=block.number)
        return Job(plan=plan, study=self.study, run=run, seed=seed, visit=visit)

    def exclude_replaced(self, block: Block, by: RunId, also: Path | None) -> list[RunId]:
        """Exclude the block's failed runs and `also`, unless the user has included them again."""
        replaced = [
            one
            for one in self.runs()
            if one.file == also or (not one.will_do and one.provenance.visit and one.is_of(block))
            if all(change.action != "include" for change in one.changes)
        ]
        for one in replaced:
            why = f"It {'was redone' if one.will_do else 'failed'}, and run {by.run} replaces it."
            log.add(self.study, one.file, log.Change(action="exclude", text=why))
        return [one.id for one in replaced]
