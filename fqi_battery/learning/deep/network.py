"""A perceptron with ReLUs, which runs without torch."""

from collections.abc import Mapping, Sequence
from itertools import count, pairwise, takewhile
from typing import NamedTuple, Self

import numpy as np

from fqi_battery.runtime.compiled import Floats, Ints, inner_kernel


class Network(NamedTuple):
    """Layers are padded to one width, so that kernels take any depth."""

    weights: Floats
    """By layer, input and output."""
    biases: Floats
    sizes: Ints
    """Of the input and of each layer's output."""

    @classmethod
    def of(cls, layers: Sequence[tuple[Floats, Floats]]) -> Self:
        """From each layer's weights, by output and input as torch has them, and biases."""
        if not layers or any(weight.ndim != 2 for weight, _ in layers):
            raise ValueError("a network lacks its layers")
        sizes = np.array([layers[0][0].shape[1], *(len(weight) for weight, _ in layers)])
        weights = np.zeros((len(layers), sizes.max(), sizes.max()), np.float32)
        biases = np.zeros((len(layers), sizes.max()), np.float32)
        for index, (weight, bias) in enumerate(layers):
            inputs, outputs = sizes[index : index + 2]
            if weight.shape != (outputs, inputs) or bias.shape != (outputs,):
                raise ValueError("a network's layers do not fit each other")
            weights[index, :inputs, :outputs], biases[index, :outputs] = weight.T, bias
        return cls(weights, biases, sizes)

    @classmethod
    def from_tensors(cls, tensors: Mapping[str, Floats], name: str) -> Self:
        keys = ((f"{name}.{index}.weight", f"{name}.{index}.bias") for index in count())
        found = takewhile(lambda pair: set(pair) <= tensors.keys(), keys)
        return cls.of([(tensors[weight], tensors[bias]) for weight, bias in found])

    def tensors(self, name: str) -> dict[str, Floats]:
        tensors = {}
        for index, (inputs, outputs) in enumerate(pairwise(self.sizes)):
            tensors[f"{name}.{index}.weight"] = self.weights[index, :inputs, :outputs].T.copy()
            tensors[f"{name}.{index}.bias"] = self.biases[index, :outputs].copy()
        return tensors

    def workspace(self) -> Floats:
        """A row for the input, and one for each layer's output."""
        return np.zeros((len(self.sizes), self.sizes.max()), np.float32)


@inner_kernel
def forward(network: Network, workspace: Floats) -> None:
    """From the input in the workspace's first row to the output in its last."""
    for layer in range(len(network.weights)):
        width, inputs, outputs = network.sizes[layer + 1], workspace[layer], workspace[layer + 1]
        for unit in range(width):
            outputs[unit] = network.biases[layer, unit]
        for index in range(network.sizes[layer]):
            value, weights = inputs[index], network.weights[layer, index]
            # Leaving out what is not above 0 is the ReLU.
            if layer == 0 or value > 0.0:
                for unit in range(width):
                    outputs[unit] += value * weights[unit]
