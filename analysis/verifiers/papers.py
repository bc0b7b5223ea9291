"""The five papers, and how each one sampled its training and test data."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Halves:
    """A random half of each person's samples trains, and the rest test."""

    repeats: int


@dataclass(frozen=True)
class Rotation:
    """Each part of a person's samples tests in turn. Only a share of the people may enrol."""

    parts: int
    enrolled_share: float = 1.0


@dataclass(frozen=True)
class Topic:
    """What one section of a report is about."""

    title: str
    citation: str


@dataclass(frozen=True)
class Paper(Topic):
    resampling: Halves | Rotation


ULTRASOUND = Paper("Ultrasound", "Nakanishi and Maruoka 2020", Halves(10))
FLASH = Paper(
    "Invisible flash",
    "Nakanishi and Hattori 2017, Kinjo and Nakanishi 2019, and their sequel",
    Halves(10),
)
MOTOR_IMAGERY = Paper("Motor imagery", "Hu 2009", Halves(10))
CARDS = Paper("Cards", "Yamashita et al. 2020", Rotation(15, enrolled_share=20 / 31))
CHECKERBOARD = Paper("Checkerboard", "Power, Lalor and Reilly 2006", Rotation(4))
CODED = Topic("Coded responses", "Zhao et al. 2019 and Thielen et al. 2021")
