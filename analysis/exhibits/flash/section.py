"""The invisible-flash tables and figures."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from analysis.errors import CannotRunError
from analysis.evaluation.dividing.samples import Samples
from analysis.evaluation.evaluate import Evaluation, variant_eers
from analysis.evaluation.experiment import Experiment, Setting
from analysis.evaluation.scoring.folds import eer_of
from analysis.evaluation.scoring.rates import Rate
from analysis.exhibits.flash.networks import network_exhibits
from analysis.exhibits.kinds import (
    SWEPT,
    Absent,
    Cell,
    Curves,
    Exhibit,
    Images,
    Line,
    Section,
    Table,
    best_of,
    percents,
)
from analysis.features.spectra import BANDS_HZ, logarithm
from analysis.features.wavelets import region_means
from analysis.matchers.scalograms import REGION_COUNTS
from analysis.study.reader import Recording
from analysis.verifiers.published.flash import BandpowerEuclid, Flash, ScalogramEuclid
from analysis.verifiers.sampling import number_in

# With the number of time regions that the paper's Table 2 gives each.
_ELECTRODES = {"O1": 16, "O2": 16, "P7": 2, "P8": 2}
_MOST_SCALOGRAMS = 8


def flash_section(setting: Setting, evaluations: Mapping[str, Evaluation]) -> Section:
    section = Section(_visibility(setting.focus or setting.recordings))
    section.exhibits += _time_regions(evaluations)
    networks, shapes = network_exhibits(evaluations)
    rows: list[list[Cell]] = []
    for name, evaluation in evaluations.items():
        experiment, verifier = evaluation.experiment, evaluation.experiment.verifier
        assert isinstance(verifier, Flash)
        sites = [site for site in _ELECTRODES if site in experiment.channels] or [verifier.channel]
        sweep = shapes.get(name, {})
        if isinstance(verifier, BandpowerEuclid):
            section.exhibits.append(_band_powers(experiment, verifier, sites, sweep))
        elif isinstance(verifier, ScalogramEuclid):
            if name == ScalogramEuclid.name:
                section.exhibits += _region_sweep(experiment, verifier, sites, sweep)
            for site, regions, shifted, measured in _at_each_site(evaluation, verifier, sites):
                rows.append([name, site, regions, shifted, measured])
                sweep.setdefault(f"{site}, {verifier.band}, {regions} regions", shifted)
        if setting.split == "published":
            section.optimistic |= best_of(sweep, eer_of(evaluation.folds), name)
    section.exhibits += networks
    if rows:
        caption = (
            "The paper shifted each scalogram to fit the template, since its onsets were unknown. "
            "The last column leaves each where its onset puts it (Table 2)."
        )
        columns = ["Verifier", "Electrode", "Regions", "EER, aligned", "EER, measured onsets"]
        section.exhibits.append(
            Table("flash-classifiers", "Each classifier", caption, columns, rows)
        )
    return section


def _visibility(recordings: Sequence[Recording]) -> list[Exhibit]:
    answers: dict[float, Counter[str]] = defaultdict(Counter)
    for one in recordings:
        flashes = (number_in(e, "contrast") for e in one.events if e.trial_type == "flash")
        if (contrast := next(flashes, None)) is not None:
            said = (str(e.details.get("answer")) for e in one.events if e.trial_type == "question")
            answers[contrast][next(said, "none")] += 1
    rows: list[list[Cell]] = [
        [
            f"{contrast:g}%",
            said.total(),
            said["yes"],
            said["no"],
            said.total() - said["yes"] - said["no"],
        ]
        for contrast, said in sorted(answers.items())
    ]
    columns = ["Contrast", "Runs", "Seen", "Not seen", "No answer"]
    caption = "What people answered after each run. A flash that was seen is not invisible."
    return [Table("flash-seen", "Was it seen?", caption, columns, rows)] if rows else []


def _band_powers(
    experiment: Experiment, verifier: Flash, sites: list[str], sweep: dict[str, Rate | None]
) -> Table:
    rows: list[list[Cell]] = []
    for site in sites:
        variants = [verifier.changed(channel=site, band=band) for band in BANDS_HZ]
        rates = experiment.eers([(one, experiment.collect(one.features)) for one in variants])
        sweep |= {f"{site}, {band}": rate for band, rate in zip(BANDS_HZ, rates, strict=True)}
        rows.append([site, *rates])
    title, caption = "EER of each band's spectrum", f"By Euclidean distance (§II). {SWEPT}"
    return Table("flash-bands", title, caption, ["Electrode", *BANDS_HZ], rows)


def _region_sweep(
    experiment: Experiment,
    verifier: ScalogramEuclid,
    sites: list[str],
    sweep: dict[str, Rate | None],
) -> list[Exhibit]:
    rows, panels, pictures = list[list[Cell]](), defaultdict(list), list[Exhibit]()
    for site in sites:
        whole = replace(verifier, channel=site, band="all")
        samples = experiment.collect(whole.features)
        pictures = pictures or _scalograms(samples, whole)
        for band, edges_hz in BANDS_HZ.items():
            hz = slice(*np.subtract(edges_hz, whole.band_hz[0]))
            try:
                some = replace(samples, values=samples.values[:, hz])
                found = variant_eers(experiment.folds(whole, some, variants=True))
            except CannotRunError:
                found = {}
            rates = [found.get(count) for count in REGION_COUNTS]
            sweep |= {
                f"{site}, {band}, {count} regions": found.get(count) for count in REGION_COUNTS
            }
            rows.append([site, band, *rates])
            panels[site].append(Line(band, np.log2(REGION_COUNTS), percents(rates)))
    heading = "flash-regions", "EER by band and number of time regions"
    caption = f"Aligned scalograms by Euclidean distance (§III D). {SWEPT}"
    return [
        *pictures,
        Table(*heading, caption, ["Electrode", "Band", *map(str, REGION_COUNTS)], rows),
        Curves(*heading, "The same, drawn.", "log₂ of the number of regions", "EER (%)", panels),
    ]


def _scalograms(samples: Samples, verifier: ScalogramEuclid) -> list[Exhibit]:
    people = list(dict.fromkeys(samples.subject[samples.usable]))[:_MOST_SCALOGRAMS]
    means = {
        p: samples.values[samples.usable & (samples.subject == p)].mean(axis=0) for p in people
    }
    images = Images(
        "flash-scalograms",
        "Scalograms",
        f"The mean cycle at {verifier.channel} of the first {len(people)} people, by its measured "
        "onset, against each frequency's own mean (Figure 4).",
        "Time from onset (s)",
        "Hz",
        "Power (dB)",
        (0, verifier.cycle, verifier.band_hz[0] - 0.5, verifier.band_hz[1] - 0.5),
        {f"sub-{p}": 10 * np.log10(m / m.mean(axis=1, keepdims=True)) for p, m in means.items()},
    )
    return [images] if people else []


def _time_regions(evaluations: Mapping[str, Evaluation]) -> list[Exhibit]:
    heading = "flash-time-regions", "One scalogram in time regions"
    for evaluation in evaluations.values():
        if isinstance(verifier := evaluation.experiment.verifier, ScalogramEuclid):
            first = evaluation.samples[np.flatnonzero(evaluation.samples.usable)[:1]]
            low_hz, high_hz = verifier.band_hz
            panels = {}
            for count in REGION_COUNTS:
                means = region_means(first.values, count).reshape(high_hz - low_hz, -1)
                panels[f"{count} region{'s' * (count > 1)}"] = 10 * logarithm(means)
            caption = (
                f"The first clean sample of sub-{first.subject[0]} at {verifier.channel}, averaged "
                "in equal stretches of its cycle. One region leaves only the spectrum (Figure 5)."
            )
            extent = 0, verifier.cycle, low_hz - 0.5, high_hz - 0.5
            labels = "Time from onset (s)", "Hz", "Power (dB)"
            return [Images(*heading, caption, *labels, extent, panels)]
    why = f"Figure 5 needs a result from --verifier {ScalogramEuclid.name}."
    return [Absent(*heading, why)] if evaluations else []


def _at_each_site(
    evaluation: Evaluation, verifier: ScalogramEuclid, sites: list[str]
) -> list[tuple[str, int, Rate | None, Rate | None]]:
    experiment, cases, variants = evaluation.experiment, [], []
    for site in sites:
        headline = site == verifier.channel
        variant = replace(
            verifier, channel=site, regions=verifier.regions if headline else _ELECTRODES[site]
        )
        samples = evaluation.samples if headline else experiment.collect(variant.features)
        cases.append((site, variant.regions))
        variants += [(replace(variant, align=align), samples) for align in (True, False)]
    rates = experiment.eers(variants)
    return [(*case, rates[2 * n], rates[2 * n + 1]) for n, case in enumerate(cases)]
