"""A difference that has several causes, shared out among them (Shapley, 1953)."""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import permutations
from typing import Any


def shares(outcome: Callable[[frozenset[str]], Any], causes: Sequence[str]) -> dict[str, Any]:
    """``outcome`` gives the result with some of the causes at work.

    A cause's share is what it adds, averaged over every order in which they can be switched on,
    so the shares add up to the outcome with all of them less that with none.
    """
    outcome, orders = cache(outcome), list(permutations(causes))

    def added(cause: str, order: tuple[str, ...]) -> Any:
        before = frozenset(order[: order.index(cause)])
        return outcome(before | {cause}) - outcome(before)

    return {cause: sum(added(cause, order) for order in orders) / len(orders) for cause in causes}
