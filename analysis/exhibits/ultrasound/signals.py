"""The analyses of the EEG in Nakanishi and Maruoka (2020) that verify nobody."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.signal import detrend

from analysis.computing.arrays import Floats
from analysis.computing.parallel import in_parallel
from analysis.evaluation.dividing.checks import shared_channels
from analysis.evaluation.experiment import Setting
from analysis.exhibits.kinds import Absent, Cell, Curves, Exhibit, Images, Line, Table
from analysis.features.reference import Reference
from analysis.features.spectra import BANDS_HZ, growth_rates, in_band, logarithm, spectrogram
from analysis.signals import filters
from analysis.signals.events import Event
from analysis.signals.montage import by_nearness
from analysis.study.reader import Recording
from analysis.verifiers.published.ultrasound_parts import SFREQ

PRESENTATIONS = ("both", "audible", "ultrasound", "personal", "unrelated", "common")
UNCHANGED = 0.001  # the paper's threshold on B

_UNMARKED = "the recording's start"
_LONGEST_S, _SHORTEST_S = 61, 4
_SHOWN_HZ = (1, 43)
_FEATURE_HZ = (8, 40)
_SPECTRUM = "ultrasound-spectrum", "The EEG's spectrum and its logarithm"
_TRENDS = {"rising": 1, "falling": -1, "unchanged": 0}


@dataclass(frozen=True)
class _Presentation:
    kind: str
    growth: Floats
    content: Floats  # (n_frames, n_bins)
    hz: Floats
    density: Floats  # µV²/Hz


def signal_exhibits(setting: Setting) -> list[Exhibit]:
    recordings = setting.focus or setting.recordings
    present = {event.trial_type for one in recordings for event in one.events}
    names = setting.sampling.events or tuple(name for name in PRESENTATIONS if name in present)
    reference, _ = setting.reference_for(shared_channels(setting.recordings))
    shared = reference.others(recordings[0].ch_names)
    sites = _nearest("O1", shared), _nearest("AF3", shared)
    jobs = [
        partial(_presentations, one, names, sites, reference)
        for one in recordings
        if set(sites) <= set(one.ch_names)
    ]
    kinds = defaultdict(list)
    for found in in_parallel(jobs, "α trend", setting.progress):
        for one in found:
            kinds[one.kind].append(one)
    if not kinds:
        why = (
            f"Figures 4, 8 and 9 need a presentation with {_SHORTEST_S} s of EEG that is neither "
            "flat nor lost, and this study has none. A marker's duration gives its length."
        )
        return [Absent(*_SPECTRUM, why)]
    ordered = {name: kinds[name] for name in (*names, _UNMARKED) if name in kinds}
    back, front = sites
    return [*_alpha_trend(ordered, back), _content_ratio(ordered, front), _spectra(ordered, back)]


def _nearest(site: str, ch_names: list[str]) -> str:
    return site if site in ch_names else [*by_nearness(site, ch_names), ch_names[0]][0]


def _presentations(
    recording: Recording, names: tuple[str, ...], sites: tuple[str, str], reference: Reference
) -> list[_Presentation]:
    marked = [event for event in recording.events if event.trial_type in names]
    eeg = reference.applied(recording.load(), reference.others(recording.ch_names)).pick(sites)
    resampled, found = filters.resample(eeg, SFREQ), []
    for event in marked if names else [Event(0, recording.seconds, _UNMARKED)]:
        seconds = int(min(_LONGEST_S, event.duration + 0.05, eeg.stop_s - event.onset + 0.05))
        onset_s = np.array([event.onset])
        if seconds >= _SHORTEST_S and event.onset >= 0 and eeg.usable(onset_s, seconds)[0]:
            hz, (back, front) = spectrogram(
                detrend(resampled.cut(onset_s, seconds)[0]) * 1e6, SFREQ
            )
            growth = growth_rates(back[:, in_band(hz, *BANDS_HZ["alpha"])].sum(axis=1))
            shares = front / np.maximum(front.sum(axis=1, keepdims=True), 1e-300)
            content, used = shares[:, in_band(hz, *_SHOWN_HZ)], in_band(hz, *_FEATURE_HZ)
            # The frames' taper leaves only this share of the power.
            density = back.mean(axis=0) / np.mean(np.hamming(round(2 * SFREQ)) ** 2)
            found.append(_Presentation(event.trial_type, growth, content, hz[used], density[used]))
    return found


def _alpha_trend(kinds: dict[str, list[_Presentation]], site: str) -> list[Exhibit]:
    panels, rows = {}, list[list[Cell]]()
    for kind, cases in kinds.items():
        length = min(one.growth.size for one in cases)
        growth, frames = np.array([one.growth[:length] for one in cases]), range(2, length + 2)
        trend = np.sign(growth) * (np.abs(growth) > UNCHANGED)
        counts = {label: (trend == sign).sum(axis=0) for label, sign in _TRENDS.items()}
        panels[kind] = [Line(label, frames, count) for label, count in counts.items()]
        rows += [[kind, n + 2, *(int(c[n]) for c in counts.values())] for n in range(length)]
    caption = (
        f"α power at {site}, in 2 s frames each second. A·exp(Bt) is fitted to the first frames of "
        f"each presentation. It is unchanged if B is within ±{UNCHANGED} (§2.4, Figure 4)."
    )
    title, columns = "The α trend", ["Presentation", "Frames", *_TRENDS]
    return [
        Curves("ultrasound-alpha-trend", title, caption, "Frames fitted", "Presentations", panels),
        Table("ultrasound-alpha-trend", title, caption, columns, rows, shown=False),
    ]


def _content_ratio(kinds: dict[str, list[_Presentation]], site: str) -> Images:
    length = min(len(one.content) for cases in kinds.values() for one in cases)
    means = {
        k: np.mean([one.content[:length] for one in cases], axis=0) for k, cases in kinds.items()
    }
    return Images(
        "ultrasound-spectrogram",
        "Content-ratio spectrogram",
        f"Each frequency's share of its frame's power at {site}, averaged over the presentations "
        "(§4.1, Figure 8).",
        "Time from onset (s)",
        "Hz",
        "Share of the frame (dB)",
        (0.5, length + 0.5, *_SHOWN_HZ),
        {kind: 10 * np.log10(mean.T + 1e-12) for kind, mean in means.items()},
    )


def _spectra(kinds: dict[str, list[_Presentation]], site: str) -> Curves:
    lines = [
        Line(kind, cases[0].hz, np.mean([one.density for one in cases], axis=0))
        for kind, cases in kinds.items()
    ]
    logs = [replace(line, y=logarithm(np.asarray(line.y))) for line in lines]
    caption = (
        f"The mean spectrum at {site} during the presentations, in the {_FEATURE_HZ[0]}–"
        f"{_FEATURE_HZ[1]} Hz that the features use. The logarithm lets the weak high frequencies "
        "count beside α (§4.1, Figure 9)."
    )
    panels = {"(a) In µV²/Hz": lines, "(b) Its log₁₀": logs}
    return Curves(*_SPECTRUM, caption, "Hz", "Power", panels)
