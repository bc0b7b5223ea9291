"""What comes before a session's first run: checking the plan and the rig, consent and questions."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace

from analysis import Progress
from protocols.plan import Plan
from rig.errors import RigError
from rig.performing.job import Permissions
from rig.performing.preparation import prepare
from rig.preflight import Finding
from rig.sessions.guide import SessionGuide
from rig.sessions.kept import KeptDisplay
from rig.sessions.plan_file import Block
from rig.sessions.questions import Question
from rig.setup.devices import Rig
from rig.setup.simulated import without_amplifier


class AskingOnce(Progress):
    """Remembers each yes, as a window may cover the terminal when the question comes again."""

    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._agreed: set[str] = set()
        self.is_quiet = False

    def step(self, stage: str, done: float, total: float) -> None:
        self._progress.step(stage, done, total)

    def warn(self, message: str) -> None:
        if not self.is_quiet:
            self._progress.warn(message)

    def ask(self, question: str) -> bool | None:
        if answer := question in self._agreed or self._progress.ask(question):
            self._agreed.add(question)
        return answer


def try_stimuli(
    plans: Mapping[Block, Plan],
    load: Callable[[], Rig],
    permissions: Permissions,
    progress: Progress,
) -> None:
    """Make each block ready as for a run, but without the amplifier, and present none of it."""
    first = load()
    window = KeptDisplay(first.display, first.display_settings)
    with ExitStack() as opened:
        opened.callback(window.release)
        # Sound comes first, because its questions must be asked before the window opens.
        for block in sorted(plans, key=lambda block: not plans[block].needs_sound):
            rig = replace(without_amplifier(load()), box=None, trigger=None, display=window)
            try:
                with ExitStack() as devices:
                    nobody = replace(permissions, screened=True)
                    prepare(plans[block], nobody, rig, progress, devices, lambda _: None)
            except RigError as error:
                raise RigError(f"Block {block.number}, {block.script.name}: {error}") from error


def passes_check(check: Callable[[], list[Finding]], guide: SessionGuide) -> bool:
    while True:
        guide.show_check(findings := check())
        if all(one.state != "failed" for one in findings):
            return True
        if not (guide.attended and guide.confirm("Mend what failed. Check again?")):
            return False


def ask_participant(questions: Sequence[Question], guide: SessionGuide) -> dict[str, str]:
    answers: dict[str, str] = {}
    for question in questions if guide.attended else ():
        asked = f"{question.text} ({question.expected}; Enter leaves it open):"
        while question.name not in answers and (typed := guide.ask_text(asked).strip()):
            try:
                answers[question.name] = question.understood(typed)
            except RigError as error:
                guide.tell(str(error))
    return answers
