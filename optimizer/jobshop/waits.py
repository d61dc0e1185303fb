"""The usual waits on sampled days. Those of a job are tied by a Gaussian copula."""

import math
from collections import defaultdict

import numpy as np
from scipy.special import ndtr, ndtri

from optimizer.compiled.arrays import Floats
from optimizer.jobshop.model import Model
from optimizer.sampling import Resources, SampledDays
from scenarios.tails import quantile_beyond, score_beyond

WAITING = "waiting"
# A rank stays this far from 0 and 1, where a quantile is not finite.
MIN_TAIL = 1e-12


def sample_waits(model: Model, days: SampledDays) -> Floats:
    """Minutes by option and day. An operation has one rank, whichever machine it waits for."""
    flows, options, rng = model.shop.flows, model.options, days.rng
    if not flows.usual.any():
        return np.repeat(model.calm.waits, days.count, axis=1)
    correlation = getattr(days.randomness.settings, "wait_correlation", 0.0)
    shared, own = math.sqrt(correlation), math.sqrt(1 - correlation)
    jobs = model.operations.job
    uniforms = _inside(rng.random((days.count, model.size)))
    scores = rng.standard_normal((days.count, len(model.last_steps)))
    under_way = _under_way(model, days, uniforms)
    seen: dict[int, Floats] = {}
    for way, (_, score) in under_way.items():
        seen.setdefault(jobs[options.operation[way]], score)
    for job, score in seen.items():
        scores[:, job] = shared * score + own * scores[:, job]
    ranks = _inside(ndtr(shared * scores[:, jobs] + own * ndtri(uniforms)))
    machines = Resources(model.machine_names, options.machine)
    factors = days.draw(WAITING, len(options), machines, ranks[:, options.operation])
    for way, (factor, _) in under_way.items():
        factors[:, way] = factor
    return np.maximum(flows.usual * factors, flows.waited).T


def _under_way(
    model: Model, days: SampledDays, uniforms: Floats
) -> dict[int, tuple[Floats, Floats]]:
    """For each option whose wait has lasted some time: its factors, and their normal scores."""
    flows, found, by_refit = model.shop.flows, {}, defaultdict(list)
    for day, refit in enumerate(days.refits):
        by_refit[refit].append(day)
    for way in np.flatnonzero(flows.usual * flows.waited).tolist():
        option, least = model.options[way], float(flows.waited[way] / flows.usual[way])
        machine, drawn = model.machine_names[option.machine], uniforms[:, option.operation]
        factors, scores = found[way] = np.empty(days.count), np.empty(days.count)
        for refit, own in by_refit.items():
            distribution = days.randomness.of(WAITING, machine, refit)
            factors[own] = quantile_beyond(distribution, least, drawn[own])
            scores[own] = score_beyond(distribution, least, drawn[own])
    return found


def _inside(ranks: Floats) -> Floats:
    return np.clip(ranks, MIN_TAIL, 1 - MIN_TAIL)
