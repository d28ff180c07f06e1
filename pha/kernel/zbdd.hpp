// Zero-suppressed decision diagrams (Minato, 1993) of families in which no set contains another.
//
// A node splits a family into the sets that lack its level's element and those that have it. A node is left out if
// no set has the element, so families of small sets stay small however many elements there are. `without` is
// Rauzy's (1993) operation of that name, on a stack of its own so that a deep diagram cannot overflow the
// machine's.
#pragma once

#include "edge.hpp"
#include "limits.hpp"
#include "platform.hpp"

namespace pha {

constexpr Index kNoSets = 0;
constexpr Index kEmptySet = 1;  // the family of the empty set alone

class Zbdd {
  public:
    // The sets of `low`, and those of `high` with the level's element added.
    struct Node {
        Index level, low, high;
    };

    // With `only_equals`, the caller knows that `without` will meet no proper superset.
    Zbdd(bool only_equals, Limits& limits);

    Index size() const { return static_cast<Index>(nodes_.size()); }
    std::size_t bytes() const { return nodes_.size() * sizeof(Node) + table_.bytes() + memos_.bytes(); }

    Index make(Node node);

    // The sets of `family` that contain no set of `removed`.
    Index without(Index family, Index removed);

    // The nodes that a root reaches, numbered afresh. The root is the last.
    Buffer<Node> reachable(Index root) const;

    // Frees most of the memory. No node may be made afterwards.
    void drop_tables() { table_ = {}, memos_ = {}; }

  private:
    struct Memo {
        Index family, removed, answer;
    };
    struct Call {
        enum class Awaits { kLow, kHighOnce, kHigh } awaits;
        Index family, removed, low;
    };

    Index& slot(Node node);
    Memo& memo(Index family, Index removed) { return memos_[hash_pair(family, removed) >> (shift_ + 1)]; }
    void grow();
    Index descend(Index family, Index removed);

    bool only_equals_;
    Limits& limits_;
    Buffer<Node> nodes_;
    Buffer<Index> table_;
    Buffer<Memo> memos_;
    unsigned shift_ = 60;
    std::vector<Call> calls_;
};

}  // namespace pha
