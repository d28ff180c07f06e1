#include "importance.hpp"

#include "evaluate.hpp"

namespace pha {
namespace {

// A root's probability with some condition true and with it false, and the first minus the second.
struct Effect {
    Precise with, without, difference;

    Effect flipped() const { return {without, with, -difference}; }
};

// Sums what is added to ranges of levels, by a segment tree, because running totals would subtract.
template <class Number>
class RangeSums {
  public:
    explicit RangeSums(std::size_t size) : size_(size), tree_(2 * size) {}

    void add(std::size_t first, std::size_t end, const Number& amount) {
        for (first += size_, end += size_; first < end; first /= 2, end /= 2) {
            if (first & 1) tree_[first++] += amount;
            if (end & 1) tree_[--end] += amount;
        }
    }

    Number at(std::size_t position) const {
        Number sum = 0;
        for (position += size_; position > 0; position /= 2) sum += tree_[position];
        return sum;
    }

  private:
    std::size_t size_;
    std::vector<Number> tree_;
};

// One pass from a root down to the variables. Given a test, the root's probability is the mass of the
// paths through that branch of the test's nodes, plus the mass of the paths that skip its level.
// Those sums need only `Number`; the differences come from the precise chances.
template <class Number>
class BackwardPass {
  public:
    BackwardPass(const Diagram& diagram, const Buffer<Odds<Precise>>& chances, Limits& limits)
        : diagram_(diagram), chances_(chances), limits_(limits), flows_(diagram.size(), {}), levels_(diagram.size(), 0) {}

    std::vector<Effect> run(Edge root) {
        const Precise total = odds_of(chances_, root).yes;
        const Effect none{total, total, 0};
        for (auto module = diagram_.modules.rbegin(); module != diagram_.modules.rend(); ++module) {
            if (module == diagram_.modules.rbegin()) {
                visit(*module, root, {1, 0, 1});
            } else if (const auto found = effects_.find(node_of(module->root)); found != effects_.end()) {
                visit(*module, edge_to(found->first), found->second);
            }
        }
        std::vector<Effect> effects(diagram_.first_decision(), none);
        for (const auto& [node, effect] : effects_) {
            if (node < effects.size()) effects[node] = effect;
        }
        return effects;
    }

  private:
    // What the root gains for each unit of a node's chance of being true, and false, and their difference.
    struct Flow {
        Number yes, no, slope;
    };

    Odds<Number> chance(Edge edge) const {
        const Odds<Precise> odds = odds_of(chances_, edge);
        return {static_cast<Number>(odds.yes), static_cast<Number>(odds.no)};
    }

    // Sends a flow along an edge, and returns the mass of the paths that take it, per unit of `share`.
    Number send(const Flow& flow, Edge edge, const Number& share, Index first_skipped, RangeSums<Number>& skipped) {
        const Odds<Number> target = chance(edge);
        const Number mass = flow.yes * target.yes + flow.no * target.no;
        skipped.add(first_skipped, levels_[node_of(edge)], mass * share);
        Flow& inflow = flows_[node_of(edge)];
        inflow.yes += share * (is_negated(edge) ? flow.no : flow.yes);
        inflow.no += share * (is_negated(edge) ? flow.yes : flow.no);
        inflow.slope += share * (is_negated(edge) ? -flow.slope : flow.slope);
        return mass;
    }

    Number difference(const Decision& node) const {
        const Odds<Precise> high = odds_of(chances_, node.high), low = odds_of(chances_, node.low);
        return static_cast<Number>(static_cast<double>(low.yes) < 0.5 ? high.yes - low.yes : low.no - high.no);
    }

    void visit(const Module& module, Edge root, Effect seed) {
        const auto depth = static_cast<Index>(module.tests.size());
        for (Index level = 0; level < depth; ++level) levels_[module.tests[level]] = level;
        for (Index index = module.first; index < module.end; ++index) levels_[index] = levels_[diagram_.nodes[index].test];
        levels_[0] = depth;

        RangeSums<Number> skipped(depth);
        std::vector<Flow> through(depth);
        send({static_cast<Number>(seed.with), static_cast<Number>(seed.without), static_cast<Number>(seed.difference)},
             root, 1, 0, skipped);
        for (Index index = module.end; index-- > module.first;) {
            if (limits_.due()) limits_.check(0);
            const Decision node = diagram_.nodes[index];
            const Flow flow = flows_[index];
            const Odds<Number> test = chance(edge_to(node.test));
            const Index level = levels_[index];
            through[level].yes += send(flow, node.high, test.yes, level + 1, skipped);
            through[level].no += send(flow, node.low, test.no, level + 1, skipped);
            through[level].slope += flow.slope * difference(node);
        }
        for (Index level = 0; level < depth; ++level) {
            const Number past = skipped.at(level);
            const Flow& sums = through[level];
            if (module.tests[level]) effects_[module.tests[level]] = {sums.yes + past, sums.no + past, sums.slope};
        }
    }

    const Diagram& diagram_;
    const Buffer<Odds<Precise>>& chances_;
    Limits& limits_;
    Buffer<Flow> flows_;
    Buffer<Index> levels_;
    std::unordered_map<Index, Effect> effects_;  // of each test
};

// The effects on a query's two roots.
using Effects = Odds<Effect>;

class Importance {
  public:
    Importance(const Diagram& diagram, const Weights& weights, Index query, Limits& limits)
        : diagram_(diagram), encoding_(diagram.encoding), weights_(weights), roots_(diagram.query(query)),
          conditional_(diagram.has_evidence(query)), limits_(limits), variables_(encoding_.chances(weights.data())) {
        const Buffer<Odds<Precise>> chances = precise_node_chances(diagram, weights);
        effects_.yes = backward(chances, roots_.yes);
        effects_.no = conditional_ ? backward(chances, roots_.no) : effects_.yes;
    }

