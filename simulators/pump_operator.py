"""A simulated person at a hand pump or a stack of weights, who follows the guide a little late."""

import asyncio
from collections import deque
from collections.abc import Mapping
from typing import Any

import numpy as np

from simulators.frame import Frame

_REACTION_TICKS = 5
_STROKE, _SHORT_STROKE = 0.35, 0.07
_STROKE_TIME, _RETURN_TIME = 0.7, 0.4
_VALVE, _CRACKED_VALVE = 0.4, 0.06
_WEIGHT_TIME = 2.5
_TURNING_TIME = 1.5
_PATIENCE = 0.5
"""Seconds after which a guide that has stopped updating is no longer followed."""


class Operator:
    def __init__(self, frame: Frame, rng: np.random.Generator, weight: float | None) -> None:
        self._frame = frame
        self._rng = rng
        self._weight = weight or 0.0
        self._seen: deque[Mapping[str, Any]] = deque([{"action": "hold"}], maxlen=_REACTION_TICKS)
        self._shown = 0.0
        self._valve = "push"

    def show(self, guide: Mapping[str, Any]) -> None:
        self._seen.append(guide)
        self._shown = asyncio.get_running_loop().time()

    async def work(self) -> None:
        frame = self._frame
        while True:
            guide = self._seen[0]
            action, near, valve = guide["action"], guide.get("near", False), guide.get("valve", "push")
            if asyncio.get_running_loop().time() - self._shown > _PATIENCE:
                action = "hold"
            pause = 0.1
            if action == "pump" and valve != self._valve:
                self._valve, pause = valve, _TURNING_TIME
            elif action == "pump":
                # A stroke once begun is finished, which is where the overshoot comes from.
                stroke = (_SHORT_STROKE if near else _STROKE) * self._rng.uniform(0.7, 1.3)
                frame.move(frame.target + (stroke if valve == "push" else -stroke), stroke / _STROKE_TIME)
                pause = _STROKE_TIME + _RETURN_TIME
            elif action == "release":
                speed = _CRACKED_VALVE if near else _VALVE
                frame.advance()
                frame.move(frame.eased(frame.target, speed * pause), speed)
            elif action in ("add_weight", "remove_weight"):
                change = self._weight if action == "add_weight" else -self._weight
                frame.move(max(frame.target + change, 0.0), self._weight / 0.5)
                pause = _WEIGHT_TIME
            await asyncio.sleep(pause)
