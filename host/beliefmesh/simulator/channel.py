"""Who hears whom, how strongly and how often, leaving collisions aside."""

import bisect
import math
import random
from statistics import NormalDist

import numpy as np

from beliefmesh.plan import Plan
from beliefmesh.simulator.outages import Bursts, Jams
from beliefmesh.sites.measured import RECEIVER
from beliefmesh.sites.site import Reception, Site

# Log-distance path loss with log-normal shadowing, as is usual indoors. The site's range is where
# the mean signal is 6 dB above what a receiver needs, so some of the longest links are poor.
_PATH_LOSS_EXPONENT = 3.0
_SENSITIVITY_DBM = RECEIVER.mean
_AT_RANGE_DBM = _SENSITIVITY_DBM + 6.0
_STRONGEST_DBM = -20.0
_SHADOWING_DB = 4.0
_ONE_WAY_DB = 0.8  # of each direction alone; the two then differ about as in the Grenoble trace
_FRAME_NOISE_DB = RECEIVER.stdev
_NOISE_SAMPLES = 1024


class Channel:
    def __init__(self, plan: Plan) -> None:
        scenario, site = plan.scenario, plan.site
        self.loss, self.burst = scenario.loss, scenario.burst
        """Either may be changed in mid-run."""
        self.jams = Jams(site.instance.index)
        for jam in scenario.jams:
            self.jams.add(jam)
        self._seed = scenario.seed
        self._bursts: list[Bursts] = []
        self._bursts_are_for: tuple[float, float] | None = None
        self._random = random.Random(f"channel {scenario.seed}").random
        self._speed = scenario.play_trace
        self._samples = site.trace.samples if site.trace and self._speed else {}
        noise = NormalDist(0, _FRAME_NOISE_DB)
        self._noise = [noise.inv_cdf((i + 0.5) / _NOISE_SAMPLES) for i in range(_NOISE_SAMPLES)]
        self._heard: list[dict[int, Reception]] = [{} for _ in plan.names]
        self.listeners: list[list[int]] = [[] for _ in plan.names]
        """For each sender, the nodes that its frames can reach, or at least disturb."""
        means = site.trace.mean if site.trace else _modelled(site, plan.measured, scenario.seed)
        for (sender, receiver), reception in sorted(means.items()):
            self.set(sender, receiver, reception)

    def set(self, sender: int, receiver: int, reception: Reception) -> None:
        """Change one direction of a link from now on."""
        if receiver not in self._heard[sender]:
            self.listeners[sender].append(receiver)
        self._heard[sender][receiver] = reception

    def hear(self, sender: int, receiver: int, at_s: float) -> int | None:
        """The RSSI of one frame, or None if it is lost."""
        reception = self._heard[sender][receiver]
        if self._speed and (samples := self._samples.get((sender, receiver))):
            latest = bisect.bisect_right(samples, at_s * self._speed, key=lambda sample: sample[0])
            reception = samples[max(latest - 1, 0)][1]
        loss = self.loss
        if loss and self.burst:
            loss = self._bursts_at(at_s, self.burst)[receiver].cover(at_s)
        if self._random() >= reception.delivery * (1 - loss):
            return None
        if self.jams.cut(sender, receiver, at_s):
            return None
        return round(reception.rssi + self._noise[int(self._random() * _NOISE_SAMPLES)])

    def _bursts_at(self, at_s: float, mean_s: float) -> list[Bursts]:
        """Each receiver's, drawn anew from now on if their share or length has been changed."""
        if self._bursts_are_for != (self.loss, mean_s):
            start_s = at_s if self._bursts else 0.0
            self._bursts_are_for = self.loss, mean_s
            self._bursts = [
                Bursts(self.loss, mean_s, start_s, f"bursts {self._seed} {node} {start_s}")
                for node in range(len(self._heard))
            ]
        return self._bursts

    def truth(self) -> dict[tuple[int, int], Reception]:
        """The mean of each direction, after the extra loss. Jams are left out."""
        return {
            (sender, receiver): Reception(reception.rssi, reception.delivery * (1 - self.loss))
            for sender, heard in enumerate(self._heard)
            for receiver, reception in heard.items()
        }


def _modelled(site: Site, fading: bool, seed: int) -> dict[tuple[int, int], Reception]:
    """Without `fading`, every link works: a site that gives its weights says that they do."""
    normal = random.Random(f"shadowing {seed}").gauss
    receptions = {}
    for (a, b), share in zip(site.instance.edges.tolist(), _shares_of_range(site), strict=True):
        mean = _AT_RANGE_DBM - 10 * _PATH_LOSS_EXPONENT * math.log10(max(share, 1e-9))
        mean += normal(0, _SHADOWING_DB)
        for pair in ((a, b), (b, a)):
            rssi = min(mean + normal(0, _ONE_WAY_DB), _STRONGEST_DBM)
            receptions[pair] = Reception(rssi, RECEIVER.cdf(rssi) if fading else 1.0)
    return receptions


def _shares_of_range(site: Site) -> list[float]:
    """Each link's length over the range. Without positions, weights and costs stand for d⁻², d²."""
    instance = site.instance
    if site.positions is not None and site.radius:
        ends = site.positions[instance.edges]
        lengths = np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1)
        return [float(length) / site.radius for length in lengths]
    if instance.weights is not None:
        lightest = instance.weights[instance.weights > 0].min(initial=np.inf)
        return [math.sqrt(lightest / weight) if weight else 1.0 for weight in instance.weights]
    costs = instance.costs if instance.costs is not None else np.ones(len(instance.edges))
    dearest = costs.max(initial=0.0)
    return [math.sqrt(cost / dearest) if dearest else 1.0 for cost in costs]
