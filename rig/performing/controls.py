"""What a program can ask of a run while it goes on."""

from collections import deque
from typing import Literal

Request = Literal["pause", "resume", "bad", "good", "note", "redo", "skip", "stop"]


class Controls:
    """Operates a run or a session from your own program, as the operator's keys do.

    Pass one as `controls` to `record` or `run_session`. Any thread may call its methods, and so
    may `watch`. Each takes effect within a frame.
    """

    def __init__(self) -> None:
        self._requests: deque[tuple[Request, str]] = deque()

    def pause(self) -> None:
        """Stop the stimuli when this trial has ended. The EEG is still recorded."""
        self._requests.append(("pause", ""))

    def resume(self) -> None:
        """Go on after a pause, or start the run for which a session is waiting."""
        self._requests.append(("resume", ""))

    def mark_bad(self, bad: bool = True) -> None:
        """Begin or end a stretch of EEG that must not be used.

        Parameters
        ----------
        bad : bool
            True begins it, and False ends it.
        """
        self._requests.append(("bad" if bad else "good", ""))

    def note(self, text: str) -> None:
        """Add a note to events.tsv, at this moment.

        Parameters
        ----------
        text : str
            The note. Write no names.
        """
        self._requests.append(("note", text))

    def redo(self) -> None:
        """Abort the run and record it again. The aborted one is kept, but excluded."""
        self._requests.append(("redo", ""))

    def skip(self) -> None:
        """Pass over the run for which a session is waiting. During a run it does nothing."""
        self._requests.append(("skip", ""))

    def stop(self) -> None:
        """End the run, and the session, as Escape does."""
        self._requests.append(("stop", ""))


def next_request(controls: Controls | None) -> tuple[Request, str] | None:
    return controls._requests.popleft() if controls and controls._requests else None
