"""A(σ, x, a): what an action earns in a step, and adds to W, from the state of charge σ.

It is a linear model plus trees, and both are fitted to logged transitions. Trees alone are flat
over the small change in σ that one action makes, so σ enters through the linear model only. The
trees correct what the action earns per unit of that change. Energy and money are per kWh of rated
capacity.
"""

import json
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import xgboost

from fqi_battery.policies.planning.backup import integrate
from fqi_battery.policies.planning.stage_cost import KNOTS, interpolate
from fqi_battery.runtime.compiled import Floats, Record, Records, inner_kernel, kernel
from fqi_battery.simulation.meter import ACTIONS, action_kw, usable_range
from fqi_battery.simulation.step import followed_kw, net_load_kw
from fqi_battery.sites.plant import Plant
from fqi_battery.storage.contents import check_array
from fqi_battery.trees.boosters import booster_bytes, booster_from
from fqi_battery.trees.checks import check_trees

CHOICES = ACTIONS + 1
"""The discrete actions, and then the power that follows the net load and any regulation signal."""
_WORLD = ("net", "signal", "buy", "sell", "warmth")
STEP = np.dtype([*((name, "f4") for name in _WORLD), ("requests", "f4", CHOICES)])
"""What A knows of a step. `net` and `signal` are the energy that the net load and the regulation
signal call for, and `requests` is the energy that each choice asks to charge. `warmth` is the
ambient temperature in tens of kelvin above 25 °C."""
STATE_TERMS, MOVE_TERMS = 4, 12
TERMS = STATE_TERMS + 2 * MOVE_TERMS
"""Charging and discharging each have their own coefficients."""
_GAINS = STATE_TERMS + np.array([[0, 1], [MOVE_TERMS, MOVE_TERMS + 1]])
"""For each direction, the two terms that are made of W."""
TREES, TREE_FEATURES = 8, 3 + len(_WORLD)
_BINS, _RIDGE = 64, 1e-6
_PARAMETERS = {"max_depth": 4, "max_bin": _BINS, "eta": 0.4, "lambda": 100, "base_score": 0.0}


class SocRange(NamedTuple):
    """W's knots lie evenly over this range."""

    low: float
    high: float


class Situations(NamedTuple):
    """For each of some steps: the world, W's slopes, and the trees' output for each choice."""

    steps: Records
    slopes: Floats
    corrections: Floats
    coefficients: Floats
    socs: SocRange


class Moves(NamedTuple):
    """The logged moves, as the regression takes them. Its target is `rewards + gains`."""

    steps: Records
    requests: Floats
    terms: Floats
    sizes: Floats
    """How far each request would move the SoC."""
    weights: Floats
    rewards: Floats
    gains: Floats
    """W at the logged next SoC, less W now."""


@dataclass(frozen=True, eq=False)
class Advantage:
    coefficients: Floats
    booster: xgboost.Booster

    @classmethod
    def fit(cls, moves: Moves, last: Self | None, rate: float) -> Self:
        """The coefficients move from the `last` ones towards the new fit by this `rate`.

        The terms that are made of W fit the gains, and the others the rewards. In a joint fit they
        can stand in for each other, and the iteration then diverges as W changes.
        """
        steps, requests, terms, sizes, weights, rewards, gains = moves
        typical = sizes.mean() or 1.0
        # The noise in a target grows with the size of its move, so large moves weigh less.
        precision = weights / (sizes + 0.2 * typical)
        of_w, coefficients = np.isin(np.arange(TERMS), _GAINS), np.zeros(TERMS)
        coefficients[_GAINS[:, 0]] = 1.0
        coefficients[of_w] += _solve(terms[:, of_w], gains - terms @ coefficients, precision)
        coefficients[~of_w] = _solve(terms[:, ~of_w], rewards, precision)
        if last:
            coefficients = rate * coefficients + (1 - rate) * last.coefficients
        rows = xgboost.QuantileDMatrix(
            _tree_features(steps, requests[:, None]),
            (rewards + gains - terms @ coefficients) / np.maximum(sizes, 1e-3 * typical),
            weight=weights / weights.mean() * sizes / typical + 1e-9,
            max_bin=_BINS,
        )
        return cls(coefficients, xgboost.train(_PARAMETERS, rows, TREES))

    @classmethod
    def from_file(cls, content: bytes) -> Self:
        booster = booster_from(content)
        return cls(np.array(json.loads(booster.attr("coefficients") or ""), float), booster)

    def file(self) -> bytes:
        """XGBoost's own file, which carries the linear model as an attribute."""
        self.booster.set_attr(coefficients=json.dumps(self.coefficients.tolist()))
        return booster_bytes(self.booster)

    @property
    def stable_step(self) -> float:
        """How far W may move towards its targets at once. If the SoC moves further than it is
        asked to, A extrapolates W, and a whole step would amplify W's errors.
        """
        return 1 / max(self.coefficients[_GAINS[:, 0]].max(), 1.0)

    def at(self, steps: Records, slopes: Floats, socs: SocRange) -> Situations:
        corrections = self.booster.inplace_predict(_tree_features(steps, steps["requests"]))
        return Situations(steps, slopes, corrections.reshape(-1, CHOICES), self.coefficients, socs)


