"""The tracker: one agent's estimate of one target, from its own and its neighbors' measurements."""

import math
from collections.abc import Sequence

import numpy as np

from ..arrays import Floats, Mask, square
from ..estimate import Estimate
from ..measurement import Measurement
from .exclusion import Hypotheses
from .filters import Bank, Fit
from .fix import MISFIT, find_fixes
from .model import Observations
from .sources import Sources, Stream, owners
from .timeline import EPOCH, LATEST, Arrival, Timeline
from .vote import LIFETIME, vote

SURE = 3.5  #: The bound allows for this many times a filter's RMS error.

NOTHING = 'nothing has been measured yet'
TOO_FEW = 'too few sources see the target to outvote f of them; add sources, or lower f'
AMBIGUOUS = (
    'the measurements fit more than one place, as when anchors lie along one line or in one plane; '
    "add an anchor off it, or set dimensions to 2 and give the target's height"
)
SEARCHING = 'the measurements do not agree on a place yet'


class Tracker:
    def __init__(
        self, dimensions: int = 2, f: int = 1, *, own: str = '', max_speed: float | None = None
    ) -> None:
        self._m, self._f, self._own, self._max_speed = dimensions, f, own, max_speed
        self._reset()

    def _reset(self) -> None:
        self._still = self._max_speed == 0
        self._timeline = Timeline(self._f)
        self._sources = Sources(self._m, self._f, self._own, self._still)
        self._hypotheses = Hypotheses(self._m, self._f)
        self._bank = Bank(self._m, self._max_speed)
        self._offers: dict[str, Estimate] = {}
        self._time = self._now = self._told = self._audited = -math.inf
        self._running = False
        self._rival = 0.0
        self._strikes = 0
        self._misses = np.zeros(0)
        self._heard = self._heard_then = 0
        self._drift = np.zeros(self._m)
        self.withheld = NOTHING

    def add(
        self,
        source: str,
        stamp: float,
        measurement: Measurement,
        received: float | None = None,
        device: str = '',
    ) -> None:
        self._timeline.add(
            source, device, stamp, stamp if received is None else received, measurement
        )

    def add_estimate(self, source: str, estimate: Estimate, received: float) -> None:
        self._offers[source] = estimate._replace(time=min(estimate.time, received))

    def update(self, now: float) -> Estimate | None:
        if now < self._now - LATEST:
            self._reset()
        self._now, news = now, False
        for epoch in self._timeline.release(now):
            if epoch := [one for one in epoch if self._still or one.time > self._time - 2 * LATEST]:
                self._step(epoch)
                news = True
        estimate = self._estimate() if news and not self.withheld else None
        if self.withheld in (NOTHING, TOO_FEW) or now - self._time > LIFETIME:
            self._offers = {k: v for k, v in self._offers.items() if now - v.time < LIFETIME}
            if (voted := vote(self._offers, self._f)) and voted.time > self._told + 0.01:
                estimate = voted
        if estimate is None:
            return None
        self._told = max(estimate.time, self._told + 1e-6)
        return estimate._replace(time=self._told)

    @property
    def excluded(self) -> tuple[str, ...]:
        hypotheses = self._hypotheses
        left_out = ~hypotheses.keeps[hypotheses.best] & self._sources.present
        return tuple(name for name, out in zip(self._sources.names, left_out) if out)

    @property
    def outvoted(self) -> bool:
        if self._sources.trusted is None:
            return self._own in self.excluded
        return len(self.excluded) == self._sources.present.sum() - 1 > self._f

    @property
    def clock_offsets(self) -> dict[str, float]:
        return self._timeline.offsets

    def _step(self, epoch: list[Arrival]) -> None:
        sources, hypotheses, bank = self._sources, self._hypotheses, self._bank
        time = max(self._time, epoch[-1].time)
        dt, self._time = time - self._time, time
        streams = sources.hear(epoch, time)
        self._heard += len(epoch)
        if (parents := hypotheses.arrange(sources.present, sources.trusted)) is not None:
            bank.select(parents, len(sources.names))
            self._misses = np.pad(self._misses, (0, len(sources.names) - len(self._misses)))
        if not sources.enough:
            self._running, self.withheld = False, TOO_FEW
            return
        if self._running:
            bank.predict(dt)
            self._correct(epoch, streams, dt)
        self._audit()

    def _correct(
        self, epoch: Sequence[Arrival], streams: Sequence[Stream], dt: float | None
    ) -> None:
        sources, hypotheses, bank = self._sources, self._hypotheses, self._bank
        seen = Observations(
            [one.measurement for one in epoch], bank.mean[hypotheses.best, bank.position]
        )
        source = owners(streams)
        noise = sources.noise(seen, streams)
        age = (self._time - np.array([one.time for one in epoch])) * (not self._still)
        weight = (hypotheses.keeps * sources.shares())[:, source]
        member = source[:, None] == np.arange(len(sources.names))
        biases = np.sqrt(noise)[None, :, :, None, None] * member[None, :, None, :, None]
        fit = bank.update(seen, age, noise * (1 + hypotheses.bias), weight, biases)
        if dt is None:
            return
        best = hypotheses.best
        scaled = (fit.residual[best] / np.sqrt(seen.profile + 1e-30)).tolist()
        for stream, residual, leverage in zip(streams, scaled, fit.leverage[best].tolist()):
            stream.learn(residual, leverage)
        period = np.nan_to_num([stream.period for stream in streams], nan=EPOCH)
        missed = hypotheses.observe(fit, noise, source, period, dt)[best]
        self._misses[source] = (self._misses[source] + 1) * missed
        self._time_sources(epoch, fit, noise, best)
        if sources.trusted is not None:
            apart = bank.mean[hypotheses.best, bank.position] - bank.mean[-1, bank.position]
            self._drift += -math.expm1(-dt / 1.0) * (apart - self._drift)

    def _time_sources(self, epoch: Sequence[Arrival], fit: Fit, noise: Floats, best: int) -> None:
        clocks = [self._timeline.clocks[one.source] for one in epoch]
        if all(0 <= clock.lag < 0.02 for clock in clocks):
            return
        rate = fit.direction[best] @ self._bank.mean[best, self._bank.velocity]
        variance = noise * (1 + self._hypotheses.bias)
        variance = variance * np.maximum(
            (fit.residual[best] ** 2 / variance).sum(1, keepdims=True) / 16, 1
        )
        pulls, informations = (
            (rate * fit.residual[best] / variance).sum(1),
            (rate**2 / variance).sum(1),
        )
        for clock, pull, information in zip(clocks, pulls.tolist(), informations.tolist()):
            clock.correct(pull, information)

    def _audit(self) -> None:
        sources, hypotheses, bank = self._sources, self._hypotheses, self._bank
        present = sources.present
        if (own := sources.trusted) is not None:
            mine = [
                s
                for s in sources.live
                if s.source == own and s.latest.measurement.kind == 'detection'
            ]
            if not self._running or self._misses[own] > 3:
                which = ~hypotheses.omits[:, own] | (not self._running)
                self._restart(
                    which, mine[0].latest.measurement.value, 1.0, [mine[0]], not self._running
                )
                self._misses[own] = 0
            self._rival = 0.0
            self.withheld = SEARCHING if self._misses[own] > 1 or len(mine[0].history) < 3 else ''
            return
        missing = int((self._misses[present] > 0).sum())
        lost = (
            missing > self._f
            and 2 * missing >= present.sum()
            and self._misses[present].sum() > missing
        )
        if lost:
            self.withheld = self.withheld or SEARCHING
        wait = 0.2 if self.withheld or self._strikes else 1.0 if self._rival else 2.0
        due = (
            self._heard > 1.2 * self._heard_then
            if self._still
            else self._time - self._audited >= wait
        )
        if self._running and not due:
            return
        self._audited, self._heard_then = self._time, self._heard
        arrivals, streams = self._evidence(sources.live)
        best = hypotheses.best
        origins = np.array([one.measurement.start for one in arrivals])
        guess = (
            bank.mean[best, bank.position] if self._running else np.median(origins, axis=0) + 0.1
        )
        seen = Observations([one.measurement for one in arrivals], guess)
        age = (self._time - np.array([one.time for one in arrivals])) * (not self._still)
        speed2 = square(bank.mean[best, bank.velocity]) if self._running else 0.0
        noise = (
            sources.noise(seen, streams) * (1 + hypotheses.bias) + (speed2 * age**2 / 2)[:, None]
        )
        fixes = find_fixes(seen, noise, owners(streams), guess)
        top = int(fixes.cost.argmin())
        astray = square(fixes.position[0] - guess) > MISFIT * (
            fixes.spread[0] + bank.spread()[best]
        )
        astray = astray or (
            fixes.apart(0)[top] > 0 and fixes.cost[0] > fixes.cost[top] + MISFIT / 2
        )
        anchor = top if astray or not self._running else 0
        apart = fixes.apart(anchor)
        scale = np.median(seen.distance) ** 2 if (seen.ranges | seen.bearings).any() else np.inf
        ambiguous = (apart[fixes.cost < fixes.cost[anchor] + MISFIT / 3] > 0).any() or fixes.spread[
            anchor
        ] > scale / 4
        self._rival = float(
            (apart + SURE * np.sqrt(fixes.spread))[(fixes.dissent <= self._f) & (apart > 0)].max(
                initial=0.0
            )
        )
        self._strikes = self._strikes + 1 if astray or ambiguous else 0
        if not self._running or (astray and (self.withheld or self._strikes > 1)):
            self._restart(
                np.ones(len(hypotheses.omits), bool),
                fixes.position[top],
                4 * fixes.spread[top],
                sources.live,
                True,
            )
            self.withheld = AMBIGUOUS if ambiguous else SEARCHING
        elif ambiguous and (self.withheld or self._strikes > 1):
            self.withheld = AMBIGUOUS
        elif not astray and not lost:
            self.withheld = ''

    def _evidence(self, streams: Sequence[Stream]) -> tuple[list[Arrival], list[Stream]]:
        pairs = [(one, s) for s in streams for one in (s.history if self._still else [s.latest])]
        return [one for one, _ in pairs], [stream for _, stream in pairs]

    def _restart(
        self, which: Mask, position: Floats, variance: float, streams: Sequence[Stream], feed: bool
    ) -> None:
        self._bank.restart(which, position, variance)
        self._hypotheses.reset(which)
        self._running = True
        self._drift[:] = 0
        for stream in self._sources.live:
            stream.forget()
        if feed:
            self._correct(*self._evidence(streams), None)

    def _estimate(self) -> Estimate:
        hypotheses, bank = self._hypotheses, self._bank
        best = hypotheses.best
        state = np.r_[bank.position, bank.velocity]
        covariances = bank.considering(hypotheses.bias)[:, state[:, None], state]
        mean = bank.mean[best, state]
        apart = bank.mean[:, state] - mean
        odds = np.exp((hypotheses.cost[best] - hypotheses.cost) / 2)
        covariance = covariances[best] + (apart.T * odds / odds.sum()) @ apart
        m = self._m
        omitted = hypotheses.omits.sum(axis=1)
        separation = np.sqrt(square(apart[:, :m])) * (
            1 if hypotheses.exhaustive else np.maximum(self._f + 1 - omitted, 1)
        )
        level = separation + SURE * np.sqrt(np.einsum('bii->b', covariances[:, :m, :m]))
        possible = np.isfinite(hypotheses.cost)
        counted = possible & (hypotheses.standing | ~hypotheses.standing[best])
        if self.outvoted and (own := self._sources.trusted) is not None:
            counted |= hypotheses.omits[:, own] & hypotheses.standing
        bound = max(float(level[counted].max()), self._rival)
        return Estimate(self._time, mean[:m], mean[m:], covariance, bound, self.excluded)
