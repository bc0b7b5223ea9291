"""Small two-class networks, trained side by side so that thirty cost little more than one."""

from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit
from sklearn.base import BaseEstimator

from analysis.computing.arrays import Bools, Floats, Strings
from analysis.matchers.examples import draw_examples, require_finite

_Singles = NDArray[np.float32]
Layers = list[tuple[_Singles, _Singles]]  # weights (n_networks, n_out, n_in) and biases

# The defaults of MATLAB's traingdx, which Hu (2009) used.
RATE, MOMENTUM = 0.01, 0.9
_FASTER, _SLOWER, _TOLERATED = 1.05, 0.7, 1.04
# A network's scores fall as it meets more impostors, so its threshold must be set on nearly all of
# them. With three parts held out in turn, it rejected twice the promised share of genuine probes.
NETWORK_REHEARSALS = 6

_MOST_EXAMPLES = 256
_IMPOSTORS_EACH = 4


class Networks(BaseEstimator):  # type: ignore[misc]
    """tanh units and a logistic output. The two classes weigh the same, whatever their sizes.

    Training is gradient descent on the whole batch, with momentum. If `adaptive`, each network's
    rate grows while its loss falls, and a step that raises the loss is taken back.
    """

    def __init__(
        self,
        count: int = 1,
        hidden: tuple[int, ...] = (10,),
        epochs: int = 200,
        adaptive: bool = True,
        random_state: int = 0,
    ) -> None:
        self.count, self.hidden, self.epochs = count, hidden, epochs
        self.adaptive, self.random_state = adaptive, random_state

    def fit(self, X: Floats, genuine: Bools) -> Self:
        require_finite(X)
        self.centre_, self.scale_ = X.mean(axis=0), np.maximum(X.std(axis=0), 1e-12)
        self.sizes_ = (X.shape[1], *self.hidden, 1)
        inputs = self._inputs(X)
        shares = (0.5 / np.where(genuine, genuine.sum(), (~genuine).sum())).astype(np.float32)
        rng = np.random.default_rng(self.random_state)
        limits = [np.full(m * (n + 1), np.sqrt(6 / (n + m))) for n, m in pairwise(self.sizes_)]
        limit = np.concatenate(limits)
        self.weights_ = rng.uniform(-limit, limit, (self.count, limit.size)).astype(np.float32)
        rate, step = np.full((self.count, 1), RATE, np.float32), np.zeros_like(self.weights_)
        loss, gradient = self._gradient(self.weights_, inputs, genuine, shares)
        for _ in range(self.epochs):
            step *= MOMENTUM
            step -= rate * gradient
            moved = self.weights_ + step
            new_loss, new_gradient = self._gradient(moved, inputs, genuine, shares)
            if self.adaptive:
                rate[new_loss < loss] *= _FASTER
                if (worse := ~(new_loss <= _TOLERATED * loss)).any():
                    rate[worse] *= _SLOWER
                    step[worse], moved[worse] = 0, self.weights_[worse]
                    new_loss[worse], new_gradient[worse] = loss[worse], gradient[worse]
            self.weights_, loss, gradient = moved, new_loss, new_gradient
        return self

    def outputs(self, X: Floats) -> Floats:
        """Each network's, from 0 to 1, of shape (n_networks, n_samples)."""
        logits = _forward(self.layers(self.weights_), self._inputs(X))[-1]
        return np.asarray(expit(logits[:, 0].astype(np.float64)))

    def decision_function(self, X: Floats) -> Floats:
        return np.asarray(self.outputs(X).mean(axis=0))

    def layers(self, weights: _Singles) -> Layers:
        """Views of the one array that holds a row for each network."""
        layers, first = [], 0
        for n_in, n_out in pairwise(self.sizes_):
            middle, stop = first + n_in * n_out, first + (n_in + 1) * n_out
            matrices = weights[:, first:middle].reshape(-1, n_out, n_in)
            layers.append((matrices, weights[:, middle:stop, None]))
            first = stop
        return layers

    def _inputs(self, X: Floats) -> _Singles:
        return np.array(((X - self.centre_) / self.scale_).T.clip(-1e6, 1e6), np.float32, order="C")

    def _gradient(
        self, weights: _Singles, inputs: _Singles, genuine: Bools, shares: _Singles
    ) -> tuple[_Singles, _Singles]:
        """Each network's cross-entropy, and its gradient."""
        layers, gradient = self.layers(weights), np.empty_like(weights)
        *seen, logits = _forward(layers, inputs)
        # Beyond this the loss is settled, and its gradient would be a slow subnormal number.
        wrongness = np.maximum(np.where(genuine, -logits, logits), -30)
        loss = (np.maximum(wrongness, 0) + np.log1p(np.exp(-np.abs(wrongness))))[:, 0] @ shares
        error = expit(wrongness) * np.where(genuine, -shares, shares)
        for depth, (of_matrices, of_biases) in reversed(list(enumerate(self.layers(gradient)))):
            of_biases[:] = error.sum(axis=2, keepdims=True)
            if depth:
                of_matrices[:] = error @ seen[depth].swapaxes(1, 2)
                back = layers[depth][0].swapaxes(1, 2)
                error = back * error if back.shape[2] == 1 else back @ error
                error *= 1 - seen[depth] ** 2
            else:
                flat = error.reshape(-1, inputs.shape[1]) @ inputs.T
                of_matrices[:] = flat.reshape(of_matrices.shape)
        return loss, gradient


def _forward(layers: Layers, inputs: _Singles) -> list[_Singles]:
    """What each layer sees, and then the logits."""
    (matrices, biases), seen = layers[0], [inputs]
    # All the networks share their input, so one product serves their first layers.
    sums = (matrices.reshape(-1, len(inputs)) @ inputs).reshape(*biases.shape[:2], -1)
    sums += biases
    for matrices, biases in layers[1:]:
        seen.append(np.tanh(sums, out=sums))
        sums = matrices @ seen[-1] + biases
    return [*seen, sums]


def draw_for_networks(genuine: Bools, rng: np.random.Generator) -> NDArray[np.int64]:
    return draw_examples(genuine, rng, most=_MOST_EXAMPLES, impostors_each=_IMPOSTORS_EACH)


class NetworkPerPerson(BaseEstimator):  # type: ignore[misc]
    """X is (n_trials, n_electrodes, n_features). Each electrode's row is a sample to the network,
    and a trial's score is the mean of their outputs."""

    def __init__(
        self,
        count: int = 1,
        hidden: tuple[int, ...] = (5,),
        epochs: int = 200,
        random_state: int = 0,
    ) -> None:
        self.count, self.hidden = count, hidden
        self.epochs, self.random_state = epochs, random_state

    def fit(self, X: Floats, y: Strings) -> Self:
        self.classes_, self.networks_ = np.unique(y), []
        rng = np.random.default_rng(self.random_state)
        for person in self.classes_:
            rows = draw_for_networks(y == person, rng)
            networks = Networks(
                self.count, self.hidden, self.epochs, True, int(rng.integers(2**32))
            )
            genuine = np.repeat(y[rows] == person, X.shape[1])
            self.networks_.append(networks.fit(np.vstack(list(X[rows])), genuine))
        return self

    def outputs(self, X: Floats) -> Floats:
        """Of shape (n_networks, n_trials, n_electrodes, n_people)."""
        outputs = [networks.outputs(X.reshape(-1, X.shape[2])) for networks in self.networks_]
        return np.stack(outputs, axis=-1).reshape(self.count, *X.shape[:2], -1)

    def decision_function(self, X: Floats) -> Floats:
        return np.asarray(self.outputs(X).mean(axis=(0, 2)))
