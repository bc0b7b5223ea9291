"""The steps of `analyze` that give an EER, without the slow thresholds and report."""

from analysis import Progress
from analysis.computing.cache import IN_STUDY, Cache
from analysis.evaluation.experiment import Setting, prepare
from analysis.features.reference import Reference
from analysis.recordings import read_study
from analysis.verifiers.catalog import VERIFIERS, make_verifier
from analysis.verifiers.sampling import Sampling


def prepared(study, name, settings, split="auto", events=(), reference=None):
    """`settings` that the verifier lacks are passed over."""
    own = {key: value for key, value in settings.items() if hasattr(VERIFIERS[name], key)}
    sampling, reference = Sampling(events=tuple(events)), reference and Reference.parse(reference)
    cache = Cache(study / IN_STUDY)
    setting = Setting(read_study(study), None, split, sampling, 0, cache, Progress(), reference)
    return prepare(make_verifier(name, **own), setting)


def headline(study, name, settings, **options):
    experiment = prepared(study, name, settings, **options)
    samples = experiment.collect(experiment.verifier.features)
    return experiment.eers([(experiment.verifier, samples)])[0].value
