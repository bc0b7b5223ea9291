"""What a researcher would write with MNE and pyRiemann. Run with a study's folder.

It has the folds of `analyze`: a quarter of the people are left out in turn, the others enrol with
their first run, and everyone's second run is scored.
"""

import sys
from pathlib import Path

import mne
import numpy as np
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

WINDOW_S, N_FOLDS = 4, 4


def covariances(header):
    raw = mne.io.read_raw_brainvision(header, verbose="error")
    microvolts, size = raw.get_data() * 1e6, round(WINDOW_S * raw.info["sfreq"])
    windows = np.stack(np.split(microvolts, microvolts.shape[1] // size, axis=1))
    return Covariances("oas").transform(windows)


def main(study):
    headers = sorted(study.glob("sub-*/*/eeg/*.vhdr"))
    parts = [covariances(header) for header in headers]
    run = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    X, person, enrols, right = np.concatenate(parts), run // 2, run % 2 == 0, []
    for fold in range(N_FOLDS):
        known = person % N_FOLDS != fold
        model = make_pipeline(TangentSpace(), LogisticRegression())
        scores = model.fit(X[enrols & known], person[enrols & known]).predict_proba(X[~enrols])
        right.extend((model.classes_[scores.argmax(axis=1)] == person[~enrols])[known[~enrols]])
    print(np.mean(right))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
