"""The solver of Chen et al. (2022), IBD-PSO (Algorithm 2), and the two methods that the paper compares it with.

The settings are those of the paper's Table II.
"""

import numpy as np
from scipy.cluster.vq import kmeans2

from ....models.support.arrays import Bools, Floats, Ints, lengths
from .median import Median

POPULATION, GENERATIONS, PATIENCE = 50, 100, 30
PULL, THRESHOLD, INERTIA = 2.0, 0.5, (0.9, 0.4)
# The paper does not give these.
CLUSTERS, TIGHT_KM, MUTATION = 10, 300, 0.3


def site_clusters(position_km: Floats, rng: np.random.Generator) -> list[Ints]:
    """K-means, with each tight cluster merged into the widest (section VI-B)."""
    count = min(CLUSTERS, len(np.unique(position_km, axis=0)))
    _, label = kmeans2(position_km, count, minit="++", rng=rng)
    width_km = {
        each: lengths(position_km[label == each] - position_km[label == each].mean(axis=0)).mean()
        for each in set(label)
    }
    label = np.where(
        [width_km[each] < TIGHT_KM for each in label], max(width_km, key=lambda each: width_km[each]), label
    )
    return [np.flatnonzero(label == each) for each in np.unique(label)]


def _quotas(clusters: list[Ints], stations: int) -> Ints:
    """In proportion to the clusters' sizes."""
    ends = np.rint(np.cumsum([len(each) for each in clusters]) * stations / sum(map(len, clusters)))
    return np.asarray(np.diff(ends, prepend=0), np.int64)


def _fitness(problem: Median, population: Bools) -> Floats:
    return np.array([problem.mean_hops(np.flatnonzero(each)) for each in population])


def _first(priority: Floats, count: int) -> Bools:
    """In each row, the `count` highest."""
    return np.asarray(np.argsort(np.argsort(-priority, axis=1), axis=1) < count)


def particle_swarm(problem: Median, clusters: list[Ints], rng: np.random.Generator) -> Ints:
    place = np.zeros((POPULATION, len(problem.hops)), bool)
    for members, quota in zip(clusters, _quotas(clusters, problem.stations), strict=True):
        place[:, members] = _first(rng.random((POPULATION, len(members))), quota)
    velocity = rng.random((2, *place.shape)) * THRESHOLD  # the pulls towards 0 and towards 1
    own_best, own_fitness, idle = place.copy(), _fitness(problem, place), 0
    for inertia in np.linspace(*INERTIA, GENERATIONS):
        velocity *= inertia
        for guide in own_best, own_best[own_fitness.argmin()]:  # Eq. 23
            pull = np.array([place & ~guide, ~place & guide]) * PULL * rng.random(place.shape)
            velocity = np.maximum(velocity, pull).clip(0, 1)
        off, on = velocity > THRESHOLD
        place = np.where(off & on, rng.random(place.shape) < 0.5, on | (place & ~off))  # Eq. 24
        # Eq. 25: drop the sites least pulled towards 1, or add those least pulled towards 0.
        place = _first(
            np.where(place, 2 + velocity[1], -velocity[0]) + 1e-6 * rng.random(place.shape), problem.stations
        )
        fitness = _fitness(problem, place)
        idle = 0 if fitness.min() < own_fitness.min() else idle + 1
        own_best[fitness < own_fitness], own_fitness = place[fitness < own_fitness], np.minimum(fitness, own_fitness)
        if idle >= PATIENCE:
            break
    return np.flatnonzero(own_best[own_fitness.argmin()])


def genetic(problem: Median, rng: np.random.Generator) -> Ints:
    """Tournaments, children that keep what both parents have, a swap as mutation, and the best always surviving."""
    population = _first(rng.random((POPULATION, len(problem.hops))), problem.stations)
    fitness, idle = _fitness(problem, population), 0
    for _ in range(GENERATIONS):
        rivals = rng.integers(POPULATION, size=(2, 2, POPULATION))
        mother, father = population[np.where(fitness[rivals[0]] < fitness[rivals[1]], *rivals)]
        priority = 1.0 * mother + father + rng.random(population.shape)
        mutants = np.flatnonzero(rng.random(POPULATION) < MUTATION)
        priority[mutants, rng.integers(len(problem.hops), size=len(mutants))] = 9
        children = np.vstack([population[fitness.argmin()], _first(priority, problem.stations)[1:]])
        population, fitness, before = children, _fitness(problem, children), fitness.min()
        idle = 0 if fitness.min() < before else idle + 1
        if idle >= PATIENCE:
            break
    return np.flatnonzero(population[fitness.argmin()])


def greedy_by_cluster(problem: Median, clusters: list[Ints]) -> Ints:
    """Cluster by cluster, the best next sites, never going back."""
    chosen: list[int] = []
    for members, quota in zip(clusters, _quotas(clusters, problem.stations), strict=True):
        for _ in range(quota):
            chosen.append(
                min(set(members.tolist()) - set(chosen), key=lambda site: problem.mean_hops(np.array([*chosen, site])))
            )
    return np.sort(chosen)
