"""A session's talk with the operator, at a terminal."""

import sys
from collections.abc import Sequence

import typer

import rig
from rig.cli.printing import print_findings, print_saved
from rig.cli.terminal import Shown, at_a_terminal


class TerminalSessionGuide(rig.SessionGuide):
    """Each method first clears the live view, which would draw over its lines."""

    def __init__(self, shown: Shown) -> None:
        self._shown, self.attended = shown, at_a_terminal()

    def tell(self, text: str) -> None:
        self._shown.stop()
        print(text, flush=True)

    def wait(self, text: str) -> None:
        self.tell(f"{text} Then press Enter.")
        sys.stdin.readline()

    def confirm(self, question: str) -> bool:
        return bool(self._shown.ask(question))

    def ask_text(self, question: str) -> str:
        self._shown.stop()
        return str(typer.prompt(question, "", show_default=False, prompt_suffix=" "))

    def show_check(self, findings: Sequence[rig.Finding]) -> None:
        self._shown.stop()
        print_findings(findings)

    def show_run(self, saved: rig.SavedRun) -> None:
        self._shown.stop()
        print_saved(saved)
