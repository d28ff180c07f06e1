// How a query depends on each state of each choice.
#pragma once

#include "diagram.hpp"
#include "limits.hpp"

namespace pha {

// All given the evidence, and not a number where it rules the condition out.
struct Conditional {
    double probability;  // of the state
    double given_state, given_other;
    double birnbaum;  // their difference, computed apart from them to keep its digits
};

// One for each position in `weights`.
std::vector<Conditional> conditionals(const Diagram& diagram, const Weights& weights, Index query, Limits& limits);

}  // namespace pha
