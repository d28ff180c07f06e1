"""How a method gives up. The reasons are clauses, which the caller completes with the module's name."""

from pha.budget import Budget
from pha.errors import LimitError


def require_time(budget: Budget) -> None:
    """Give up if the time has run out."""
    if budget.expired():
        raise LimitError("time ran out")


def require_memory(size: float, budget: Budget) -> None:
    """Give up before taking so many bytes, if the budget does not allow them."""
    if size > budget.memory:
        raise LimitError(f"it needs more than {budget.memory / 2**20:,.0f} MB")
