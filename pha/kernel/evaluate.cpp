#include "evaluate.hpp"

namespace pha {
namespace {

template <class Number, class Leaf, class Merge = std::plus<>>
Buffer<Odds<Number>> sweep(const Diagram& diagram, Leaf leaf, Merge merge = {}) {
    Buffer<Odds<Number>> values(diagram.size());
    values[0] = {0, 1};
    for (Index variable = 1; variable < diagram.first_decision(); ++variable) values[variable] = leaf(variable);
    for (Index index = diagram.first_decision(); index < diagram.size(); ++index) {
        const Decision node = diagram.nodes[index];
        const Odds<Number> test = values[node.test], low = values[node_of(node.low)], high = odds_of(values, node.high);
        values[index] = {merge(test.yes * high.yes, test.no * low.yes), merge(test.yes * high.no, test.no * low.no)};
    }
    return values;
}

}  // namespace

Buffer<Chance> node_chances(const Diagram& diagram, const Weights& weights) {
    const std::vector<Chance> chances = diagram.encoding.chances(weights.data());
    return sweep<double>(diagram, [&](Index variable) { return chances[variable]; });
}

Buffer<Odds<Precise>> precise_node_chances(const Diagram& diagram, const Weights& weights) {
    const std::vector<Chance> chances = diagram.encoding.chances(weights.data());
    return sweep<Precise>(diagram, [&](Index variable) {
        // The two must sum to 1 in all 32 digits, and the smaller is the one known to more places.
        const auto [yes, no] = chances[variable];
        return yes < no ? Odds<Precise>{yes, Precise(1) - yes} : Odds<Precise>{Precise(1) - no, no};
    });
}

Buffer<Chance> likeliest_failures(const Diagram& diagram, const Weights& weights) {
    const auto leaf = [&](Index variable) { return Chance{weights[diagram.encoding.position_of(variable)], 1}; };
    return sweep<double>(diagram, leaf, [](double a, double b) { return std::max(a, b); });
}

std::vector<Chance> evaluate(const Diagram& diagram, const Weights& weights) {
    const Buffer<Chance> chances = node_chances(diagram, weights);
    Buffer<Odds<Precise>> precise;
    std::vector<Chance> results;
    for (Index query = 0; query < diagram.queries(); ++query) {
        const Odds<Edge> roots = diagram.query(query);
        const double yes = odds_of(chances, roots.yes).yes, no = odds_of(chances, roots.no).yes;
        if (!diagram.has_evidence(query)) {
            results.push_back({no == 0 ? 1 : std::min(yes, 1.0), yes == 0 ? 1 : std::min(no, 1.0)});
        } else if (std::min(yes, no) > kSafeMass) {
            results.push_back({yes / (yes + no), no / (yes + no)});
        } else {
            if (!precise.size()) precise = precise_node_chances(diagram, weights);
            const Precise holds = odds_of(precise, roots.yes).yes, fails = odds_of(precise, roots.no).yes;
            const Precise evidence = holds + fails;
            results.push_back(evidence.is_zero() ? Chance{0, 0}
                                                 : Chance{ratio(holds, evidence), ratio(fails, evidence)});
        }
    }
    return results;
}

}  // namespace pha
