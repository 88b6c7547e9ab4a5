"""What the networks share in PyTorch."""

from collections.abc import Callable, Iterator
from typing import Any, Self

import numpy as np
import torch
from torch import Tensor, nn

from afstream.engine.dsp.layers import LANES
from fitting.storing import Weights


class Twin(nn.Module):
    """One of the engine's networks in PyTorch. Its layers have the engine's names and layout."""

    def __init__(self, sizes: dict[str, tuple[int, int]]) -> None:
        super().__init__()
        self.layers = nn.ModuleDict({name: nn.Linear(*size) for name, size in sizes.items()})

    def loaded(self, weights: Weights) -> Self:
        """Take the engine's weights, and be ready to run."""
        for name, layer in self.layers.items():
            table = torch.from_numpy(weights[name][:, : layer.out_features])
            layer.weight.data, layer.bias.data = table[:-1].T.contiguous(), table[-1].clone()
        self.eval()
        return self


def descend(
    model: nn.Module, losses: Callable[[], Iterator[Tensor]], steps: int, rate: float, decay: float
) -> None:
    """Take one step of AdamW for each loss, at a rate that rises briefly and then falls to 0."""
    optimizer = torch.optim.AdamW(model.parameters(), rate, weight_decay=decay, fused=True)
    torch.set_flush_denormal(True)
    recent = []
    for step, loss in zip(range(steps), losses(), strict=False):
        optimizer.param_groups[0]["lr"] = rate * min(20 * (step + 1) / steps, 1 - step / steps)
        optimizer.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(model.parameters(), 1.0, error_if_nonfinite=True)
        optimizer.step()
        recent.append(loss.item())
        if (step + 1) % max(steps // 5, 1) == 0:
            print(f"  step {step + 1} of {steps}: loss {np.mean(recent):.4f}", flush=True)
            recent.clear()


def convolve(x: Tensor, layer: Any, stride: int) -> Tensor:
    """The engine's `convolve`, for signals × positions × channels and a linear layer."""
    kernel = layer.weight.view(len(layer.weight), 1, -1, x.shape[2]).permute(0, 3, 1, 2)
    out = nn.functional.conv2d(x[:, None].permute(0, 3, 1, 2), kernel, layer.bias, (1, stride))
    return out.relu_().permute(0, 2, 3, 1)[:, 0]


def loss_of_sets(scores: Tensor, labels: Tensor) -> Tensor:
    """Return each row's cross-entropy, where a label has a bit for each class that is right."""
    allowed = (labels[:, None] >> torch.arange(scores.shape[1]) & 1 == 1) | (labels == 0)[:, None]
    return scores.logsumexp(1) - scores.masked_fill(~allowed, -1e4).logsumexp(1)


def weights_of(layers: Any) -> Weights:
    """Return a ModuleDict of linear layers, their outputs padded to whole SIMD vectors."""
    weights = {}
    for name, layer in layers.items():
        table = np.vstack([layer.weight.detach().numpy().T, layer.bias.detach().numpy()])
        weights[name] = np.ascontiguousarray(np.pad(table, [(0, 0), (0, -table.shape[1] % LANES)]))
    return weights
