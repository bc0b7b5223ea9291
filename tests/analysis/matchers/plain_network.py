"""scikit-learn's network, set to train as ours does at a fixed rate."""

from sklearn.neural_network import MLPClassifier

from analysis.matchers.networks import MOMENTUM, RATE


def plain_network(hidden, **options):
    return MLPClassifier(
        hidden,
        "tanh",
        solver="sgd",
        alpha=0,
        learning_rate_init=RATE,
        momentum=MOMENTUM,
        nesterovs_momentum=False,
        **options,
    )
