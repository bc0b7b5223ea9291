"""What `coded-response` learned of each person, and its two kinds of error."""

import numpy as np

from analysis.evaluation.evaluate import Evaluation
from analysis.evaluation.liveness import AtLength, Liveness, errors_by_length, responses_of
from analysis.evaluation.scoring.rates import Rate
from analysis.exhibits.kinds import SWEPT, Curves, Exhibit, Line, Section, Table, percents
from analysis.verifiers.coded_response import SFREQ

_MOST_DRAWN = 12


def coded_section(evaluation: Evaluation, liveness: Liveness) -> Section:
    lengths = errors_by_length(evaluation.experiment)
    return Section([*_responses(evaluation), *_by_length(lengths), _by_person(liveness)])


def _responses(evaluation: Evaluation) -> list[Exhibit]:
    experiment, panels, rows = evaluation.experiment, {}, []
    kinds = experiment.sampling.events
    for person, response in responses_of(experiment, evaluation.samples).items():
        times_ms = 1000 * np.arange(response.shape[1]) / SFREQ
        strongest = np.linalg.norm(response, axis=(0, 1)).argmax()
        site, waves = experiment.channels[strongest], response[..., strongest]
        lines = [Line(kind, times_ms, wave) for kind, wave in zip(kinds, waves, strict=True)]
        panels[f"{person}, {site}"] = lines
        rows += [[person, site, *values] for values in np.vstack([times_ms, waves]).T.tolist()]
    title, axes = "Each person's response", ("Time from onset (ms)", "µV")
    caption = "From the enrolment, at the electrode where it is largest."
    if len(panels) > _MOST_DRAWN:
        caption += f" The first {_MOST_DRAWN} people are drawn, and the table has everyone."
    columns = ["Person", "Electrode", "Time (ms)", *(f"{kind} (µV)" for kind in kinds)]
    return [
        Curves("coded-responses", title, caption, *axes, panels),
        Table("coded-responses", title, caption, columns, rows, shown=False),
    ]


def _by_length(lengths: list[AtLength]) -> list[Exhibit]:
    seconds = [one.seconds for one in lengths]
    errors = {
        "Identity: EER": [one.eer for one in lengths],
        "Living probes refused": [_rest_of(one.liveness.living_passed()) for one in lengths],
        "Replays passed": [one.liveness.replays_passed() for one in lengths],
    }
    lines = [Line(label, seconds, percents(rates)) for label, rates in errors.items()]
    caption = f"Everyone is enrolled and tested anew at each length. {SWEPT}"
    rows = list(zip(seconds, *errors.values(), strict=True))
    name, length = "coded-lengths", "Probe length (s)"
    return [
        Curves(name, "Both errors against probe length", caption, length, "%", {"": lines}),
        Table(
            name, "Errors by probe length", "The figures of that chart.", [length, *errors], rows
        ),
    ]


def _by_person(liveness: Liveness) -> Table:
    return Table(
        "coded-liveness",
        "Liveness by person",
        "A person whose living probes often fail has a weak response, or a poor electrode.",
        ["Person", "Probes", "Living probes passed", "Replays passed"],
        [
            [person, z.size, liveness.living_passed(person), liveness.replays_passed(person)]
            for person, z in liveness.living.items()
        ],
        shown=len(liveness.living) <= 40,
    )


def _rest_of(rate: Rate | None) -> Rate | None:
    return rate and Rate(1 - rate.value, rate.n_trials)
