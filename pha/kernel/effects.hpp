// What each variable does to a root's probability, all from one pass down the diagram.
//
// A node's flow is the probability of the paths from the root to it. For a variable x, P(root | x) is the sum, over
// x's nodes, of the flow times the probability of the high branch, plus the mass of the paths that skip x's level.
// The low branches give P(root | not x) in the same way. Their difference, the Birnbaum factor, is summed apart, as
// the flow times the difference of the two branches (compare Dutuit and Rauzy, 2001), so the skipping paths never
// have to cancel.
//
// A module is a variable of the diagram above it, and its effect there starts the pass through its own nodes.
#pragma once

#include "evaluate.hpp"

namespace pha {

// A root's probability with some condition true and with it false, and the first minus the second.
struct Effect {
    Precise with, without, difference;

    Effect flipped() const { return {without, with, -difference}; }
};

// One for each variable. With `tiny`, the root's probability may be too small for a double.
std::vector<Effect> variable_effects(const Diagram& diagram, const Buffer<Odds<Precise>>& chances, Edge root, bool tiny,
                                     Limits& limits);

}  // namespace pha
