#include "zbdd.hpp"

namespace pha {
namespace {

constexpr std::size_t kSmallTable = 1 << 14;

}  // namespace

Zbdd::Zbdd(bool only_equals, Limits& limits) : only_equals_(only_equals), limits_(limits), nodes_(2, {kNone, 0, 0}) {
    grow();
}

Index& Zbdd::slot(Node node) {
    std::size_t place = (hash_pair(node.low, node.high) + node.level * 0xD6E8FEB86659FD93u) >> shift_;
    while (table_[place] && std::memcmp(&nodes_[table_[place]], &node, sizeof node))
        place = (place + 1) & (table_.size() - 1);
    return table_[place];
}

void Zbdd::grow() {
    const std::size_t slots = std::size_t{1} << (64 - --shift_);
    if (slots > kSmallTable) limits_.check(nodes_.size() * sizeof(Node) + slots * (sizeof(Index) + sizeof(Memo) / 2));
    table_.assign(slots, 0);
    memos_.assign(table_.size() / 2, {});
    for (Index node = kEmptySet + 1; node < size(); ++node) slot(nodes_[node]) = node;
}

Index Zbdd::make(Node node) {
    if (node.high == kNoSets) return node.low;
    if (2 * nodes_.size() > table_.size()) grow();
    Index& found = slot(node);
    if (!found) {
        found = size();
        nodes_.push_back(node);
    }
    return found;
}

Buffer<Zbdd::Node> Zbdd::reachable(Index root) const {
    Buffer<Index> copies(size(), 0);
    copies[root] = 1;
    for (Index node = root; node > kEmptySet; --node) {
        if (copies[node]) copies[nodes_[node].low] = copies[nodes_[node].high] = 1;
    }
    copies[kNoSets] = kNoSets;
    copies[kEmptySet] = kEmptySet;
    Buffer<Node> kept(std::min(root, kEmptySet) + 1, nodes_[kNoSets]);
    for (Index node = kEmptySet + 1; node <= root; ++node) {
        if (!copies[node]) continue;
        copies[node] = static_cast<Index>(kept.size());
        kept.push_back({nodes_[node].level, copies[nodes_[node].low], copies[nodes_[node].high]});
    }
    return kept;
}

// Follows low branches until the answer is known, and leaves the calls on the way to be finished.
Index Zbdd::descend(Index family, Index removed) {
    while (true) {
        if (family == kNoSets || (removed == kEmptySet && !only_equals_)) return kNoSets;
        if (family == kEmptySet) return removed == kEmptySet ? kNoSets : family;
        while (nodes_[removed].level < nodes_[family].level) removed = nodes_[removed].low;
        if (removed == kNoSets) return family;
        if (removed == family) return kNoSets;
        if (const Memo& kept = memo(family, removed); kept.family == family && kept.removed == removed)
            return kept.answer;
        calls_.push_back({Call::Awaits::kLow, family, removed, kNoSets});
        family = nodes_[family].low;
    }
}

Index Zbdd::without(Index family, Index removed) {
    Index answer = descend(family, removed);
    while (!calls_.empty()) {
        if (limits_.due()) limits_.check(bytes());
        Call& call = calls_.back();
        const Node kept = nodes_[call.family], other = nodes_[call.removed];
        if (call.awaits == Call::Awaits::kLow) {
            call.low = answer;
            call.awaits = only_equals_ ? Call::Awaits::kHigh : Call::Awaits::kHighOnce;
            answer = kept.level == other.level ? descend(kept.high, other.high) : kept.high;
        } else if (call.awaits == Call::Awaits::kHighOnce) {
            call.awaits = Call::Awaits::kHigh;
            answer = descend(answer, kept.level == other.level ? other.low : call.removed);
        } else {
            answer = make({kept.level, call.low, answer});
            memo(call.family, call.removed) = {call.family, call.removed, answer};
            calls_.pop_back();
        }
    }
    return answer;
}

}  // namespace pha
