"""The steps that a protocol yields. They are plain data and know no hardware.

A step with an `event` becomes a row of events.tsv, and its `details` become further columns.
"""

from collections.abc import Mapping
from dataclasses import KW_ONLY, field
from typing import Annotated

from pydantic import AfterValidator, Field
from pydantic.dataclasses import dataclass

from protocols.sounds import Sound
from protocols.units import CHECKED, Luminance, Seconds
from protocols.visuals import Visual

_TAKEN = ("duration", "trial_type", "sample", "value", "missed")


def _free(column: str) -> str:
    if column.startswith("onset") or column in _TAKEN:
        raise ValueError(f"events.tsv already has a column {column}")
    return column


Name = Annotated[str, Field(min_length=1, max_length=200)]
Column = Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]{0,39}$"), AfterValidator(_free)]
Details = Mapping[Column, Annotated[str, Field(max_length=2000)] | int | float]
Key = Annotated[str, Field(pattern=r"^([a-z0-9]|space|return)$")]
Keys = Mapping[Key, Name] | tuple[Key, ...]


def _check_responses(step: "Show | Play") -> None:
    if step.keys and not step.event:
        raise ValueError("a step with keys needs an event, in whose row the response is stored")
    if step.respond_within and not step.keys:
        raise ValueError("respond_within needs keys")
    if step.keys and (taken := [one for one in step.details if one.startswith("response")]):
        raise ValueError(f"a step with keys cannot have {taken[0]} in its details")


@dataclass(frozen=True, config=CHECKED)
class Show:
    """A step that shows visuals on the screen.

    Parameters
    ----------
    visuals : sequence of Checkerboard, Cross, Disc, Arrow, Card, Image or Text
        What to draw, with later ones on top. An empty sequence shows only the background.
    seconds : float
        How long the step lasts, in seconds. It is rounded to a whole number of frames.
    background : float, default 0.5
        The background's luminance, from 0 (black) to 1 (the display's white).
    event : str, optional
        The step's `trial_type` in events.tsv, of up to 200 characters. Without it, the step gets
        no row there.
    details : mapping of str to str, int or float, optional
        Further columns for that row. A column's name is a lower-case letter, followed by up to 39
        more, digits or underscores. It may not begin with "onset", nor be "duration",
        "trial_type", "sample", "value" or "missed".
    keys : sequence of str, or mapping of str to str, optional
        Keys to collect: letters, digits, "space" or "return". The first one that is pressed is
        stored as `response`, or its name if you give a mapping. `response_time` counts from the
        measured onset. A key does not end the step.
    respond_within : float, optional
        For how many seconds keys are collected, through the following steps if need be, until
        the next step with keys. By default, as long as the stimulus lasts.
    starts_trial : bool, default False
        Whether a trial begins here, so that the operator's pause may come before this step. If no
        step says so, a pause may come before any step with an event.
    bit : {0, 1}, optional
        Makes the step one level of a flicker code, in which ones and zeros take turns. The
        photodiode's patch then follows the code. A level that stays a frame too long is no fault:
        its event and the next one say what was shown.

    Examples
    --------
    >>> from eegrig import Cross, Disc, Show
    >>> step = Show([Disc(diameter_deg=2), Cross()], seconds=0.1, event="target")
    """

    visuals: tuple[Visual, ...]
    _: KW_ONLY
    seconds: Seconds
    background: Luminance = 0.5
    event: Name | None = None
    details: Details = field(default_factory=dict)
    keys: Keys = ()
    respond_within: Seconds | None = None
    starts_trial: bool = False
    bit: Annotated[int, Field(ge=0, le=1)] | None = None

    def __post_init__(self) -> None:
        _check_responses(self)
        if self.bit is not None and not self.event:
            raise ValueError("a step with a bit needs an event, such as rise or fall")


@dataclass(frozen=True, kw_only=True, config=CHECKED)
class Wait:
    """A step that lets time pass, and leaves the screen as it is.

    Parameters
    ----------
    seconds : float
        How long to wait, in seconds.
    event : str, optional
        The step's `trial_type` in events.tsv, of up to 200 characters. Without it, the step gets
        no row there.
    details : mapping of str to str, int or float, optional
        Further columns for that row. A column's name is a lower-case letter, followed by up to 39
        more, digits or underscores. It may not begin with "onset", nor be "duration",
        "trial_type", "sample", "value" or "missed".
    starts_trial : bool, default False
        Whether a trial begins here, so that the operator's pause may come before this step. If no
        step says so, a pause may come before any step with an event.
    """

    seconds: Seconds
    event: Name | None = None
    details: Details = field(default_factory=dict)
    starts_trial: bool = False


