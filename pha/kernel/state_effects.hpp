// What each state of a choice does to a root's probability.
//
// A choice with more than two states has several variables (encoding.hpp). The effect of state i's variable is the
// chance of reaching it, times the gain of state i over the later ones. So the states' gains over the normal state are
// solved from the last to the first, and their chances follow from the root's. Where that would lose digits by
// cancellation, the diagram is evaluated again with the state made certain.
#pragma once

#include "effects.hpp"

namespace pha {

template <class Number>
class StateEffects {
  public:
    using Node = typename Arithmetic<Number>::Node;
    using Result = typename Arithmetic<Number>::Result;
    using Value = Estimate<Result>;

    // `bits` is the precision of `Number`.
    StateEffects(const Diagram& diagram, const Weights& weights, const Buffer<Odds<Node>>& chances, Edge root, int bits,
                 Limits& limits)
        : diagram_(diagram),
          encoding_(diagram.encoding),
          weights_(weights),
          variable_chances_(long_chances<Result>(encoding_, weights)),
          root_(root),
          spare_bits_(std::min(bits / 8, 28)),
          limits_(limits),
          total_(static_cast<Number>(odds_of(chances, root).yes)),
          variables_(BackwardPass<Number>::run(diagram, chances, root, limits)) {}

    const Result& total() const { return total_; }

    // For each state, the effect of being in it and not in the others.
    std::vector<Effect<Result>> of(Index choice) const {
        const Index count = encoding_.states(choice);
        if (count == 2) {
            const Effect<Result>& failed = variables_[encoding_.variable(choice, 1)];
            return {failed.flipped(), failed};
        }
        const std::vector<State> states = states_of(choice);
        std::vector<State> later(count + 1);
        for (Index state = count; state-- > 0;) later[state] = later[state + 1].with(states[state]);
        std::vector<Effect<Result>> effects;
        State earlier;
        for (Index state = 0; state < count; ++state) {
            // If the state is certain, its absence is taken to mean the normal state.
            const State &own = states[state], others = earlier.with_sum(later[state + 1]).mean(states[0]);
            effects.push_back({own.chance, others.chance, better(own.gain - others.gain, own.chance - others.chance)});
            earlier = earlier.with(own);
        }
        return effects;
    }

  private:
    // A state's weight, the root's chance in it, and that minus its chance in the normal one. Or the weighted sums of
    // those over several states.
    struct State {
        Result weight;
        Value chance, gain;

        State with_sum(const State& other) const {
            return {weight + other.weight, chance + other.chance, gain + other.gain};
        }
        State with(const State& one) const {
            return with_sum({one.weight, one.chance * one.weight, one.gain * one.weight});
        }
        State mean(const State& otherwise) const {
            if (weight.is_zero()) return otherwise;
            const Value scale = weight.reciprocal();
            return {weight, chance * scale, gain * scale};
        }
    };

    Odds<Result> odds(Index choice, Index state) const { return variable_chances_[encoding_.variable(choice, state)]; }

    // In doubles, dividing by a very small chance would bring the errors of underflow into view.
    static bool is_out_of_reach(const Result& chance) {
        if constexpr (std::is_same_v<Number, double>) return is_smaller(chance, Result(1e-100));
        else return chance.is_zero();
    }

    std::vector<State> states_of(Index choice) const {
        const Index count = encoding_.states(choice);
        std::vector<State> states(count);
        std::vector<Result> reached(count + 1, 1);
        for (Index state = 1; state < count; ++state) {
            const Odds<Result> variable = odds(choice, state);
            states[state].weight = reached[state] * variable.yes;
            reached[state + 1] = reached[state] * variable.no;
        }
        states[0].weight = reached[count];
        if (is_out_of_reach(reached[count - 1])) {
            for (Index state = 0; state < count; ++state) {
                states[state].chance = forced(choice, state);
                if (state) states[state].gain = states[state].chance - states[0].chance;
            }
            return states;
        }
        Value later;  // the mean gain of the states after this one
        for (Index state = count - 1; state > 0; --state) {
            const Value over_later =
                variables_[encoding_.variable(choice, state)].difference * reached[state].reciprocal();
            states[state].gain = over_later + later;
            later = later + over_later * odds(choice, state).yes;
        }
        for (Index state = 0; state < count; ++state) {
            const Value chance = Value(total_) - later + states[state].gain;
            states[state].chance = chance.has_lost_more_than(spare_bits_) ? forced(choice, state) : chance;
        }
        return states;
    }

    Result forced(Index choice, Index state) const {
        limits_.check(0);
        Weights weights = weights_;
        for (Index other = 0; other < encoding_.states(choice); ++other)
            weights[encoding_.position(choice, other)] = other == state;
        if constexpr (std::is_same_v<Number, double>) return odds_of(node_chances(diagram_, weights), root_).yes;
        else return odds_of(long_node_chances<Number>(diagram_, weights, &limits_), root_).yes;
    }

    const Diagram& diagram_;
    const Encoding& encoding_;
    const Weights& weights_;
    std::vector<Odds<Result>> variable_chances_;
    Edge root_;
    int spare_bits_;
    Limits& limits_;
    Result total_;
    std::vector<Effect<Result>> variables_;
};

}  // namespace pha