def check_file(content: bytes) -> None:
    check_trees(content, TREE_FEATURES)
    check_array("coefficients", Advantage.from_file(content).coefficients, "f8", (TERMS,))


def _solve(terms: Floats, targets: Floats, weights: Floats) -> Floats:
    """Weighted least squares. A term that is always 0 gets the coefficient 0."""
    weighted = terms * weights[:, None]
    gram = weighted.T @ terms
    return np.linalg.solve(gram + np.diag(_RIDGE * np.diag(gram) + 1e-30), weighted.T @ targets)


def _tree_features(steps: Records, requests: Floats) -> Floats:
    """A row for each step and each of its requests."""
    x = np.empty((*requests.shape, TREE_FEATURES), np.float32)
    x[..., 0] = requests
    x[..., 1] = requests + steps["net"][:, None]
    x[..., 2] = requests + steps["signal"][:, None]
    for column, name in enumerate(_WORLD, 3):
        x[..., column] = steps[name][:, None]
    return x.reshape(-1, TREE_FEATURES)


@inner_kernel
def choice_kw(choice: int, now: Record, plant: Plant) -> float:
    """The power that a choice asks for, given a step's `INPUTS`."""
    net_kw = followed_kw(now.load_kw, now.pv_kw, plant)
    if choice < ACTIONS:
        return action_kw(choice, net_kw, plant.pack, plant.grid)
    return net_kw + now.fr_signal * plant.contract.capacity_kw


@kernel
def describe_steps(plant: Plant, inputs: Records) -> Records:
    """Make a `STEP` of each of a site's inputs. No request passes a power or grid limit."""
    steps, per_kw = np.empty(len(inputs), STEP), plant.step_hours / plant.pack.rated_kwh
    for row, now in enumerate(inputs):
        step, net_kw = steps[row], net_load_kw(now.load_kw, now.pv_kw, plant)
        step.net = followed_kw(now.load_kw, now.pv_kw, plant) * per_kw
        step.signal = now.fr_signal * plant.contract.capacity_kw * per_kw
        step.buy, step.sell, step.warmth = now.buy, now.sell, (now.ambient_c - 25) / 10
        low, high = usable_range(net_kw, now.pv_kw, now.sell, plant.pack, plant.grid)
        for choice in range(CHOICES):
            step.requests[choice] = -min(max(choice_kw(choice, now, plant), low), high) * per_kw
    return steps


@inner_kernel
def _value(knot_values: Floats, soc: float, socs: SocRange) -> float:
    return interpolate(knot_values, (soc - socs.low) * ((KNOTS - 1) / (socs.high - socs.low)))


@inner_kernel
def fill_knots(slopes: Floats, socs: SocRange, knot_values: Floats) -> None:
    integrate(slopes, 0.0, (socs.high - socs.low) / (KNOTS - 1), knot_values)


@inner_kernel
def _move(request: float, soc: float, socs: SocRange) -> float:
    """The part of a request that fits into the range."""
    return min(max(request, min(socs.low - soc, 0.0)), max(socs.high - soc, 0.0))