@dataclass(frozen=True, config=CHECKED)
class Play:
    """A step that plays a sound.

    Parameters
    ----------
    sound : Tone or Music
        What to play.
    wait : bool, default True
        Whether the next step waits for the sound to end. If False, the next step starts together
        with the sound, which must still end before the next sound starts or the run ends.
    event : str, optional
        The step's `trial_type` in events.tsv, of up to 200 characters. Without it, the step gets
        no row there.
    details : mapping of str to str, int or float, optional
        Further columns for that row. A column's name is a lower-case letter, followed by up to 39
        more, digits or underscores. It may not begin with "onset", nor be "duration",
        "trial_type", "sample", "value" or "missed".
    keys : sequence of str, or mapping of str to str, optional
        Keys to collect: letters, digits, "space" or "return". The first one that is pressed is
        stored as `response`, or its name if you give a mapping. `response_time` counts from the
        measured onset. A key does not end the step.
    respond_within : float, optional
        For how many seconds keys are collected, through the following steps if need be, until
        the next step with keys. By default, as long as the stimulus lasts.
    starts_trial : bool, default False
        Whether a trial begins here, so that the operator's pause may come before this step. If no
        step says so, a pause may come before any step with an event.

    Examples
    --------
    >>> from eegrig import Play, Tone
    >>> step = Play(Tone(hz=1000, seconds=0.1), event="beep")
    """

    sound: Sound
    _: KW_ONLY
    wait: bool = True
    event: Name | None = None
    details: Details = field(default_factory=dict)
    keys: Keys = ()
    respond_within: Seconds | None = None
    starts_trial: bool = False

    def __post_init__(self) -> None:
        _check_responses(self)

    @property
    def seconds(self) -> float:
        """How long the step holds up the next one, in seconds: the sound's length, or 0."""
        return self.sound.seconds if self.wait else 0.0


@dataclass(frozen=True, config=CHECKED)
class Prompt:
    """A step that shows text until a key is pressed, or the time is up.

    The text and the answer are stored in the columns `text` and `answer` of events.tsv. In a run
    that has no screen, the text goes to the operator's terminal. `instruct`, `rest_break` and
    `ask` make the usual prompts.

    Parameters
    ----------
    text : str
        What to show, of up to 2,000 characters.
    answers : mapping of str to str
        The keys that end the step, each with the answer to store for it. A key is a lower-case
        letter from a to z, a digit, "space" or "return".
    seconds : float
        The longest wait, in seconds. If no key is pressed by then, the answer is "n/a".
    event : str
        The step's `trial_type` in events.tsv, of up to 200 characters.

    Examples
    --------
    >>> from eegrig import Prompt
    >>> step = Prompt("Which side?", answers={"f": "left", "j": "right"}, seconds=5, event="side")
    """

    text: Annotated[str, Field(min_length=1, max_length=2000)]
    _: KW_ONLY
    answers: Mapping[Key, Name]
    seconds: Seconds
    event: Name


Step = Show | Wait | Play | Prompt


def instruct(text: str, *, seconds: float = 15.0) -> Prompt:
    """Make a step that shows an instruction until the space bar is pressed, or the time is up.

    Parameters
    ----------
    text : str
        The instruction. A line is added that says when the run begins, and how to begin sooner.
    seconds : float, default 15
        The longest time for reading, in seconds.

    Returns
    -------
    Prompt
        The step to yield. Its event is "instruction", and the space bar's answer is "ready".
    """
    text += f"\n\nIt begins in {seconds:g} s, or when you press the space bar."
    return Prompt(text, answers={"space": "ready"}, seconds=seconds, event="instruction")


def rest_break(*, seconds: float = 30.0) -> Prompt:
    """Make a step that offers a break until the space bar is pressed, or the time is up.

    Parameters
    ----------
    seconds : float, default 30
        The longest break, in seconds.

    Returns
    -------
    Prompt
        The step to yield. Its event is "break", and the space bar's answer is "ready".
    """
    text = f"Take a break.\n\nIt goes on in {seconds:g} s, or when you press the space bar."
    return Prompt(text, answers={"space": "ready"}, seconds=seconds, event="break")


def ask(question: str, *, seconds: float = 30.0) -> Prompt:
    """Make a step that asks a yes-or-no question, which is answered with the Y or N key.

    The answer is stored in events.tsv. The script cannot react to it, because the script runs to
    its end before the run starts.

    Parameters
    ----------
    question : str
        The question. A line is added that names the two keys.
    seconds : float, default 30
        The longest time for answering, in seconds.

    Returns
    -------
    Prompt
        The step to yield. Its event is "question", and its answer is "yes", "no" or, if the time
        ran out, "n/a".
    """
    text = f"{question}\n\nPress Y for yes, or N for no."
    return Prompt(text, answers={"y": "yes", "n": "no"}, seconds=seconds, event="question")
