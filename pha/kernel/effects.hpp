// What each variable does to a root's probability, all from one pass down the diagram.
//
// A node's flow is the probability of the paths from the root to it. For a variable x, P(root | x) is the sum, over
// x's nodes, of the flow times the probability of the high branch, plus the mass of the paths that skip x's level.
// The low branches give P(root | not x) in the same way. In doubles their difference, the Birnbaum factor, is summed
// apart, as the flow times the difference of the two branches (compare Dutuit and Rauzy, 2001), so the skipping paths
// never have to cancel. Longer numbers can afford to subtract.
//
// A module is a variable of the diagram above it, and its effect there starts the pass through its own nodes.
#pragma once

#include "estimate.hpp"
#include "evaluate.hpp"

namespace pha {

// A root's probability with some condition true and with it false, and the first minus the second.
template <class Number>
struct Effect {
    Estimate<Number> with, without, difference;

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
        Number sum{};
        for (position += size_; position > 0; position /= 2) sum += tree_[position];
        return sum;
    }

  private:
    std::size_t size_;
    std::vector<Number> tree_;
};

// The types that go with the numbers in which a pass is summed: those of the nodes' chances, and of the results.
template <class Number>
struct Arithmetic {
    using Node = Number;
    using Result = Number;
};
template <>
struct Arithmetic<double> {
    using Node = Precise;
    using Result = Wide;
};

template <class Number>
class BackwardPass {
  public:
    using Node = typename Arithmetic<Number>::Node;
    using Result = typename Arithmetic<Number>::Result;
    static constexpr std::size_t kBytesPerNode = sizeof(Odds<Node>) + 2 * sizeof(Number) + sizeof(Index);

    // One effect for each variable.
    static std::vector<Effect<Result>> run(const Diagram& diagram, const Buffer<Odds<Node>>& chances, Edge root,
                                           Limits& limits) {
        BackwardPass pass(diagram, chances, limits);
        const Result total = pass.chance(root).yes;
        pass.variables_.assign(diagram.first_decision(), {total, total, {}});
        pass.visit(diagram.modules.back(), root, {Number(1), Number(0), Result(1)});
        for (auto module = diagram.modules.rbegin() + 1; module != diagram.modules.rend(); ++module) {
            if (const auto found = pass.seeds_.find(node_of(module->root)); found != pass.seeds_.end())
                pass.visit(*module, edge_to(found->first), found->second);
        }
        return std::move(pass.variables_);
    }

  private:
    static constexpr bool kSumsDifferences = std::is_same_v<Number, double>;
    static constexpr double kNodePrecision = 0x1p-50;  // of `Precise`, as a part of a double's

    // The paths from a module's root to a node that have an even and an odd number of negations.
    struct Flow {
        Number even, odd;
    };

    // The effect of a module on the root.
    struct Seed {
        Number with, without;
        Estimate<Result> difference;
    };

    struct LevelSums {
        Number high, low;  // of the root's probability, through each branch
        double slope, size;
    };

    BackwardPass(const Diagram& diagram, const Buffer<Odds<Node>>& chances, Limits& limits)
        : diagram_(diagram),
          chances_(chances),
          limits_(limits),
          flows_(diagram.size(), {}),
          levels_(diagram.size(), 0) {}

    Odds<Number> chance(Edge edge) const {
        const Odds<Node> odds = odds_of(chances_, edge);
        return {static_cast<Number>(odds.yes), static_cast<Number>(odds.no)};
    }

    // Sends a share of a flow along an edge. `gain` is what the root gains from the edge being true, and false.
    // Returns the mass of the paths that take the edge, for each unit of the share.
    Number send(const Flow& flow, const Odds<Number>& gain, Edge edge, const Number& share, Index first_skipped,
                RangeSums<Number>& skipped) {
        const Odds<Number> target = chance(edge);
        const Number mass = gain.yes * target.yes + gain.no * target.no;
        if (first_skipped < levels_[node_of(edge)]) skipped.add(first_skipped, levels_[node_of(edge)], mass * share);
        Flow& inflow = flows_[node_of(edge)];
        inflow.even += share * (is_negated(edge) ? flow.odd : flow.even);
        inflow.odd += share * (is_negated(edge) ? flow.even : flow.odd);
        return mass;
    }

    // Subtracts on the side where the two branches are smaller.
    void add_difference(const Decision& node, const Flow& flow, LevelSums& sums) const {
        const Odds<Node> high = odds_of(chances_, node.high), low = odds_of(chances_, node.low);
        const auto yes = static_cast<double>(low.yes), no = static_cast<double>(low.no);
        const auto difference = static_cast<double>(yes < no ? high.yes - low.yes : low.no - high.no);
        sums.slope += (flow.even - flow.odd) * difference;
        sums.size += (flow.even + flow.odd) * (std::abs(difference) + kNodePrecision * std::min(yes, no));
    }

    void visit(const Module& module, Edge root, const Seed seed) {
        const auto depth = static_cast<Index>(module.tests.size());
        for (Index level = 0; level < depth; ++level) levels_[module.tests[level]] = level;
        for (Index index = module.first; index < module.end; ++index)
            levels_[index] = levels_[diagram_.nodes[index].test];
        levels_[0] = depth;

        RangeSums<Number> skipped(depth);
        std::vector<LevelSums> through(depth);
        send({1, 0}, {seed.with, seed.without}, root, 1, 0, skipped);
        for (Index index = module.end; index-- > module.first;) {
            if (limits_.due()) limits_.check(0);
            const Decision node = diagram_.nodes[index];
            const Flow flow = flows_[index];
            const Odds<Number> test = chance(edge_to(node.test)), gain{flow.even * seed.with + flow.odd * seed.without,
                                                                       flow.even * seed.without + flow.odd * seed.with};
            const Index level = levels_[index];
            through[level].high += send(flow, gain, node.high, test.yes, level + 1, skipped);
            through[level].low += send(flow, gain, node.low, test.no, level + 1, skipped);
            if constexpr (kSumsDifferences) add_difference(node, flow, through[level]);
        }
        for (Index level = 0; level < depth; ++level)
            record(module.tests[level], through[level], skipped.at(level), seed);
    }

    void record(Index test, const LevelSums& sums, const Number& past, const Seed& seed) {
        const Number with = sums.high + past, without = sums.low + past;
        Effect<Result> effect{Result(with), Result(without), {}};
        if constexpr (kSumsDifferences) effect.difference = seed.difference * Estimate<Result>(sums.slope, sums.size);
        else effect.difference = effect.with - effect.without;
        if (test < variables_.size()) variables_[test] = effect;
        else seeds_[test] = {with, without, effect.difference};
    }

    const Diagram& diagram_;
    const Buffer<Odds<Node>>& chances_;
    Limits& limits_;
    Buffer<Flow> flows_;
    Buffer<Index> levels_;
    std::vector<Effect<Result>> variables_;
    std::unordered_map<Index, Seed> seeds_;
};

}  // namespace pha
