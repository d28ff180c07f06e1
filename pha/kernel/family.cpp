#include "family.hpp"

#include <cmath>

namespace pha {
namespace {

constexpr Cost kEndless = Cost{1} << 61;

struct Range {
    Cost least = kEndless, most = -kEndless;

    bool empty() const { return least > most; }
    Range operator+(Range other) const {
        return empty() || other.empty() ? Range{} : Range{least + other.least, most + other.most};
    }
    Range operator|(Range other) const { return {std::min(least, other.least), std::max(most, other.most)}; }
};

// For each node, what the rest of a whole set can cost beside one of the node's own.
std::vector<Range> contexts(const Family& family, const std::vector<Cost>& costs) {
    std::vector<Range> own(family.size()), rest(family.size());
    own[kEmptySet] = rest[family.root] = {0, 0};
    for (Index event = 0; event < family.events; ++event) own[Family::single(event)] = {costs[event], costs[event]};
    for (Index node = family.first_combination(); node < family.size(); ++node) {
        const auto [left, right, others] = family.nodes[node];
        own[node] = (own[left] + own[right]) | own[others];
    }
    for (Index node = family.size(); node-- > family.first_combination();) {
        const auto [left, right, others] = family.nodes[node];
        rest[left] = rest[left] | (rest[node] + own[right]);
        rest[right] = rest[right] | (rest[node] + own[left]);
        rest[others] = rest[others] | rest[node];
    }
    return rest;
}

// Splits each node's sets into classes of equal cost, each a node of a new family. Sets that cannot stay
// within the limit are dropped. With `merge_safe`, those that cannot exceed it are given the cost 0.
class Splitter {
  public:
    struct Class {
        Cost cost;
        Index node;
    };

    Splitter(const Family& family, const std::vector<Cost>& costs, Cost limit, bool merge_safe, Limits& limits)
        : result(family.events), limit_(limit), merge_safe_(merge_safe), limits_(limits) {
        limits.require_room(family.bytes() + family.size() * 2 * sizeof(Range));
        result.source_bytes = family.bytes();
        held_ = family.size() * (sizeof(Range) + sizeof(std::size_t));
        const std::vector<Range> rest = contexts(family, costs);
        starts_ = {0, 0, 1};
        starts_.reserve(family.size() + 1);
        classes_.push_back({0, kEmptySet});
        for (Index event = 0; event < family.events; ++event) {
            classes_.push_back({costs[event], Family::single(event)});
            starts_.push_back(classes_.size());
        }
        for (Index node = family.first_combination(); node < family.size(); ++node) {
            if (!rest[node].empty()) split(family.nodes[node], rest[node]);
            starts_.push_back(classes_.size());
        }
        for (std::size_t at = starts_[family.root]; at < starts_[family.root + 1]; ++at) {
            if (classes_[at].cost <= limit) root_classes.push_back(classes_[at]);
        }
        classes_ = {}, starts_ = std::vector<std::size_t>();
    }

    Family result;
    std::vector<Class> root_classes;

  private:
    struct Term {
        Cost cost;
        Index left, right;
    };

    void split(Combination node, Range rest) {
        terms_.clear();
        const auto add = [&](Cost cost, Index left, Index right) {
            if (limits_.due())
                limits_.check(held_ + result.bytes() + classes_.size() * sizeof(Class) +
                              3 * terms_.size() * sizeof(Term));
            if (cost + rest.least > limit_) return false;
            terms_.push_back({merge_safe_ && cost + rest.most <= limit_ ? 0 : cost, left, right});
            return true;
        };
        for (std::size_t other = starts_[node.others]; other < starts_[node.others + 1]; ++other) {
            if (!add(classes_[other].cost, kEmptySet, classes_[other].node)) break;
        }
        for (std::size_t left = starts_[node.left]; left < starts_[node.left + 1]; ++left) {
            for (std::size_t right = starts_[node.right]; right < starts_[node.right + 1]; ++right) {
                if (!add(classes_[left].cost + classes_[right].cost, classes_[left].node, classes_[right].node)) break;
            }
        }
        std::stable_sort(terms_.begin(), terms_.end(), [](const Term& a, const Term& b) { return a.cost < b.cost; });
        for (std::size_t next = 0; next < terms_.size();) {
            Class united{terms_[next].cost, kNoSets};
            for (; next < terms_.size() && terms_[next].cost == united.cost; ++next) {
                const Term term = terms_[next];
                const bool is_copy = term.left == kEmptySet && united.node == kNoSets;
                united.node = is_copy ? term.right : result.add({term.left, term.right, united.node});
            }
            classes_.push_back(united);
        }
    }

