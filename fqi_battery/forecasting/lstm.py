"""A one-layer LSTM with one output a step: fitted with torch, run with NumPy alone."""

from dataclasses import asdict, dataclass
from typing import Self

import numpy as np
import safetensors.numpy
from scipy.special import expit

from fqi_battery.runtime.compiled import Floats
from fqi_battery.runtime.errors import InputError

HIDDEN, UPDATES, BATCH = 16, 500, 64
LEARNING_RATE, WEIGHT_DECAY, HUBER_DELTA = 0.01, 1.0, 0.02


@dataclass(frozen=True, eq=False)
class Lstm:
    """Rows of the gates are in torch's order: input, forget, cell, output."""

    from_input: Floats
    from_hidden: Floats
    bias: Floats
    readout: Floats

    def __call__(self, sequences: Floats) -> Floats:
        """From inputs by sequence, step and feature, to an output by sequence and step."""
        hidden = cell = np.zeros((len(sequences), len(self.readout)))
        outputs = np.empty(sequences.shape[:2])
        for step in range(sequences.shape[1]):
            gates = sequences[:, step] @ self.from_input.T + hidden @ self.from_hidden.T + self.bias
            admit, keep, candidate, show = np.split(gates, 4, axis=1)
            cell = expit(keep) * cell + expit(admit) * np.tanh(candidate)
            hidden = expit(show) * np.tanh(cell)
            outputs[:, step] = hidden @ self.readout
        return outputs

    def to_bytes(self) -> bytes:
        return safetensors.numpy.save(asdict(self))

    @classmethod
    def from_bytes(cls, content: bytes) -> Self:
        try:
            return cls(**safetensors.numpy.load(content))
        except safetensors.SafetensorError as error:
            raise ValueError(f"not a safetensors file: {error}") from None


def require_torch() -> None:
    try:
        import torch  # noqa: F401
    except ImportError:
        raise InputError(
            'forecast.method is "vmd-lstm", and training it needs PyTorch. '
            "Get it with pip install '.[deep]', or choose another method."
        ) from None


def fit_lstm(sequences: Floats, gains: Floats, targets: Floats, seed: int) -> Lstm:
    """Bring the last outputs of each sequence, times `gains`, close to `targets`.

    The readout starts at zero, and stays there if there are no sequences.
    """
    import torch

    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed)
        network = torch.nn.LSTM(sequences.shape[2], HIDDEN, batch_first=True)
    readout = torch.zeros(HIDDEN, requires_grad=True)
    weights = [*network.parameters(), readout]
    optimiser = torch.optim.AdamW(weights, weight_decay=WEIGHT_DECAY)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, LEARNING_RATE, total_steps=UPDATES)
    rng = np.random.default_rng(seed)
    for _ in range(UPDATES if len(sequences) else 0):
        batch = rng.integers(len(sequences), size=BATCH)
        x, gain, y = (torch.from_numpy(one[batch]).float() for one in (sequences, gains, targets))
        outputs = network(x)[0][:, -y.shape[1] :] @ readout
        optimiser.zero_grad()
        torch.autograd.backward(torch.nn.HuberLoss(delta=HUBER_DELTA)(gain * outputs, y))
        optimiser.step()
        schedule.step()
    from_input, from_hidden, bias, more_bias, out = (one.detach().numpy() for one in weights)
    return Lstm(from_input, from_hidden, bias + more_bias, out)
