#include "effects.hpp"

namespace pha {
namespace {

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
        : diagram_(diagram),
          chances_(chances),
          limits_(limits),
          flows_(diagram.size(), {}),
          levels_(diagram.size(), 0) {}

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
        for (Index index = module.first; index < module.end; ++index)
            levels_[index] = levels_[diagram_.nodes[index].test];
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

}  // namespace

std::vector<Effect> variable_effects(const Diagram& diagram, const Buffer<Odds<Precise>>& chances, Edge root, bool tiny,
                                     Limits& limits) {
    if (tiny) return BackwardPass<Precise>(diagram, chances, limits).run(root);
    return BackwardPass<double>(diagram, chances, limits).run(root);
}

}  // namespace pha
