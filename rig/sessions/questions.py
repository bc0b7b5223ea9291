"""What is asked of each participant. No answer is free text, so none can hold a name."""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Annotated, Self

from pydantic import Field, model_validator

from drivers.settings import Table
from rig.errors import RigError

_OLDEST = 89  # BIDS caps the age, as a higher one could identify a person

_Text = Annotated[str, Field(min_length=1, max_length=500)]


class Question(Table, frozen=True):
    name: Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]{0,39}$")]
    text: _Text
    choices: tuple[_Text, ...] = ()  # without any, the answer is a number
    unit: _Text | None = None

    @model_validator(mode="after")
    def _is_a_new_column(self) -> Self:
        if self.name in ("participant_id", "given_id"):
            raise ValueError("has a name that participants.tsv uses itself. Choose another")
        return self

    @property
    def expected(self) -> str:
        return ", ".join(self.choices) or "a number"

    @property
    def description(self) -> dict[str, object]:
        """Its entry in participants.json."""
        more = {"Levels": {one: one for one in self.choices}, "Units": self.unit}
        return {"Description": self.text} | {key: value for key, value in more.items() if value}

    def understood(self, answer: str) -> str:
        """The answer as it is stored. A choice may be shortened to its first letters."""
        typed = answer.strip().lower()
        exact = [one for one in self.choices if one.lower() == typed]
        begun = [one for one in self.choices if typed.isalpha() and one.lower().startswith(typed)]
        if len(found := exact or begun) == 1:
            return found[0]
        with suppress(ValueError):
            # 1,000 may be a thousand, so it stays an error.
            number = float(re.sub(r",(?!\d{3}$)", ".", typed))
            if self.name == "age" and not self.choices and 0 <= number < 130:
                return f"{min(number, _OLDEST):g}"
            if self.name != "age" and not self.choices and math.isfinite(number):
                return f"{number:.12g}"
        raise RigError(
            f"The answer to {self.name} must be {'one of ' * bool(self.choices)}{self.expected}."
        )


USUAL = (
    Question(name="age", text="Age in years", unit="year"),
    Question(name="sex", text="Sex", choices=("female", "male", "other")),
    Question(name="handedness", text="Handedness", choices=("left", "right", "ambidextrous")),
)


def given_answers(questions: Sequence[Question], given: Mapping[str, object]) -> dict[str, str]:
    known = {one.name: one for one in questions}
    if unknown := [name for name in given if name not in known]:
        raise RigError(f"The plan has no question {unknown[0][:40]!r}. It has {', '.join(known)}.")
    return {name: known[name].understood(str(answer)) for name, answer in given.items()}
