// Variable orders, all worked out from the structure of the formula.
#pragma once

#include "plan.hpp"

namespace pha {

// No heuristic wins everywhere. They are numbered with the most often useful first.
constexpr Index kHeuristics = 6;

Order make_order(const Formula& formula, Index heuristic);

}  // namespace pha
