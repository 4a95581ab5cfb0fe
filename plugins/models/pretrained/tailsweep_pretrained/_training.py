"""Fit one vintage. This is the only module that needs PyTorch."""

from typing import Any

import numpy as np
import torch

from ._features import GROUPS, WIDTH, visible
from ._network import OUTPUTS, Layers, unit_quantiles
from ._samples import Samples

_HIDDEN = 48, 24
_BATCH, _PASSES, _FEWEST_STEPS = 2048, 3, 1500
_LEARNING_RATE, _WEIGHT_DECAY = 0.005, 0.4
_LEVELS = np.array([0.01, 0.025, 0.05, 0.1])
# Each level has about the same say, but for the last, which only steadies the fit.
_LEVEL_WEIGHTS = [2.5, 1.3, 0.8, 0.3]
_OUTPUT_WEIGHTS = [1.0, 1.0, 0.3, 0.3]


class _Network(torch.nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.first = torch.nn.Linear(WIDTH, _HIDDEN[0])
        self.second = torch.nn.Linear(*_HIDDEN)
        self.last = torch.nn.Linear(_HIDDEN[1], OUTPUTS)
        self.linear = torch.nn.Linear(WIDTH, 1, bias=False)
        # It starts as a plain moving average.
        self.last.weight.data *= 0.1
        self.last.bias.data[:] = 0.3
        self.linear.weight.data[:] = 0.0

    def forward(self, features: Any) -> Any:
        silu = torch.nn.functional.silu
        return self.last(silu(self.second(silu(self.first(features))))) + self.linear(features)

    def layers(self) -> Layers:
        stack = self.first, self.second, self.last
        weights = [part.detach().numpy().T for layer in stack for part in layer.parameters()]
        linear = self.linear.weight.detach().numpy().T.repeat(OUTPUTS, axis=1)
        return Layers._make([*weights, linear])


def train(samples: Samples, cutoff: np.datetime64, seed: int) -> Layers:
    """Minimise the pinball loss of both tails, on the outcomes that were known at the cut-off."""
    # One thread makes the sums, and so the weights, repeatable.
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(seed)
    rng, rows, network = np.random.default_rng(seed), samples.known_at(cutoff), _Network()
    steps = max(_PASSES * len(rows) // _BATCH, _FEWEST_STEPS)
    passes = [rng.permutation(rows) for _ in range(steps * _BATCH // len(rows) + 1)]
    batches = np.concatenate(passes)[: steps * _BATCH].reshape(steps, _BATCH)

    weights, biases = ([p for p in network.parameters() if p.ndim == n] for n in (2, 1))
    groups: Any = [{"params": weights}, {"params": biases, "weight_decay": 0.0}]
    optimiser = torch.optim.AdamW(groups, weight_decay=_WEIGHT_DECAY, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, _LEARNING_RATE, total_steps=steps)
    levels = torch.tensor(_LEVELS).float()[:, None, None]
    multiples = torch.tensor(-unit_quantiles(_LEVELS)).float()[:, None, None]
    shares = torch.tensor(_LEVEL_WEIGHTS)[:, None, None] * torch.tensor(_OUTPUT_WEIGHTS)
    masks = visible(_groups_shown(rng)).astype(np.float32)
    for batch in batches:
        features: Any = samples.features.take(batch, axis=0)
        features *= masks
        volatilities = network(torch.from_numpy(features)).exp()
        excess = torch.from_numpy(samples.losses[batch]) - multiples * volatilities
        pinball = (excess.relu() - levels * excess) * shares
        loss = (pinball * torch.from_numpy(samples.weights[batch, None])).mean()
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        schedule.step()
    return network.layers()


def _groups_shown(rng: np.random.Generator) -> Any:
    """Hide groups of features from some rows of a batch, so that one network serves all data."""

    def often(share: float) -> Any:
        return rng.random(_BATCH) < share

    ranges = often(0.7)
    shown = {"returns": often(1.0), "calendar": often(0.88), "ranges": ranges}
    shown |= {"opens": ranges & often(0.85), "volume": (ranges | often(0.2)) & often(0.85)}
    return np.column_stack([shown[name] for name in GROUPS])
