"""Random numbers by purpose. Each purpose has its own stream, so scenarios share their draws."""

from __future__ import annotations

import zlib

import numpy as np


def stream_of(purpose: str, seed: int) -> np.random.Generator:
    return np.random.default_rng([seed, zlib.crc32(purpose.encode())])