    // Appends a row for each state.
    void describe(Index choice, std::vector<Conditional>& rows) const {
        const double* weights = &weights_[encoding_.position(choice, 0)];
        const Index count = encoding_.states(choice);
        if (count == 2) {
            const Index variable = encoding_.variable(choice, 1);
            const Effects failed{effects_.yes[variable], effects_.no[variable]};
            rows.push_back(row({failed.yes.flipped(), failed.no.flipped()}, weights[0], weights[1]));
            rows.push_back(row(failed, weights[1], weights[0]));
            return;
        }
        const std::vector<Effects> forced = against_normal(choice);
        for (Index state = 0; state < count; ++state) {
            double others = 0;
            for (Index other = 0; other < count; ++other) others += other == state ? 0 : weights[other];
            Effects effects{{forced[state].yes.with, 0, 0}, {forced[state].no.with, 0, 0}};
            for (Index other = 0; other < count; ++other) {
                // If the state is certain, its absence is taken to mean the normal state.
                const double share = other == state ? 0 : others > 0 ? weights[other] / others : other == 0;
                blend(effects.yes, forced[state].yes, forced[other].yes, share);
                blend(effects.no, forced[state].no, forced[other].no, share);
            }
            rows.push_back(row(effects, weights[state], others));
        }
    }

  private:
    std::vector<Effect> backward(const Buffer<Odds<Precise>>& chances, Edge root) const {
        if (conditional_) return BackwardPass<Precise>(diagram_, chances, limits_).run(root);
        return BackwardPass<double>(diagram_, chances, limits_).run(root);
    }

    static void blend(Effect& sum, const Effect& state, const Effect& other, double share) {
        sum.without += other.with * share;
        sum.difference += (state.difference - other.difference) * share;
    }

    Odds<Precise> force(Index choice, Index state) const {
        limits_.check(0);
        Weights weights = weights_;
        for (Index other = 0; other < encoding_.states(choice); ++other) weights[encoding_.position(choice, other)] = other == state;
        if (!conditional_) return {odds_of(node_chances(diagram_, weights), roots_.yes).yes, 0};
        const Buffer<Odds<Precise>> chances = precise_node_chances(diagram_, weights);
        return {odds_of(chances, roots_.yes).yes, odds_of(chances, roots_.no).yes};
    }

    // For each state of a choice with several variables: the roots' chances in it, and their gain over the normal state.
    std::vector<Effects> against_normal(Index choice) const {
        const Index count = encoding_.states(choice);
        std::vector<Effects> states;
        const Odds<Precise> normal = force(choice, 0);
        for (Index state = 0; state < count; ++state) {
            const Odds<Precise> forced = state ? force(choice, state) : normal;
            states.push_back({{forced.yes, normal.yes, forced.yes - normal.yes}, {forced.no, normal.no, forced.no - normal.no}});
        }
        // A variable's slope is its state's gain over the later states, times the chance of getting that far.
        // This gives the same gains without the subtraction above.
        double reached = weights_[encoding_.position(choice, 0)];
        Odds<Precise> later;
        for (Index state = count - 1; state > 0; --state) {
            reached += weights_[encoding_.position(choice, state)];
            if (reached < kSafeMass) break;
            const Index variable = encoding_.variable(choice, state);
            const Precise yes = effects_.yes[variable].difference * (1 / reached), no = effects_.no[variable].difference * (1 / reached);
            states[state].yes.difference = yes + later.yes;
            states[state].no.difference = no + later.no;
            later = {later.yes + yes * variables_[variable].yes, later.no + no * variables_[variable].yes};
        }
        return states;
    }

    Conditional row(const Effects& effects, double prior, double prior_of_others) const {
        const auto& [holds, fails] = effects;
        if (!conditional_) {
            const auto probability = [](const Precise& value) { return std::min(static_cast<double>(value), 1.0); };
            return {prior, probability(holds.with), probability(holds.without), static_cast<double>(holds.difference)};
        }
        const Precise with = holds.with + fails.with, without = holds.without + fails.without;
        const Precise cross = holds.difference * fails.without - fails.difference * holds.without;
        const double birnbaum = with.is_zero() || without.is_zero() ? std::nan("") : ratio(cross, with * without);
        return {ratio(with * prior, with * prior + without * prior_of_others), ratio(holds.with, with),
                ratio(holds.without, without), birnbaum};
    }

    const Diagram& diagram_;
    const Encoding& encoding_;
    const Weights& weights_;
    Odds<Edge> roots_;
    bool conditional_;
    Limits& limits_;
    std::vector<Chance> variables_;
    Odds<std::vector<Effect>> effects_;
};

}  // namespace

std::vector<Conditional> conditionals(const Diagram& diagram, const Weights& weights, Index query, Limits& limits) {
    limits.check(diagram.size() * (sizeof(Odds<Precise>) + 3 * sizeof(Precise)));
    const Importance importance(diagram, weights, query, limits);
    std::vector<Conditional> rows;
    for (Index choice = 0; choice < diagram.encoding.choices(); ++choice) importance.describe(choice, rows);
    return rows;
}

}  // namespace pha
