"""Sampled days for the coarse model: varied task times, repairs and usual waits.

The waits of one job are tied by a Gaussian copula.
"""

import math
from collections import defaultdict

import numpy as np
from scipy.special import ndtr, ndtri

from optimizer.compiled.arrays import Floats
from optimizer.jobshop.arrays import NONE, ShopSamples
from optimizer.jobshop.model import ShopModel
from optimizer.sampling import Resources, SampledDays, factors
from scenarios.randomness import Randomness
from scenarios.settings import Settings
from scenarios.tails import quantile_beyond, score_beyond

# The days of the search for the twin, with the nominal one. More fit noise less, and cost moves.
SEARCH_DAYS, SEARCH_DAYS_WITH_SHIFTS = 24, 48
# An overrun shift is rare and costly, so a search over a few days would leave room only for the
# overruns that it saw. Its task times therefore lie this many times as far from the nominal ones.
WIDENING = 1.4
# The share of those task times that a padded one covers. More is safer, and wastes capacity.
PADDED_QUANTILE = 0.8


def sample_days(
    model: ShopModel, settings: Settings, count: int, rng: np.random.Generator
) -> ShopSamples:
    """The nominal day and `count` sampled ones. An operation's draws hold on any machine."""
    return samples_of(model, SampledDays(Randomness(settings, model.random_tables), count, rng))


def strict_days(model: ShopModel, settings: Settings, rng: np.random.Generator) -> ShopSamples:
    """The days over which a plan is searched for a floor that keeps to the plan's order."""
    if not model.shop.terms.has_shifts:
        return sample_days(model, settings, SEARCH_DAYS - 1, rng)
    days, nominal = sample_days(model, settings, SEARCH_DAYS_WITH_SHIFTS - 1, rng), model.nominal
    wider = nominal.minutes + WIDENING * (days.minutes - nominal.minutes)
    return days._replace(minutes=np.maximum(wider, days.minutes / WIDENING))


def padded_day(model: ShopModel, days: ShopSamples) -> ShopSamples:
    """One day on which all work takes longer by the same factor, which `days` seldom pass."""
    nominal = model.nominal.minutes
    timed = nominal[:, 0] > 0
    ratios = days.minutes[timed] / nominal[timed]
    factor = max(np.quantile(ratios, PADDED_QUANTILE), ratios.mean()) if timed.any() else 1.0
    return model.nominal._replace(minutes=nominal * factor)


def samples_of(model: ShopModel, days: SampledDays) -> ShopSamples:
    """The same, for a caller that draws more for these days and so needs their refits."""
    minutes, setups = (_by_tables if days.randomness.has_tables else _by_settings)(model, days)
    drawn = map(
        np.hstack, zip(model.nominal, (minutes, setups, sample_waits(model, days)), strict=True)
    )
    return ShopSamples(*map(np.ascontiguousarray, drawn))


def _by_settings(model: ShopModel, days: SampledDays) -> tuple[Floats, Floats]:
    settings, count, rng = days.randomness.settings, days.count, days.rng
    drawn = factors(rng, settings.variability, (2, model.size, count))
    owner = model.options.operation
    minutes = model.options.duration[:, None] * drawn[0][owner]
    if settings.breaks_down:
        # Breakdowns have no memory, so those of one operation do not depend on the schedule.
        running = model.shortest[:, None] * drawn[0]
        failures = rng.poisson(running / settings.mtbf_minutes)[owner]
        failures += rng.poisson((minutes - running[owner]) / settings.mtbf_minutes)
        one_repair = rng.exponential(size=(model.size, count))[owner]
        repairs = np.where(failures > 0, one_repair + rng.gamma(np.maximum(failures - 1, 0)), 0.0)
        minutes += settings.mttr_minutes * repairs * (model.options.machine != NONE)[:, None]
    return minutes, drawn[1]


def _by_tables(model: ShopModel, days: SampledDays) -> tuple[Floats, Floats]:
    options, rng = model.options, days.rng
    machines = Resources(model.machine_names, options.machine)
    uniforms = rng.random((3, days.count, model.size))[:, :, options.operation]
    minutes = options.duration * days.draw("processing", len(options), machines, uniforms[0])
    minutes += days.repairs(minutes, machines, uniforms[1:]) * (options.machine != NONE)
    # An operation has one setup factor a day, which is that of one of its machines at random.
    choices = rng.integers(np.bincount(options.operation), size=(days.count, model.size))
    chosen = machines._replace(numbers=options.machine[model.operations.first_option + choices])
    return minutes.T, days.draw("setup", model.size, chosen).T


WAITING = "waiting"
# A rank stays this far from 0 and 1, where a quantile is not finite.
MIN_TAIL = 1e-12


def sample_waits(model: ShopModel, days: SampledDays) -> Floats:
    """Minutes by option and day. An operation has one rank, whichever machine it waits for."""
    flows, options, rng = model.shop.flows, model.options, days.rng
    if not flows.usual.any():
        return np.repeat(model.nominal.waits, days.count, axis=1)
    correlation = getattr(days.randomness.settings, "wait_correlation", 0.0)
    shared, own = math.sqrt(correlation), math.sqrt(1 - correlation)
    jobs = model.operations.job
    uniforms = _inside(rng.random((days.count, model.size)))
    scores = rng.standard_normal((days.count, jobs[-1] + 1))
    under_way = _under_way(model, days, uniforms)
    seen: dict[int, Floats] = {}
    for option_index, (_, score) in under_way.items():
        seen.setdefault(jobs[options.operation[option_index]], score)
    for job, score in seen.items():
        scores[:, job] = shared * score + own * scores[:, job]
    ranks = _inside(ndtr(shared * scores[:, jobs] + own * ndtri(uniforms)))
    machines = Resources(model.machine_names, options.machine)
    factors = days.draw(WAITING, len(options), machines, ranks[:, options.operation])
    for option_index, (factor, _) in under_way.items():
        factors[:, option_index] = factor
    return np.maximum(flows.usual * factors, flows.waited).T


def _under_way(
    model: ShopModel, days: SampledDays, uniforms: Floats
) -> dict[int, tuple[Floats, Floats]]:
    """For each option whose wait has lasted some time: its factors, and their normal scores."""
    flows, found, by_refit = model.shop.flows, {}, defaultdict(list)
    for day, refit in enumerate(days.refits):
        by_refit[refit].append(day)
    for option_index in np.flatnonzero(flows.usual * flows.waited).tolist():
        option, least = (
            model.options[option_index],
            float(flows.waited[option_index] / flows.usual[option_index]),
        )
        machine, drawn = model.machine_names[option.machine], uniforms[:, option.operation]
        factors, scores = found[option_index] = np.empty(days.count), np.empty(days.count)
        for refit, own in by_refit.items():
            distribution = days.randomness.of(WAITING, machine, refit)
            factors[own] = quantile_beyond(distribution, least, drawn[own])
            scores[own] = score_beyond(distribution, least, drawn[own])
    return found


def _inside(ranks: Floats) -> Floats:
    return np.clip(ranks, MIN_TAIL, 1 - MIN_TAIL)
