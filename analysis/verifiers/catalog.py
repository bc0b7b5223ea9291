"""The verifiers by name, and their parameters."""

from collections.abc import Iterable, Mapping
from typing import Any

from analysis.errors import StudyError
from analysis.verifiers.base import Verifier
from analysis.verifiers.coded_response import CodedResponse
from analysis.verifiers.default import Default
from analysis.verifiers.published import flash, voting
from analysis.verifiers.published.bilinear_ar_nn import BilinearArNn
from analysis.verifiers.published.correlation_svm import CorrelationSvm
from analysis.verifiers.published.ultrasound import SpectrumEuclid
from analysis.verifiers.published.vep_lda import VepLda

_KINDS: tuple[type[Verifier], ...] = (
    Default,
    SpectrumEuclid,
    voting.SpectrumSvm,
    voting.NonlinearSvm,
    voting.LyapunovTimeSvm,
    voting.LyapunovBandSvm,
    voting.SampenTimeSvm,
    voting.PermenBandSvm,
    voting.VoteFusion,
    flash.BandpowerEuclid,
    flash.ScalogramEuclid,
    flash.ScalogramSvm,
    flash.ScalogramNn,
    flash.ScalogramNnEnsemble,
    BilinearArNn,
    CorrelationSvm,
    VepLda,
    CodedResponse,
)
VERIFIERS = {kind.name: kind for kind in _KINDS}


def list_verifiers() -> list[dict[str, Any]]:
    """List the built-in verifiers.

    Returns
    -------
    list of dict
        For each, its "name", a "summary", and its "parameters" with their defaults.
    """
    return [
        {"name": name, "summary": kind.__doc__, "parameters": kind().parameters()}
        for name, kind in VERIFIERS.items()
    ]


def make_verifier(name: str, **parameters: object) -> Verifier:
    """Make a verifier: a scikit-learn estimator with `fit`, `decision_function` and `predict`.

    Parameters
    ----------
    name : str
        A name from `list_verifiers`.
    **parameters
        Values for the parameters that `list_verifiers` shows. `random_state` seeds it. It takes MNE
        objects as they are; for plain arrays, give `sfreq` and `ch_names` too.

    Returns
    -------
    Verifier
        It is not fitted yet.

    Raises
    ------
    StudyError
        If there is no such verifier or parameter, or a value is out of range.
    """
    if name not in VERIFIERS:
        raise StudyError(f"There is no verifier {name!r}. Choose among {', '.join(VERIFIERS)}.")
    verifier = VERIFIERS[name]()
    if unknown := sorted(parameters.keys() - verifier.get_params().keys()):
        listing = ", ".join(verifier.get_params())
        raise StudyError(f"{name} has no parameter {unknown[0]!r}. It has {listing}.")
    return verifier.changed(**parameters)


def make_verifiers(
    wanted: Iterable[str | Verifier], settings: Mapping[str, object]
) -> dict[str, Verifier]:
    """A setting's key is VERIFIER.PARAMETER, or PARAMETER for every verifier that has it."""
    chosen: dict[str, Verifier] = {}
    for one in dict.fromkeys(wanted):
        verifier = one if isinstance(one, Verifier) else make_verifier(one)
        if chosen.setdefault(verifier.name, verifier) is not verifier:
            raise StudyError(
                f"Two verifiers are called {verifier.name!r}. Analyze them one by one."
            )
    known = [(name, field) for name, verifier in chosen.items() for field in verifier.parameters()]
    changes: dict[str, dict[str, object]] = {name: {} for name in chosen}
    # A key that names its verifier overrides one that does not.
    for key in sorted(settings, key=lambda key: "." in key):
        targets = [(name, field) for name, field in known if key in (field, f"{name}.{field}")]
        if not targets:
            listing = ", ".join(dict.fromkeys(field for _, field in known))
            raise StudyError(
                f"No verifier being run has a parameter {key!r}. Set one of {listing}, "
                "alone or after its verifier's name and a dot."
            )
        for name, field in targets:
            changes[name][field] = settings[key]
    return {name: verifier.changed(**changes[name]) for name, verifier in chosen.items()}
