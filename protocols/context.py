from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from random import Random
from typing import TypeVar

_Kind = TypeVar("_Kind")


@dataclass(frozen=True, kw_only=True)
class Context:
    """What a protocol's script knows of the run that it plans.

    eegrig passes one as the first argument of the script's `timeline` function.

    Attributes
    ----------
    subject : str
        The code of the person who is being recorded.
    rng : random.Random
        A generator seeded with the run's seed. Draw every random choice from it, so that the same
        seed repeats the run.
    earlier_runs : int, default 0
        How many runs of this protocol this person has been given in full. A run does not count
        if it was aborted, if anything but its electrodes failed, or if it was simulated and this
        one is real.
    earlier_events : tuple of mapping of str to str, default ()
        The rows of those runs' events.tsv files, each as {column: text}.
    others : tuple of str, default ()
        The codes of the study's other subjects, sorted.
    """

    subject: str
    rng: Random
    earlier_runs: int = 0
    earlier_events: tuple[Mapping[str, str], ...] = ()
    others: tuple[str, ...] = ()

    def shuffled(self, kinds: Sequence[_Kind], count: int | None = None) -> list[_Kind]:
        """Make a balanced list of trials in a random order, drawn from `rng`.

        Parameters
        ----------
        kinds : sequence
            The kinds of trial. List a kind several times to make it more frequent.
        count : int, optional
            How many trials to return. By default, as many as there are items in `kinds`.

        Returns
        -------
        list
            `count` items of `kinds`. Each is used equally often or, if `count` does not divide
            evenly, some are used once more.

        Examples
        --------
        An oddball sequence with 80 standards and 20 targets:

        >>> trials = context.shuffled(["standard"] * 4 + ["target"], 100)
        """
        rounds, extra = divmod(len(kinds) if count is None else count, len(kinds))
        deck = [*kinds] * rounds + self.rng.sample(kinds, extra)
        return self.rng.sample(deck, len(deck))
