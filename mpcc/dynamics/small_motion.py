"""Small motion about an attitude that turns with the orbit: M θ̈ + (G + α) θ̇ + K θ = L.

θ is yaw, roll and pitch, about the orbit axes: zenith, along track and the orbit normal (LVLH).
G and K vary round the orbit. Time is in units of 1/n, so M, G, K and L are all in kg m².
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np

from mpcc.dynamics.history import History
from mpcc.mass.tensors import NOISE
from mpcc.model.dynamics import Region
from mpcc.model.frozen import Floats
from mpcc.model.mission import Mode
from mpcc.model.vectors import cross, dot

YAW, ROLL, PITCH = range(3)
REGIONS: tuple[Region, ...] = get_args(Region)  # from best to worst
HARMONICS = 6  # of the orbit rate; the response falls with their square
_MOST_SUBSTEPS = 16  # between two samples, each of a radian of the fastest libration


def open_axis(mode: Mode) -> int | None:
    """The orbit axis about which a mode with only `point` leaves the turn open."""
    if mode.point is None or mode.then:
        return None
    return {"along_track": ROLL, "orbit_normal": PITCH}.get(str(mode.point.at), YAW)


def in_orbit_axes(history: History, vectors: Floats) -> Floats:
    """Of (3, ...) vectors in body axes."""
    up, normal = history.towards("zenith"), history.towards("orbit_normal")
    return np.array([dot(axis, vectors) for axis in (up, cross(normal, up), normal)])


def orbit_mean(shares: Floats, values: Floats) -> Floats:
    """Of (cases, samples, ...) values."""
    mean: Floats = np.einsum("ps,ps...->p...", shares, values)
    return mean


def floquet_growth(steps: Floats) -> Floats:
    """The logarithm of the largest Floquet multiplier: by how much free motion grows an orbit."""
    transition, scale = np.eye(6), np.zeros(steps.shape[1])
    for step in steps:
        transition = step @ transition
        size = np.abs(transition).max(axis=(1, 2))  # taken out, or divergence would overflow
        transition, scale = transition / size[:, None, None], scale + np.log(size)
    growth: Floats = scale + np.log(np.abs(np.linalg.eigvals(transition)).max(axis=1))
    return growth


@dataclass(frozen=True, eq=False)
class SmallMotion:
    """Many cases at once, each over one orbit with both its ends."""

    time: Floats  # (cases, samples)
    shares: Floats  # of the orbit, that each sample stands for
    inertia: Floats  # (cases, 3, 3)
    gyroscopic: Floats  # (cases, samples, 3, 3)
    stiffness: Floats

    def mean(self, values: Floats) -> Floats:
        return orbit_mean(self.shares, values)

    def released(self, axis: int | None) -> "SmallMotion":
        """With a turn about this axis left to rest where it will: it drives nothing, nor grows."""
        if axis is None:
            return self
        own = self.mean(self.stiffness[..., axis, axis])
        stiffness = self.stiffness.copy()
        stiffness[..., axis, :] = stiffness[..., axis] = 0.0
        stiffness[..., axis, axis] = np.maximum(own, NOISE * self.inertia[:, axis, axis])[:, None]
        return replace(self, stiffness=stiffness)

    def _slopes(self, gyroscopic: Floats, stiffness: Floats) -> Floats:
        """(cases, samples, 6, 6): from the angles and their rates to the rates of both."""
        slopes = np.zeros((*stiffness.shape[:2], 6, 6))
        slopes[..., :3, 3:] = np.eye(3)
        forces = np.concatenate([stiffness, gyroscopic], axis=-1)
        slopes[..., 3:, :] = -np.linalg.inv(self.inertia)[:, None] @ forces
        return slopes

    def frequencies(self) -> Floats:
        """(cases, 3) in orbit rates, under the mean stiffness: pitch, then slow and fast."""
        means = (self.mean(each)[:, None] for each in (self.gyroscopic, self.stiffness))
        roots, shapes = np.linalg.eig(self._slopes(*means)[:, 0])
        energy = np.abs(shapes[:, :3]) ** 2 * np.einsum("pii->pi", self.inertia)[..., None]
        rising = np.argsort(roots.imag)[:, 3:]
        pitching = np.take_along_axis(energy[:, PITCH] / energy.sum(axis=1), rising, 1)
        order = np.argsort(pitching < pitching.max(axis=1, keepdims=True), kind="stable")
        found: Floats = np.take_along_axis(roots.imag, np.take_along_axis(rising, order, 1), 1)
        return found

    def steps(self, damping: Floats) -> Floats:
        """(samples − 1, cases, 6, 6): what takes free angles and rates on to the next sample.

        `damping` is each case's α over n. They are Padé's (2, 2), which add no growth or decay of
        their own.
        """
        resisting = self.gyroscopic + damping[:, None, None, None] * np.eye(3)
        slopes = self._slopes(resisting, self.stiffness)
        fastest = np.sqrt(np.abs(np.einsum("psii->psi", slopes[..., 3:, :3])).max(axis=-1))
        slopes, spans = slopes.swapaxes(0, 1), np.diff(self.time).T
        counts = np.ceil(1e-9 + (fastest.T[:-1] * spans).max(axis=1)).clip(max=_MOST_SUBSTEPS)
        steps = np.tile(np.eye(6), (*spans.shape, 1, 1))
        for substep in range(int(counts.max())):
            at = np.flatnonzero(counts > substep)
            count = counts[at, None, None, None]
            middle = slopes[at] + (substep + 0.5) / count * (slopes[at + 1] - slopes[at])
            half = middle * spans[at, :, None, None] / (2 * count)
            even = np.eye(6) + half @ half / 3
            steps[at] = np.linalg.solve(even - half, (even + half) @ steps[at])
        return steps

    def divergence(self) -> Floats:
        """The logarithm by which an angle runs away in the stretch where its stiffness is lost."""
        squared = (
            np.einsum("psii->psi", self.stiffness) / np.einsum("pii->pi", self.inertia)[:, None]
        )
        most: Floats = self.mean(np.sqrt(np.maximum(-squared, 0.0))).max(axis=1) * self.time[:, -1]
        return most

    def compliance(self, damping: float) -> Callable[[Floats], tuple[Floats, Floats]]:
        """From a (3, terms, cases, samples) torque to the mean angles and the libration.

        By harmonic balance, in which a stiffness that varies couples the harmonics.
        """
        cases, samples = self.time.shape
        rates = 2 * np.pi / self.time[:, -1:, None] * np.arange(1, HARMONICS + 1)
        cosine, sine = np.cos(rates * self.time[..., None]), np.sin(rates * self.time[..., None])
        one = np.ones((cases, samples, 1))
        waves = np.concatenate([one, cosine, sine], axis=-1)
        slopes = np.concatenate([0 * one, -rates * sine, rates * cosine], axis=-1)
        bends = np.concatenate([0 * one, -(rates**2) * cosine, -(rates**2) * sine], axis=-1)
        # A trace of damping keeps an exact resonance finite, and still far beyond any limit.
        resisting = self.gyroscopic + (damping + NOISE * self.inertia.max()) * np.eye(3)
        inertia = np.broadcast_to(self.inertia[:, None], resisting.shape)
        factors = np.stack([self.stiffness, resisting, inertia], -1).reshape(cases, samples, 9, 3)
        needed = factors @ np.stack([waves, slopes, bends], axis=2)
        project, size = (waves * self.shares[..., None]).mT, 3 * waves.shape[-1]
        balance = (project @ needed.reshape(cases, samples, -1)).reshape(cases, size, size)

        def response(torque: Floats) -> tuple[Floats, Floats]:
            given = project @ torque.transpose(2, 3, 0, 1).reshape(cases, samples, -1)
            amplitudes = np.linalg.solve(balance, given.reshape(cases, size, -1))
            amplitudes = amplitudes.reshape(cases, 3, size // 3, -1).transpose(1, 0, 3, 2)
            libration = amplitudes[..., 1:] @ waves[..., 1:].mT
            return amplitudes[..., :1].swapaxes(1, 2), libration.swapaxes(1, 2)

        return response
