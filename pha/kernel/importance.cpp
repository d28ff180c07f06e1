#include "importance.hpp"

#include <optional>

#include "effects.hpp"

namespace pha {
namespace {

constexpr double kLeastSurviving = 1e-2;  // a difference is trusted if it is this large a part of its terms

// How the states of each choice bear on one root.
class StateEffects {
  public:
    StateEffects(const Diagram& diagram, const Weights& weights, const Buffer<Odds<Precise>>& chances, Edge root,
                 bool tiny, Limits& limits)
        : diagram_(diagram),
          encoding_(diagram.encoding),
          weights_(weights),
          root_(root),
          tiny_(tiny),
          limits_(limits),
          total_(odds_of(chances, root).yes),
          variables_(variable_effects(diagram, chances, root, tiny, limits)) {}

    // For each state, the effect of being in it and not in the others.
    std::vector<Effect> of(Index choice) const {
        const Index count = encoding_.states(choice);
        if (count == 2) {
            const Effect failed = variables_[encoding_.variable(choice, 1)];
            return {failed.flipped(), failed};
        }
        const std::vector<State> states = states_of(choice);
        std::vector<Mixture> later(count + 1);
        for (Index state = count; state-- > 0;)
            later[state] = later[state + 1] + Mixture(states[state], weight(choice, state));
        std::vector<Effect> effects;
        Mixture earlier;
        for (Index state = 0; state < count; ++state) {
            // If the state is certain, its absence is taken to mean the normal state.
            const State others = (earlier + later[state + 1]).mean(states[0]);
            effects.push_back({states[state].chance, others.chance, states[state].gain - others.gain});
            earlier = earlier + Mixture(states[state], weight(choice, state));
        }
        return effects;
    }

  private:
    // The root's chance in a state, and that minus its chance in the normal one.
    struct State {
        Precise chance, gain;
    };

    struct Mixture {
        Mixture() = default;
        Mixture(const State& state, double share) : sum{state.chance * share, state.gain * share}, weight(share) {}

        Mixture operator+(Mixture other) const {
            other.sum = {sum.chance + other.sum.chance, sum.gain + other.sum.gain};
            other.weight += weight;
            return other;
        }
        State mean(const State& otherwise) const {
            return weight > kSafeMass ? State{sum.chance * (1 / weight), sum.gain * (1 / weight)} : otherwise;
        }

        State sum;
        double weight = 0;
    };

    // A sum of terms of either sign, with the size of those terms, which says how many digits it has lost.
    struct Estimate {
        Precise value, size;

        Estimate operator+(const Estimate& other) const { return {value + other.value, size + other.size}; }
        Estimate operator*(double factor) const { return {value * factor, size * std::abs(factor)}; }
        bool is_sound() const { return size.is_zero() || ratio(value, size) > kLeastSurviving; }
    };

    double weight(Index choice, Index state) const { return weights_[encoding_.position(choice, state)]; }

    // A variable's effect is its state's gain over the later states, times the chance of getting that far.
    // Empty if a state cannot be reached.
    std::vector<Estimate> gains(Index choice) const {
        std::vector<Estimate> gains(encoding_.states(choice));
        double reached = weight(choice, 0);
        Estimate later;
        for (Index state = encoding_.states(choice) - 1; state > 0; --state) {
            reached += weight(choice, state);
            if (reached < 1e-100) return {};
            const Effect& effect = variables_[encoding_.variable(choice, state)];
            const Estimate over_later = Estimate{effect.difference, effect.with + effect.without} * (1 / reached);
            gains[state] = over_later + later;
            later = later + over_later * (weight(choice, state) / reached);
        }
        return gains;
    }

    // Derives the chances from the gains, and evaluates the diagram only where that would cancel.
    std::vector<State> states_of(Index choice) const {
        const std::vector<Estimate> known = gains(choice);
        Estimate normal{total_, total_};
        for (Index state = 1; state < known.size(); ++state) normal = normal + known[state] * -weight(choice, state);
        std::vector<State> states;
        for (Index state = 0; state < encoding_.states(choice); ++state) {
            if (known.empty()) {
                const Precise chance = forced(choice, state);
                states.push_back({chance, state ? chance - states[0].chance : 0});
            } else {
                const Estimate chance = normal + known[state];
                states.push_back({chance.is_sound() ? chance.value : forced(choice, state), known[state].value});
            }
        }
        return states;
    }

    Precise forced(Index choice, Index state) const {
        limits_.check(0);
        Weights weights = weights_;
        for (Index other = 0; other < encoding_.states(choice); ++other)
            weights[encoding_.position(choice, other)] = other == state;
        if (tiny_) return odds_of(precise_node_chances(diagram_, weights), root_).yes;
        return odds_of(node_chances(diagram_, weights), root_).yes;
    }

    const Diagram& diagram_;
    const Encoding& encoding_;
    const Weights& weights_;
    Edge root_;
    bool tiny_;
    Limits& limits_;
    Precise total_;
    std::vector<Effect> variables_;
};

Conditional unconditional(const Effect& effect, double prior) {
    const auto probability = [](const Precise& value) { return std::min(static_cast<double>(value), 1.0); };
    return {prior, probability(effect.with), probability(effect.without), static_cast<double>(effect.difference)};
}

// From a state's effects on the query holding, and failing, together with the evidence.
Conditional given_evidence(const Effect& holds, const Effect& fails, double prior, const Precise& evidence) {
    const Precise with = holds.with + fails.with, without = holds.without + fails.without;
    const Precise cross = holds.difference * fails.without - fails.difference * holds.without;
    const double birnbaum = with.is_zero() || without.is_zero() ? std::nan("") : ratio(cross, with * without);
    const double posterior = without.is_zero() ? 1 : std::min(ratio(with * prior, evidence), 1.0);
    return {posterior, ratio(holds.with, with), ratio(holds.without, without), birnbaum};
}

}  // namespace

std::vector<Conditional> conditionals(const Diagram& diagram, const Weights& weights, Index query, Limits& limits) {
    limits.check(diagram.size() *
                 (sizeof(Odds<Precise>) + 3 * (diagram.has_evidence(query) ? sizeof(Precise) : sizeof(double))));
    const Buffer<Odds<Precise>> chances = precise_node_chances(diagram, weights);
    const Odds<Edge> roots = diagram.query(query);
    const Precise evidence = odds_of(chances, roots.yes).yes + odds_of(chances, roots.no).yes;
    const bool tiny = static_cast<double>(evidence) < 1e-100;
    const StateEffects holds(diagram, weights, chances, roots.yes, tiny, limits);
    std::optional<StateEffects> fails;
    if (diagram.has_evidence(query)) fails.emplace(diagram, weights, chances, roots.no, tiny, limits);

    std::vector<Conditional> rows;
    for (Index choice = 0; choice < diagram.encoding.choices(); ++choice) {
        const std::vector<Effect> on_holding = holds.of(choice), on_failing = fails ? fails->of(choice) : on_holding;
        for (Index state = 0; state < on_holding.size(); ++state) {
            const double prior = weights[rows.size()];
            rows.push_back(fails ? given_evidence(on_holding[state], on_failing[state], prior, evidence)
                                 : unconditional(on_holding[state], prior));
        }
    }
    return rows;
}

}  // namespace pha
