"""How a session talks to its operator."""

from collections.abc import Sequence

from calibration.guide import Guide
from rig.preflight import Finding
from rig.saving.run_files import SavedRun
from rig.sessions.between import keys_in_words


class SessionGuide(Guide):
    """How a session informs its operator, and asks questions.

    This base class is for unattended scripts: it shows nothing, and each run starts by itself.
    To talk to a person, set `attended` to True, and override `tell`, `wait`, `confirm` and the
    methods below.

    Attributes
    ----------
    attended : bool
        Whether someone is there to answer. Each run then waits for Enter, or `Controls.resume`.
    """

    attended = False

    def ask_text(self, question: str) -> str:
        """Ask something about the participant. The base class gives no answer.

        Parameters
        ----------
        question : str
            The question, with the answers that it takes.

        Returns
        -------
        str
            The answer, or an empty string to leave it open.
        """
        return ""

    def show_check(self, findings: Sequence[Finding]) -> None:
        """Show what the pre-flight check found. The base class does nothing.

        Parameters
        ----------
        findings : sequence of Finding
            As `check` returns them.
        """

    def show_next(self, text: str, can_redo: bool) -> None:
        """Show the run for which the session now waits. The base class calls `tell`.

        Parameters
        ----------
        text : str
            The rest, the run, and how many are to go.
        can_redo : bool
            Whether the last run can be repeated instead.
        """
        self.tell(text)
        if self.attended:
            self.tell(keys_in_words(can_redo=can_redo))

    def show_run(self, saved: SavedRun) -> None:
        """Show a run that has just been saved. The base class does nothing.

        Parameters
        ----------
        saved : SavedRun
            The run, with its verdict.
        """
