// What each variable does to a root's probability, all from one pass down the diagram.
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
