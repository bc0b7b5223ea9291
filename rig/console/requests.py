"""What the page may ask of the rig."""

from typing import Annotated, Literal

from pydantic import BaseModel, Field, TypeAdapter

_Text = Annotated[str, Field(max_length=2000)]


class Operate(BaseModel):
    do: Literal["pause", "resume", "bad", "good", "note", "redo", "skip", "stop"]
    text: _Text = ""


class Answer(BaseModel):
    do: Literal["answer"]
    number: int  # of the question
    text: _Text


class Acknowledge(BaseModel):
    do: Literal["acknowledge"]
    number: int  # of the latest alarm that the operator has seen


class Act(BaseModel):
    do: Literal["act"]
    what: Literal["eyes_closed", "bad_electrodes", "unplugged"]
    on: bool


class Connect(BaseModel):
    do: Literal["connect", "disconnect"]


class Start(BaseModel):
    do: Literal["start"]
    kind: Literal["protocol", "plan"]
    name: _Text
    subject: _Text
    session: _Text = ""
    settings: dict[_Text, _Text] = {}
    allow: list[_Text] = []
    consented: bool = False
    screened: bool = False


class Tend(BaseModel):
    do: Literal["check", "recover"]


class Analyze(BaseModel):
    do: Literal["analyze"]
    verifiers: list[_Text] = []
    window: float | None = None
    brief: bool = False


class Mend(BaseModel):
    do: Literal["exclude", "include", "relabel"]
    file: _Text  # within the study
    why: _Text = ""
    subject: _Text = ""
    session: _Text = ""


Task = Start | Tend | Analyze | Mend
Request = Operate | Answer | Acknowledge | Act | Connect | Task

REQUESTS: TypeAdapter[Request] = TypeAdapter(Annotated[Request, Field(discriminator="do")])
