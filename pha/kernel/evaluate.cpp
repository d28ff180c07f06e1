#include "evaluate.hpp"

#include "long_float.hpp"

namespace pha {

// `Precise` has no numbers far above 1, and so no reciprocals.
template <>
std::vector<Odds<Precise>> long_chances(const Encoding& encoding, const Weights& weights) {
    const auto shortened = [](const Wide& number) {
        const Wide scaled = number * 0x1p200;  // so that not even the tail of the smallest double underflows
        const auto head = static_cast<double>(scaled);
        return (Precise(head) + static_cast<double>(scaled - head)) * 0x1p-200;
    };
    std::vector<Odds<Precise>> chances;
    for (const Odds<Wide>& odds : long_chances<Wide>(encoding, weights))
        chances.push_back({shortened(odds.yes), shortened(odds.no)});
    return chances;
}

Buffer<Chance> node_chances(const Diagram& diagram, const Weights& weights) {
    const std::vector<Chance> chances = diagram.encoding.chances(weights.data());
    return sweep<double>(diagram, [&](Index variable) { return chances[variable]; });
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
            if (!precise.size()) precise = long_node_chances<Precise>(diagram, weights);
            const Precise holds = odds_of(precise, roots.yes).yes, fails = odds_of(precise, roots.no).yes;
            const Precise evidence = holds + fails;
            results.push_back(evidence.is_zero() ? Chance{0, 0}
                                                 : Chance{ratio(holds, evidence), ratio(fails, evidence)});
        }
    }
    return results;
}

}  // namespace pha
