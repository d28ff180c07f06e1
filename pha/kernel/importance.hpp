// How a query depends on each state of each choice.
//
// With q the query, e the evidence and s a state, the effects of the variables (effects.hpp) on the query's two
// roots give P(q, e | s) and P(not q, e | s), and the same given not s. Bayes' rule then gives P(s | e), P(q | s,
// e) and P(q | not s, e), from which every importance factor follows.
//
// A choice with more than two states has several variables. Its states' effects are solved from theirs, last state
// first. Where that would lose digits by cancellation, the diagram is evaluated again with the state made certain.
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