    Cost limit_;
    bool merge_safe_;
    Limits& limits_;
    std::size_t held_;                 // bytes, for each node of the old family
    Buffer<Class> classes_;            // of every node in turn, cheapest first
    std::vector<std::size_t> starts_;  // where each node's begin
    std::vector<Term> terms_;
};

std::vector<Natural> count_nodes(const Family& family, const std::vector<Index>& nodes, Limits& limits) {
    const std::vector<double> rough = family.totals<double>([](Index) { return 1; }, limits);
    std::vector<Natural> counts;
    if (std::all_of(nodes.begin(), nodes.end(), [&](Index node) { return rough[node] < 0x1p53; })) {
        for (Index node : nodes) counts.emplace_back(static_cast<std::uint64_t>(rough[node]));
        return counts;
    }
    auto bytes = static_cast<double>(family.bytes() + rough.size() * sizeof(double));
    for (double estimate : rough) bytes += 2 * sizeof(Natural) + std::log2(std::clamp(estimate, 1.0, 1e308)) / 4;
    limits.check(static_cast<std::size_t>(bytes));
    const std::vector<Natural> exact = family.totals<Natural>([](Index) { return 1; }, limits);
    for (Index node : nodes) counts.push_back(exact[node]);
    return counts;
}

}  // namespace

Costs::Costs(const Weights& weights, double cutoff) {
    // An impossible event need only cost more than any set whose probability a double can hold.
    const auto surprise = [](double probability) {
        return probability > 0 ? std::max(0.0, -std::log(probability)) : 800;
    };
    double total = 800;
    for (double weight : weights) total += surprise(weight);
    const double scale = 0x1p60 / total;
    for (double weight : weights) of_event.push_back(static_cast<Cost>(surprise(weight) * scale));
    // The slack lets 0.1 * 0.01 reach a cutoff of 0.001.
    limit = cutoff > 1 ? -1 : cutoff > 0 ? static_cast<Cost>((surprise(cutoff) + 1e-12) * scale) + 1 : kEndless;
}

Natural count(const Family& family, Limits& limits) { return count_nodes(family, {family.root}, limits)[0]; }

std::map<Index, Natural> count_by_order(const Family& family, Limits& limits) {
    const Splitter orders(family, std::vector<Cost>(family.events, 1), kEndless, false, limits);
    std::vector<Index> nodes;
    for (const Splitter::Class& order : orders.root_classes) nodes.push_back(order.node);
    const std::vector<Natural> counts = count_nodes(orders.result, nodes, limits);
    std::map<Index, Natural> by_order;
    for (std::size_t at = 0; at < counts.size(); ++at)
        by_order[static_cast<Index>(orders.root_classes[at].cost)] = counts[at];
    return by_order;
}

double power_sum(const Family& family, const Weights& weights, int power, Limits& limits) {
    return family.totals<double>([&](Index event) { return std::pow(weights[event], power); }, limits)[family.root];
}

Family within(const Family& family, const std::vector<Cost>& costs, Cost limit, Limits& limits) {
    Splitter kept(family, costs, limit, true, limits);
    for (const Splitter::Class& part : kept.root_classes)
        kept.result.root = kept.result.add({kEmptySet, part.node, kept.result.root});
    return std::move(kept.result);
}

}  // namespace pha
