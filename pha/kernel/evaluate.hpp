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

// Every node's value, from `leaf(variable)`. A pass in slow numbers should be given limits.
template <class Number, class Leaf, class Merge = std::plus<>>
Buffer<Odds<Number>> sweep(const Diagram& diagram, Leaf leaf, Merge merge = {}, Limits* limits = nullptr) {
    Buffer<Odds<Number>> values(diagram.size());
    values[0] = {0, 1};
    for (Index variable = 1; variable < diagram.first_decision(); ++variable) values[variable] = leaf(variable);
    for (Index index = diagram.first_decision(); index < diagram.size(); ++index) {
        if (limits && limits->due()) limits->check(0);
        const Decision node = diagram.nodes[index];
        const Odds<Number> test = values[node.test], low = values[node_of(node.low)], high = odds_of(values, node.high);
        values[index] = {merge(test.yes * high.yes, test.no * low.yes), merge(test.yes * high.no, test.no * low.no)};
    }
    return values;
}

// `Encoding::chances` in all the digits of a longer number. The likeliest state of a choice is the one known to the
// fewest places, so it gets what the others leave of 1.
template <class Number>
std::vector<Odds<Number>> long_chances(const Encoding& encoding, const Weights& weights) {
    std::vector<Odds<Number>> chances(encoding.variables() + 1, {0, 1});
    for (Index choice = 0; choice < encoding.choices(); ++choice) {
        const double* const row = &weights[encoding.position(choice, 0)];
        const Index count = encoding.states(choice);
        const auto likeliest = static_cast<Index>(std::max_element(row, row + count) - row);
        Number rest = 1;
        for (Index state = 0; state < count; ++state) rest = state == likeliest ? rest : rest - row[state];
        const auto weight = [&](Index state) { return state == likeliest ? rest : Number(row[state]); };
        Number later = weight(0);
        for (Index state = count - 1; state > 0; --state) {
            const Number own = weight(state), reached = own + later;
            if (!reached.is_zero()) {
                const Number scale = state == 1 ? 1 : reached.reciprocal();
                chances[encoding.variable(choice, state)] = {own * scale, later * scale};
            }
            later = reached;
        }
    }
    return chances;
}

template <>
std::vector<Odds<Precise>> long_chances(const Encoding& encoding, const Weights& weights);

Buffer<Chance> node_chances(const Diagram& diagram, const Weights& weights);

template <class Number>
Buffer<Odds<Number>> long_node_chances(const Diagram& diagram, const Weights& weights, Limits* limits = nullptr) {
    const std::vector<Odds<Number>> chances = long_chances<Number>(diagram.encoding, weights);
    return sweep<Number>(diagram, [&](Index variable) { return chances[variable]; }, {}, limits);
}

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
