#include "importance.hpp"

#include <cfenv>

#include "state_effects.hpp"

namespace pha {
namespace {

using Longer = LongFloat<8>;
using Longest = LongFloat<42>;

constexpr int kSoundBits = 36;        // that a difference must keep: nine digits, and some for errors that add up
constexpr double kSafeTerm = 1e-170;  // underflow has cost a larger term no digits, even in a choice with many states

std::optional<Wide> quotient(const Wide& part, const Wide& whole) {
    if (whole.is_zero()) return std::nullopt;
    return part * whole.reciprocal();
}

// The effects on a query's two roots, in one kind of number. Without evidence only the first is needed.
template <class Number>
class Pass {
  public:
    using Result = typename Arithmetic<Number>::Result;
    using Value = Estimate<Result>;

    struct State {
        Effect<Result> holds, fails;
        Value cross;  // the numerator of the Birnbaum factor
    };

    Pass(const Diagram& diagram, const Weights& weights, Index query, int bits, Limits& limits) {
        limits.check(diagram.nodes.bytes() + diagram.size() * BackwardPass<Number>::kBytesPerNode +
                     diagram.first_decision() * 2 * sizeof(Effect<Result>));
        const auto chances = long_node_chances<typename Arithmetic<Number>::Node>(diagram, weights, &limits);
        holds_.emplace(diagram, weights, chances, diagram.query(query).yes, bits, limits);
        if (diagram.has_evidence(query))
            fails_.emplace(diagram, weights, chances, diagram.query(query).no, bits, limits);
    }

    Result holding() const { return holds_->total(); }
    Result evidence() const { return fails_ ? holds_->total() + fails_->total() : Result(1); }

    std::vector<State> of(Index choice) const {
        std::vector<State> states;
        for (const Effect<Result>& holds : holds_->of(choice)) states.push_back({holds, {}, holds.difference});
        if (!fails_) return states;
        auto state = states.begin();
        for (const Effect<Result>& fails : fails_->of(choice)) {
            // Three forms of one number. The last two suit a state that hardly changes the evidence's probability.
            const Effect<Result>& holds = state->holds;
            state->fails = fails;
            state++->cross = better(holds.with * fails.without - holds.without * fails.with,
                                    better(holds.difference * fails.without - fails.difference * holds.without,
                                           holds.difference * fails.with - fails.difference * holds.with));
        }
        return states;
    }

  private:
    std::optional<StateEffects<Number>> holds_, fails_;
};

class Solver {
  public:
    Solver(const Diagram& diagram, const Weights& weights, Index query, const std::vector<Index>& choices)
        : diagram_(diagram), weights_(weights), query_(query), choices_(choices), starts_{0} {
        for (Index choice : choices) starts_.push_back(starts_.back() + diagram.encoding.states(choice));
    }

    Conditionals run(Limits& limits) {
        std::feclearexcept(FE_UNDERFLOW);
        start<double>(53, limits);
        const bool underflowed = has_tiny_terms_ && std::fetestexcept(FE_UNDERFLOW);
        if (underflowed) start<Longer>(Longer::kBits, limits);
        try {
            if (any_blurred()) find_zeros(limits);
            if (any_blurred() && !underflowed) solve<Longer>(Longer::kBits, limits);
            if (any_blurred()) solve<Longest>(Longest::kBits, limits);
        } catch (const Exhausted&) {
            return std::move(found_);
        }
        for (Conditional& row : found_.states) {
            if (std::exchange(row.blurred, false)) row.birnbaum = Wide();
        }
        return std::move(found_);
    }

  private:
    template <class Number>
    void start(int bits, Limits& limits) {
        found_.states.assign(starts_.back(), {{}, {}, {}, {}, {}, true});
        solve<Number>(bits, limits);
    }

    bool any_blurred(std::size_t first = 0, std::size_t end = SIZE_MAX) const {
        const auto rows = found_.states.begin();
        return std::any_of(rows + first, rows + std::min(end, found_.states.size()),
                           [](const Conditional& row) { return row.blurred; });
    }

