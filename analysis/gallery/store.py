"""A gallery, and its file. docs/formats.md gives the layout."""

import json
import os
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from pathlib import Path
from tempfile import mkstemp
from typing import IO, TYPE_CHECKING, Any

import numpy as np
from pydantic import BaseModel, FiniteFloat, PositiveFloat

from analysis.errors import StudyError
from analysis.evaluation.dividing.samples import Enrolment
from analysis.files.storage import patiently, sync
from analysis.gallery import fitted
from analysis.gallery.levels import Bounds
from analysis.matchers.contract import FitsLate, Matcher
from analysis.matchers.covariances.rows import Rows
from analysis.signals.eeg import Eeg
from analysis.verifiers.default_features import DEFAULT, default_features
from analysis.verifiers.sampling import Features, Sampling

if TYPE_CHECKING:
    from analysis.verifiers.base import Verifier

GALLERY_FORMAT = 2
MAX_BYTES = 2**32

# Parameters that came with the second format, and the values that the first one implies.
IMPLIED_IN_FORMAT_1 = {"correlation-svm": {"artifacts_per": "run"}}

_DESCRIPTION, _MATCHER = "gallery.json", "matcher.json"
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
    """Enrolled people's features, and the matcher that they give. No code is ever stored."""

    description: Description
    enrolment: Enrolment
    stored: Matcher | None = None  # as it was read from a file

    @property
    def people(self) -> list[str]:
        return list(dict.fromkeys(self.enrolment.subject.tolist()))

    @property
    def sampling(self) -> Sampling:
        return Sampling(self.description.window_s, self.description.events, self.description.detail)

    @property
    def parameters(self) -> dict[str, Any]:
        about = self.description
        implied = IMPLIED_IN_FORMAT_1.get(about.verifier, {}) if about.format == 1 else {}
        return implied | about.parameters

    @cached_property
    def verifier(self) -> "Verifier":
        from analysis.verifiers.catalog import make_verifier  # it takes seconds to import

        about = self.description
        return make_verifier(about.verifier, random_state=about.seed, **self.parameters)

    @cached_property
    def matcher(self) -> Matcher:
        if self.stored is not None:
            return self.stored
        matcher = self.verifier.matcher().fit(self.enrolment.values, self.enrolment.subject)
        if isinstance(matcher, FitsLate):
            matcher.finish()
        return matcher

    def features(self, eeg: Eeg, sampling: Sampling) -> Features:
        window_s = self.parameters.get("window")
        if self.description.verifier == DEFAULT and isinstance(window_s, float) and window_s > 0:
            return default_features(eeg, sampling, window_s)
        return self.verifier.features(eeg, sampling)

    def without(self, subject: str) -> "Gallery":
        """In today's format. Nothing that was fitted is kept, as all of it has seen the person."""
        about, rest = self.description, self.enrolment[self.enrolment.subject != subject]
        if about.verifier == DEFAULT:
            rest = replace(rest, values=Rows.of(rest.values).table)
        levels = {name: own for name, own in about.levels.items() if name != subject}
        changes = {"format": GALLERY_FORMAT, "parameters": self.parameters, "levels": levels}
        return Gallery(about.model_copy(update=changes | {"threshold": None}), rest)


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
                if gallery.description.threshold:
                    _write_matcher(archive, gallery)
                _check_size(archive, path)
            sync(file)
        patiently(Path(draft).replace, path)
    finally:
        Path(draft).unlink(missing_ok=True)


def _write_matcher(archive: zipfile.ZipFile, gallery: Gallery) -> None:
    outline, arrays = fitted.take_apart(gallery.matcher, gallery.enrolment.values)
    text = json.dumps(_fitted_for(gallery.description) | {"matcher": outline})
    n_bytes = len(text) + sum(array.nbytes for kind in arrays.values() for array in kind)
    if _size(archive) + n_bytes > 0.99 * MAX_BYTES:
        return  # it is fitted at each use then, and nobody is kept from being forgotten
    archive.writestr(_MATCHER, text)
    for kind in fitted.KINDS:
        with archive.open(f"matcher-{kind}.npy", "w", force_zip64=True) as member:
            _save_joined(member, kind, arrays.get(kind, ()))


def _fitted_for(about: Description) -> dict[str, Any]:
    """A stored matcher serves only while all of this is as it was."""
    settings = about.model_dump(mode="json", include={"verifier", "parameters", "seed", "channels"})
    return {"layout": fitted.LAYOUT, **settings}


def _save_joined(file: IO[bytes], kind: str, arrays: Sequence[fitted.Array]) -> None:
    """Save them as one flat array, which never stands in memory."""
    shape = (sum(array.size for array in arrays),)
    header = {"descr": np.dtype(kind).str, "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(file, header)
    for array in arrays:
        file.write(array.tobytes())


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


def _size(archive: zipfile.ZipFile) -> int:
    return sum(member.file_size for member in archive.infolist())


def _check_size(archive: zipfile.ZipFile, path: Path) -> None:
    if _size(archive) > MAX_BYTES:
        raise StudyError(f"{path} holds over 4 GiB, the limit. Enrol fewer people or runs.")


def _load(archive: zipfile.ZipFile, name: str) -> Any:
    """Reading to the member's end tests its checksum."""
    with archive.open(f"{name}.npy") as member:
        array = np.lib.format.read_array(member, allow_pickle=False)
        if member.read(1):
            raise ValueError("an array is longer than its header says")
    return array


def _read(archive: zipfile.ZipFile, path: Path) -> Gallery:
    _check_size(archive, path)
    described = json.loads(archive.read(_DESCRIPTION))
    if described["format"] > GALLERY_FORMAT:
        raise StudyError(f"{path} is in gallery format {described['format']}. Upgrade eegrig.")
    arrays = {name: _load(archive, name) for name in _ARRAYS}
    if (
        len({len(array) for array in arrays.values()}) > 1
        or not np.isfinite(arrays["values"]).all()
    ):
        raise ValueError("its arrays do not agree")
    about, enrolment = Description.model_validate(described), Enrolment(**arrays)
    return Gallery(about, enrolment, _matcher(archive, about, enrolment))


def _matcher(archive: zipfile.ZipFile, about: Description, enrolment: Enrolment) -> Matcher | None:
    stored = json.loads(archive.read(_MATCHER)) if _MATCHER in archive.namelist() else {}
    if any(stored.get(key) != value for key, value in _fitted_for(about).items()):
        return None
    arrays = {kind: _load(archive, f"matcher-{kind}") for kind in fitted.KINDS}
    matcher: Matcher = fitted.put_together(stored["matcher"], arrays, enrolment.values)
    if not np.array_equal(matcher.classes_, np.unique(enrolment.subject)):
        raise ValueError("its matcher is of other people")
    return matcher
