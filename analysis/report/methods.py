"""How one verifier's samples were taken and divided, in a paragraph fit for a paper."""

from analysis.evaluation.evaluate import Evaluation
from analysis.report.wording import SPLIT_MEANING, reference_in_words
from analysis.verifiers.papers import Halves, Rotation


def procedure(evaluation: Evaluation) -> str:
    experiment, folds = evaluation.experiment, evaluation.folds
    sampling, n_people = experiment.sampling, evaluation.attempts.people.size
    present = [name for name in sampling.events if name in evaluation.samples.kind]
    where = (
        f"at the markers {', '.join(present)}"
        if present
        else "from continuous EEG, without overlap"
    )
    where += " with a {} of {:g}".format(*sampling.detail) if sampling.detail else ""
    match experiment.plan.resampling:
        case Halves(repeats):
            how = (
                "As in the paper, a random half of each person's samples trained and the rest "
                f"tested, {repeats} times, with the other people as known attackers."
            )
        case Rotation():
            how = f"As in the paper, {len(folds)} parts of each person's samples tested in turn."
            if intruders := len(folds[0].left_out):
                how += f" People drawn as intruders, and never trained on: {intruders}."
        case None:
            how = SPLIT_MEANING[experiment.split.name]
            if len(folds) > 1:
                how += (
                    f" They were dealt into {len(folds)} folds, each left out of training in turn."
                )
    return (
        f"There were {evaluation.samples.usable.size:,} samples of {n_people} people, taken "
        f"{where}, with {len(experiment.channels)} channels available and "
        f"{reference_in_words(str(experiment.reference))}. {how}"
    )
