import itertools
import math

import numpy as np
import pytest
import rainflow
from hypothesis import given, settings
from hypothesis import strategies as st

from fqi_battery import api
from fqi_battery.fleet import agent
from fqi_battery.fleet.baselines import Greedy, Proportional
from fqi_battery.fleet.joint_actions import DISCOUNT
from fqi_battery.fleet.policy import SPLITTERS
from fqi_battery.fleet.signals import TOY_REQUESTS, TOY_TRANSITIONS, toy_requests
from fqi_battery.fleet.splitter import TooLargeError, play
from fqi_battery.fleet.system import Fleet
from fqi_battery.fleet.tabular import Tabular

batteries = st.tuples(st.integers(1, 12), st.integers(1, 4), st.integers(1, 4))
signals = st.lists(st.integers(-14, 14), min_size=2, max_size=60).map(np.array)


def fleet_of(*rows):
    return Fleet.of_columns(*np.array(rows).T)


@pytest.fixture(scope="module", autouse=True)
def short_search():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(agent, "GENERATIONS", 1)
        yield


@pytest.mark.parametrize("name", SPLITTERS)
@settings(max_examples=40)
@given(rows=st.lists(batteries, min_size=1, max_size=3), seen=signals, requests=signals)
def test_splits_are_feasible_and_exact_and_wear_is_rainflows(name, rows, seen, requests):
    fleet, (capacity, charge, discharge) = fleet_of(*rows), np.array(rows).T
    rollout = play(fleet, SPLITTERS[name].train(fleet, seen, 200, 0), requests)
    assert list(rollout.levels[0]) == list(capacity // 2)
    before = rollout.levels[:-1]
    low, high = -np.minimum(charge, capacity - before), np.minimum(discharge, before)
    assert ((low <= rollout.actions) & (rollout.actions <= high)).all()
    assert np.array_equal(rollout.actions.sum(1), np.clip(requests, low.sum(1), high.sum(1)))
    assert np.array_equal(rollout.unmet, np.abs(requests - rollout.actions.sum(1)))
    for levels, size, wear in zip(rollout.levels.T, capacity, rollout.wear(fleet), strict=True):
        cycles = [(depth / size, n) for depth, n in rainflow.count_cycles(levels) if depth]
        assert wear == pytest.approx(sum(n / (1.4e5 * d**-0.501 - 1.23e5) for d, n in cycles))


def after_move(stack, action):
    """The paper's list of switching points, and its reward, written without our kernels."""
    level, turn = stack[-1], stack[-2] if len(stack) > 1 else stack[-1]
    if not action:
        return stack, 0, 0
    goes_on = (turn - level) * action > 0
    depth, points = abs(turn - level) * goes_on, [*stack[: len(stack) - goes_on], level - action]
    while len(points) > 2 and abs(points[-1] - points[-2]) >= abs(points[-2] - points[-3]):
        points = points[1:] if len(points) == 3 else points[:-3] + points[-1:]
    return tuple(points), depth, depth + abs(action)


def choices(rows, stacks, request):
    """Each feasible joint action, with its reward and the stacks after it."""
    ranges = [
        range(-min(charge, size - stack[-1]), min(discharge, stack[-1]) + 1)
        for (size, charge, discharge), stack in zip(rows, stacks, strict=True)
    ]
    total = min(max(request, sum(r[0] for r in ranges)), sum(r[-1] for r in ranges))
    found = {}
    for actions in filter(lambda one: sum(one) == total, itertools.product(*ranges)):
        moves = list(map(after_move, stacks, actions))
        reward = sum(
            4.5e-3 * (math.exp(1.3 * start / row[0]) - math.exp(1.3 * end / row[0]))
            for row, (_, start, end) in zip(rows, moves, strict=True)
        )
        found[actions] = reward, tuple(move[0] for move in moves)
    return found


def visited(rows, splitter, requests):
    """The stacks, the request and the joint action of each step."""
    stacks = tuple((row[0] // 2,) for row in rows)
    rollout = play(fleet_of(*rows), splitter, requests)
    for request, actions in zip(
        requests.tolist(), map(tuple, rollout.actions.tolist()), strict=True
    ):
        yield stacks, request, actions
        stacks = choices(rows, stacks, request)[actions][1]


@settings(max_examples=30)
@given(rows=st.lists(batteries, min_size=1, max_size=3), requests=signals)
def test_greedy_takes_the_best_of_all_joint_actions(rows, requests):
    for stacks, request, actions in visited(rows, Greedy(fleet_of(*rows)), requests):
        rewards = {one: reward for one, (reward, _) in choices(rows, stacks, request).items()}
        assert rewards[actions] == pytest.approx(max(rewards.values()))


def test_tabular_reaches_the_optimum_of_value_iteration():
    rows, levels = [(2, 1, 1), (2, 2, 2)], (-2, -1, 1, 2)
    options, waiting = {}, [((1,), (1,))]
    while waiting:
        stacks = waiting.pop()
        if (stacks, levels[0]) not in options:
            options |= {(stacks, r): choices(rows, stacks, r) for r in levels}
            waiting += [after for r in levels for _, after in options[stacks, r].values()]
    value = {stacks: 0.0 for stacks, _ in options}
    for _ in range(200):
        q = {
            key: {one: reward + DISCOUNT * value[after] for one, (reward, after) in found.items()}
            for key, found in options.items()
        }
        value = {stacks: np.mean([max(q[stacks, r].values()) for r in levels]) for stacks in value}

    def regret(splitter):
        steps = list(visited(rows, splitter, requests[:2000]))[50:]
        return max(max(q[s, r].values()) - q[s, r][actions] for s, r, actions in steps)

    requests, fleet = np.random.default_rng(0).choice(levels, 2_000_000), fleet_of(*rows)
    scale = -np.mean(list(value.values()))
    assert regret(Tabular.train(fleet, requests, len(requests), 0)) < 0.002 * scale
    assert regret(Proportional(fleet)) > 0.01 * scale


def test_proportional_splits_by_capacity():
    fleet = fleet_of((100, 9, 9), (200, 9, 9), (300, 9, 2))
    actions = play(fleet, Proportional(fleet), np.array([-6, 3, 20])).actions
    assert list(actions[0]) == [-1, -2, -3]
    assert list(actions[2]) == [9, 9, 2]


def test_agent_wears_far_less_than_proportional_and_tracks_as_well():
    fleet = fleet_of(*[(size, 8, 8) for size in range(500, 2001, 50)])
    waves = [np.arange(3000) / pace for pace in (7, 9)]
    seen, later = (np.rint(60 * (np.sin(x) + np.sin(x / 3.3))).astype(int) for x in waves)
    ours, theirs = (
        play(fleet, SPLITTERS[name].train(fleet, seen, 3000, 0), later)
        for name in ("Agent", "Proportional")
    )
    assert ours.wear(fleet).sum() < 0.6 * theirs.wear(fleet).sum()
    assert ours.unmet_share <= theirs.unmet_share


def test_the_toy_signal_follows_its_matrix():
    states = np.argmax(toy_requests(50_000, np.random.default_rng(0))[:, None] == TOY_REQUESTS, 1)
    counts = np.bincount(4 * states[:-1] + states[1:]).reshape(4, 4)
    assert counts / counts.sum(1, keepdims=True) == pytest.approx(TOY_TRANSITIONS, abs=0.02)


@pytest.mark.parametrize("name", ["Tabular", "ELM"])
def test_a_learner_that_lists_joint_actions_refuses_a_large_fleet(name):
    with pytest.raises(TooLargeError, match="two or three"):
        SPLITTERS[name].train(fleet_of(*[(2000, 9, 9)] * 500), np.array([1, -1]), 10, 0)


@pytest.mark.parametrize("name", SPLITTERS)
def test_a_loaded_policy_steps_as_the_trained_one_played(name, tmp_path):
    fleet, requests = fleet_of((9, 2, 2), (14, 3, 4)), toy_requests(300, np.random.default_rng(1))
    splitter, file = SPLITTERS[name].train(fleet, requests, 2000, 0), tmp_path / "policy"
    api.FleetPolicy(name, fleet, splitter).save(file)
    loaded, rollout = api.FleetPolicy.load(file), play(fleet, splitter, requests)
    assert np.array_equal([loaded.step(request) for request in requests], rollout.actions)
    assert (loaded.name, list(loaded.levels)) == (name, list(rollout.levels[-1]))
    loaded.reset([9, 0])
    assert list(loaded.step(10**30)) == [2, 0]
    for misuse in (lambda: loaded.step(0.5), lambda: loaded.reset([10, 0])):
        with pytest.raises(api.InputError, match="whole number"):
            misuse()
    for damaged in (file.read_bytes()[:-1] + b"?", b"nonsense"):
        file.write_bytes(damaged)
        with pytest.raises(api.InputError, match="policy is damaged"):
            api.FleetPolicy.load(file)
