// A family of sets of events, held as unions of products so that it is never listed.
//
// This is a zero-suppressed diagram (zbdd.hpp) in which a node's element may itself be a family, so a module's cut
// sets are stored once and never multiplied out. No set arises twice. So the sum, over all sets, of the product of
// their events' values is one pass from the bottom up, and gives both the count and the rare-event sum.
//
// Filters work on costs that add up over a set: 1 for each event to limit the order, or minus its log probability
// for a cutoff. Each node is split into classes of equal cost, as in the dynamic programme for a knapsack.
#pragma once

#include <map>

#include "encoding.hpp"
#include "natural.hpp"
#include "zbdd.hpp"

namespace pha {

// The sets of `others`, and each union of a set of `left` with a set of `right`. No set arises twice.
struct Combination {
    Index left, right, others;
};

// Nodes 0 and 1 are kNoSets and kEmptySet. One node for each event follows, and then the combinations.
// An event is a position in `Weights`.
struct Family {
    explicit Family(Index event_count) : events(event_count), nodes(event_count + 2, {}) {}

    static Index single(Index event) { return event + 2; }
    static Index event_of(Index node) { return node - 2; }
    Index first_combination() const { return single(events); }
    Index size() const { return static_cast<Index>(nodes.size()); }
    std::size_t bytes() const { return size() * sizeof(Combination) + source_bytes; }

    Index add(Combination combination) {
        nodes.push_back(combination);
        return size() - 1;
    }

    // For each node, the sum over its sets of the product of `value(event)`.
    template <class Number, class Value>
    std::vector<Number> totals(Value value, Limits& limits) const {
        limits.require_room(bytes() + size() * sizeof(Number));
        std::vector<Number> sums(size());
        sums[kEmptySet] = 1;
        for (Index event = 0; event < events; ++event) sums[single(event)] = value(event);
        for (Index node = first_combination(); node < size(); ++node) {
            if (limits.due()) limits.check(0);
            sums[node] = sums[nodes[node].left] * sums[nodes[node].right] + sums[nodes[node].others];
        }
        return sums;
    }

    Index events;
    Buffer<Combination> nodes;
    Index root = kNoSets;
    std::size_t source_bytes = 0;  // of the diagram or the family that it was made from, which its user keeps
};

// Minus the logarithm of a probability, in fixed point, so that sums are exact and equal sets tie.
using Cost = std::int64_t;

struct Costs {
    Costs(const Weights& weights, double cutoff);

    std::vector<Cost> of_event;
    Cost limit;  // of the sets that reach the cutoff
};

Natural count(const Family& family, Limits& limits);
std::map<Index, Natural> count_by_order(const Family& family, Limits& limits);
double power_sum(const Family& family, const Weights& weights, int power, Limits& limits);

// The sets whose events' costs sum to at most `limit`.
Family within(const Family& family, const std::vector<Cost>& costs, Cost limit, Limits& limits);

}  // namespace pha
