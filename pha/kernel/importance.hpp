// How a query depends on each state of each choice.
//
// With q the query, e the evidence and s a state, the effects of the states (state_effects.hpp) on the query's two
// roots give a = P(q, e | s) and b = P(not q, e | s), and the same given not s, a' and b'. Bayes' rule then gives
// P(s | e), P(q | s, e) and P(q | not s, e), from which every importance factor follows. Only the Birnbaum factor is
// a difference: (a b' - a' b) / ((a + b) (a' + b')).
//
// All is first done in doubles, while counting the digits that each difference loses (estimate.hpp). One that has lost
// too many is often exactly zero, which exact arithmetic modulo a prime shows (residue.hpp). For the rest, and for all
// if a double has underflowed, the pass is repeated in 67 digits, and then in 394. What still cancels then is too
// small for a double, even as a part of the query's probability.
#pragma once

#include <optional>

#include "diagram.hpp"
#include "limits.hpp"
#include "long_float.hpp"

namespace pha {

// All given the evidence, and empty where it rules the condition out.
struct Conditional {
    Wide probability, complement;  // of the state
    std::optional<Wide> given_state, given_other;
    std::optional<Wide> birnbaum;  // their difference, computed apart from them to keep its digits
    bool blurred = false;          // it has lost them, and the limits allowed no longer numbers
};

struct Conditionals {
    std::optional<Wide> probability;  // of the query; empty if the evidence is impossible
    std::vector<Conditional> states;  // of each choice that was asked for, in turn
};

Conditionals conditionals(const Diagram& diagram, const Weights& weights, Index query,
                          const std::vector<Index>& choices, Limits& limits);

}  // namespace pha