@inner_kernel
def _state_terms(step: Record, soc: float) -> tuple[float, ...]:
    return 1.0, soc, 1.0 * step.warmth, soc * step.warmth


@inner_kernel
def _move_terms(
    step: Record, soc: float, move: float, is_cut: bool, gain: float
) -> tuple[float, ...]:
    """`gain` is W at the SoC that was asked for, less W now. `is_cut` says that a request did not
    fit. No term has a given coefficient: losses, fading and wear are all learned.
    """
    bought = step.buy * (max(step.net + move, 0.0) - max(step.net, 0.0))
    sold = step.sell * (min(step.net + move, 0.0) - min(step.net, 0.0))
    size, middle = abs(move), soc + move / 2
    return (
        gain,
        gain * is_cut,
        bought,
        sold,
        abs(step.signal + move) - abs(step.signal),
        size,
        size * middle,
        size * middle * middle,
        size * step.warmth,
        np.sqrt(size),
        (bought + sold) * is_cut,
        size * is_cut,
    )


@kernel
def linear_terms(
    steps: Records, slopes: Floats, socs: SocRange, soc: Floats, requests: Floats
) -> tuple[Floats, Floats]:
    """The linear model's inputs for each transition, and the size of the move that it asked for."""
    terms, sizes = np.zeros((len(steps), TERMS)), np.empty(len(steps))
    knot_values = np.empty(KNOTS)
    for row, step in enumerate(steps):
        fill_knots(slopes[row], socs, knot_values)
        now, request = np.float64(soc[row]), requests[row]
        move = _move(request, now, socs)
        gain = _value(knot_values, now + move, socs) - _value(knot_values, now, socs)
        for index, term in enumerate(_state_terms(step, now)):
            terms[row, index] = term
        for index, term in enumerate(_move_terms(step, now, move, move != request, gain)):
            terms[row, STATE_TERMS + MOVE_TERMS * (move > 0.0) + index] = term
        sizes[row] = abs(move)
    return terms, sizes


@kernel
def values_at(slopes: Floats, socs: SocRange, soc: Floats) -> Floats:
    """W at a SoC for each row of slopes, less W at the lowest SoC."""
    values, knot_values = np.empty(len(soc)), np.empty(KNOTS)
    for row in range(len(soc)):
        fill_knots(slopes[row], socs, knot_values)
        values[row] = _value(knot_values, soc[row], socs)
    return values


@inner_kernel
def best_choice(seen: Situations, row: int, knot_values: Floats, soc: float) -> tuple[int, float]:
    """The choice with the highest Q = A + W, and that Q."""
    step, socs, coefficients = seen.steps[row], seen.socs, seen.coefficients
    value = _value(knot_values, soc, socs)
    chosen, best, previous = 0, -np.inf, np.nan
    for choice in range(CHOICES):
        request = step.requests[choice]
        move = _move(request, soc, socs)
        if move == previous:
            continue
        previous = move
        gain = _value(knot_values, soc + move, socs) - value
        terms = _move_terms(step, soc, move, move != request, gain)
        first = np.uint64(STATE_TERMS + MOVE_TERMS * (move > 0.0))
        advantage = abs(move) * seen.corrections[row, choice]
        for index in range(MOVE_TERMS):
            advantage += coefficients[first + np.uint64(index)] * terms[index]
        if advantage > best:
            chosen, best = choice, advantage
    for index, term in enumerate(_state_terms(step, soc)):
        best += coefficients[index] * term
    return chosen, value + best


@kernel
def best_slopes(seen: Situations) -> Floats:
    """For each step, the slopes of max Q between the knots."""
    slopes, knot_values = np.empty_like(seen.slopes), np.empty(KNOTS)
    low, spacing = seen.socs.low, (seen.socs.high - seen.socs.low) / (KNOTS - 1)
    for row in range(len(slopes)):
        fill_knots(seen.slopes[row], seen.socs, knot_values)
        below = 0.0
        for knot in range(KNOTS):
            above = best_choice(seen, row, knot_values, low + knot * spacing)[1]
            if knot:
                slopes[row, knot - 1] = (above - below) / spacing
            below = above
    return slopes
