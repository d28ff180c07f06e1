// Probabilities from a finished diagram.
//
// A decision on x has P(f) = P(x) P(high) + P(not x) P(low), as x is independent of both branches, so one pass from
// the bottom up evaluates every node (Rauzy, 1993). P(not f) is carried beside P(f), and a negated edge swaps the
// two. Nothing is subtracted, so rare events keep their digits. Given evidence e, a query q has the probability
// P(q, e) / (P(q, e) + P(not q, e)), and the pass is repeated with a wider range if either term may have
// underflowed.
#pragma once

#include "diagram.hpp"
#include "limits.hpp"
#include "precise.hpp"

namespace pha {

template <class Number>
Odds<Number> odds_of(const Buffer<Odds<Number>>& nodes, Edge edge) {
    return is_negated(edge) ? nodes[node_of(edge)].flipped() : nodes[node_of(edge)];
}

Buffer<Chance> node_chances(const Diagram& diagram, const Weights& weights);
Buffer<Odds<Precise>> precise_node_chances(const Diagram& diagram, const Weights& weights);

// For each node, the probability of the likeliest set of failures that makes it true, and false.
Buffer<Chance> likeliest_failures(const Diagram& diagram, const Weights& weights);

// Below this, underflow may have cost a probability digits that conditioning would bring into view.
constexpr double kSafeMass = 1e-280;

// Each query's chance given its evidence; {0, 0} if the evidence is impossible.
std::vector<Chance> evaluate(const Diagram& diagram, const Weights& weights);

// A table with a row for each state and a column for each sample.
struct Samples {
    const double* weights;
    std::size_t count, state_stride, sample_stride;
};

// A row for each query and a column for each sample; not a number where the evidence is impossible.
std::vector<double> evaluate_batch(const Diagram& diagram, Samples samples, bool complement, Limits& limits);

}  // namespace pha
