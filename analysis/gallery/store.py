"""A gallery, and its file. docs/formats.md gives the layout."""

import json
import os
import zipfile
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from tempfile import mkstemp
from typing import Any

import numpy as np
from pydantic import BaseModel, FiniteFloat, PositiveFloat

from analysis.errors import StudyError
from analysis.evaluation.dividing.samples import Enrolment
from analysis.evaluation.scoring.folds import fit
from analysis.files.storage import patiently, sync
from analysis.gallery.levels import Bounds
from analysis.matchers.contract import Matcher
from analysis.verifiers.base import Verifier
from analysis.verifiers.catalog import make_verifier
from analysis.verifiers.sampling import Sampling

GALLERY_FORMAT = 2
MAX_BYTES = 2**32

# Parameters that came with the second format, and the values that the first one implies.
IMPLIED_IN_FORMAT_1 = {"correlation-svm": {"artifacts_per": "run"}}

_DESCRIPTION = "gallery.json"
_ARRAYS = tuple(field.name for field in fields(Enrolment))


class Threshold(BaseModel, frozen=True):
    """A gallery's threshold, and what the held-out enrolment data gave with it."""

    score: FiniteFloat  # and above is accepted
    usual_impostor: FiniteFloat  # their median score
    n_pairs: int  # of an attacker and a person claimed
    frr: float
    sequential: FiniteFloat | None = None  # for the running mean, over the looks of a challenge


class Description(BaseModel, frozen=True):
    format: int
    software: str
    simulated: bool
    verifier: str
    parameters: dict[str, Any]
    seed: int
    channels: tuple[str, ...]
    sfreq: PositiveFloat  # the lowest in enrolment
    levels: dict[str, Bounds]  # by person
    average_reference: bool
    reference: str | None = None  # as --reference takes it; if None, that flag and the probe decide
    window_s: float | None
    events: tuple[str, ...]
    detail: tuple[str, float] | None
    probe_s: PositiveFloat  # the usual time from one probe to the next
    far: float
    contrast: float | None = None  # of the flicker that people were enrolled with, in percent
    threshold: Threshold | None = None  # if too few people are left to fix one


@dataclass(frozen=True)
class Gallery:
    """Enrolled people's features. The matcher is fitted from them, so no code is ever stored."""

    description: Description
    enrolment: Enrolment

    @property
    def people(self) -> list[str]:
        return list(dict.fromkeys(self.enrolment.subject.tolist()))

    @property
    def sampling(self) -> Sampling:
        return Sampling(self.description.window_s, self.description.events, self.description.detail)

    @cached_property
    def verifier(self) -> Verifier:
        about = self.description
        implied = IMPLIED_IN_FORMAT_1.get(about.verifier, {}) if about.format == 1 else {}
        return make_verifier(about.verifier, random_state=about.seed, **implied | about.parameters)

    @cached_property
    def matcher(self) -> Matcher:
        return fit(self.verifier, self.enrolment.values, self.enrolment.subject)


def write_gallery(path: Path, gallery: Gallery) -> None:
    """Replace the file whole or not at all. Except on Windows, only its owner may read it."""
    path = path.resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    handle, draft = mkstemp(prefix=f".{path.name}-", dir=path.parent)
    try:
        with os.fdopen(handle, "wb") as file:
            with zipfile.ZipFile(file, "w") as archive:
                archive.writestr(_DESCRIPTION, gallery.description.model_dump_json(indent=2))
                for name in _ARRAYS:
                    with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                        np.save(member, getattr(gallery.enrolment, name), allow_pickle=False)
            sync(file)
        patiently(Path(draft).replace, path)
    finally:
        Path(draft).unlink(missing_ok=True)


def read_gallery(path: Path) -> Gallery:
    if not path.is_file():
        raise StudyError(f"There is no gallery {path}. Make one with eegrig enroll.")
    with path.open("rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                return _read(archive, path)
        except StudyError:
            raise
        except Exception as error:  # zipfile and NumPy fail on damage in many ways
            raise StudyError(
                f"{path} is damaged, or is no gallery. Restore it, or run eegrig enroll again."
            ) from error


def _read(archive: zipfile.ZipFile, path: Path) -> Gallery:
    if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
        raise StudyError(f"{path} holds over 4 GiB, the limit. Enrol fewer people or runs.")
    if archive.testzip():
        raise ValueError("a checksum fails")
    described = json.loads(archive.read(_DESCRIPTION))
    if described["format"] > GALLERY_FORMAT:
        raise StudyError(f"{path} is in gallery format {described['format']}. Upgrade eegrig.")
    arrays = {name: np.load(archive.open(f"{name}.npy"), allow_pickle=False) for name in _ARRAYS}
    if (
        len({len(array) for array in arrays.values()}) > 1
        or not np.isfinite(arrays["values"]).all()
    ):
        raise ValueError("its arrays do not agree")
    return Gallery(Description.model_validate(described), Enrolment(**arrays))
