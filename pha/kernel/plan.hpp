// A formula as a straight line of two-input conjunctions, arranged for one variable order.
#pragma once

#include "formula.hpp"
#include "truncation.hpp"

namespace pha {

// The variables, from the top level down.
using Order = std::vector<Index>;

struct Step {
    Edge left, right;
};

// Its edges point to values: the constant, the formula's variables, and then each step's result.
struct Plan {
    Index first_step() const { return static_cast<Index>(order.size()) + 1; }

    Order order;
    std::vector<Step> steps;
    std::vector<Tolerance> tolerances;  // for each step, if the plan is truncated
    Edges roots;
};

constexpr std::size_t kBytesPerStep = 48;  // with all that a construction keeps for it

std::size_t count_steps(const Formula& formula);
Plan make_plan(const Formula& formula, Order order);

// Rounds the even roots one way and the odd roots the other. A step needed both ways is done twice.
Plan truncate_plan(const Plan& plan, Tolerance tolerance, const std::vector<Chance>& level_chances);

}  // namespace pha