    // Calls `visit(row, choice, state, effects)` on each row that is still blurred.
    template <class Number, class Visit>
    void each_blurred(const Pass<Number>& pass, Limits& limits, Visit visit) {
        for (std::size_t at = 0; at < choices_.size(); ++at) {
            if (!any_blurred(starts_[at], starts_[at + 1])) continue;
            if (limits.due()) limits.check(0);
            const auto states = pass.of(choices_[at]);
            sum_other_weights(choices_[at]);
            for (Index state = 0; state < states.size(); ++state) {
                Conditional& row = found_.states[starts_[at] + state];
                if (row.blurred) visit(row, choices_[at], state, states[state]);
            }
        }
    }

    void sum_other_weights(Index choice) {
        const Index count = diagram_.encoding.states(choice);
        others_.assign(count, 0);
        double earlier = 0, later = 0;
        for (Index state = 0; state < count; ++state) {
            others_[state] += std::exchange(earlier, earlier + weight(choice, state));
            others_[count - 1 - state] += std::exchange(later, later + weight(choice, count - 1 - state));
        }
    }

    double weight(Index choice, Index state) const { return weights_[diagram_.encoding.position(choice, state)]; }

    void find_zeros(Limits& limits) {
        const Pass<Residue> pass(diagram_, weights_, query_, 0, limits);
        each_blurred(pass, limits, [](Conditional& row, Index, Index, const Pass<Residue>::State& state) {
            if (state.cross.value.is_zero()) row.birnbaum = Wide(), row.blurred = false;
        });
    }

    template <class Number>
    void solve(int bits, Limits& limits) {
        const Pass<Number> pass(diagram_, weights_, query_, bits, limits);
        const Wide evidence(pass.evidence()), safe = kSafeTerm;
        const bool conditional = diagram_.has_evidence(query_);
        found_.probability = quotient(Wide(pass.holding()), evidence);
        has_tiny_terms_ = is_smaller(Wide(pass.holding()), safe);
        const Wide scale = quotient(1, evidence).value_or(0);
        each_blurred(pass, limits, [&](Conditional& row, Index choice, Index state, const auto& effects) {
            const auto& [holds, fails, cross] = effects;
            row = {weight(choice, state),     others_[state],    Wide(holds.with.value),
                   Wide(holds.without.value), Wide(cross.value), cross.has_lost_more_than(bits - kSoundBits)};
            note_tiny_terms(holds, safe);
            if (!conditional) return;
            note_tiny_terms(fails, safe);
            const Wide with(holds.with.value + fails.with.value), without(holds.without.value + fails.without.value);
            row.probability = without.is_zero() ? 1 : row.probability * with * scale;
            row.complement = row.complement * without * scale;
            row.given_state = quotient(*row.given_state, with);
            row.given_other = quotient(*row.given_other, without);
            row.birnbaum = quotient(*row.birnbaum, with * without);
            row.blurred &= row.birnbaum.has_value();
        });
    }

    template <class Number>
    void note_tiny_terms(const Effect<Number>& effect, const Wide& safe) {
        has_tiny_terms_ |= is_smaller(Wide(effect.with.value), safe) || is_smaller(Wide(effect.without.value), safe) ||
                           is_smaller(effect.difference.size, safe);
    }

    const Diagram& diagram_;
    const Weights& weights_;
    Index query_;
    const std::vector<Index>& choices_;
    std::vector<std::size_t> starts_;  // of each choice's rows
    std::vector<double> others_;       // for each state of the present choice, the weight of the rest
    Conditionals found_;
    bool has_tiny_terms_ = false;
};

}  // namespace

Conditionals conditionals(const Diagram& diagram, const Weights& weights, Index query,
                          const std::vector<Index>& choices, Limits& limits) {
    return Solver(diagram, weights, query, choices).run(limits);
}

}  // namespace pha
