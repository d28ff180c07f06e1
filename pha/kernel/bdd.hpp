// The nodes of reduced ordered binary decision diagrams (Bryant, 1986), stored level by level.
//
// A node is the function "if x then high, else low", where x is the variable of its level, and level 0 is the top.
// No node has equal branches, and a hash table for each level keeps nodes distinct, so equal functions are equal
// edges.
//
// An edge may be negated (Brace, Rudell and Bryant, 1990). A low edge never is, so an edge is negated exactly if
// its function is true when every variable is false.
//
// Nodes lie in pages that each belong to one level. So a node need not store its level, and a pass over one level
// stays in few parts of memory. Garbage is collected by marking from the roots and compacting each level.
#pragma once

#include "edge.hpp"
#include "platform.hpp"

namespace pha {

struct Branches {
    Edge low, high;
};

class Bdd {
  public:
    explicit Bdd(Index levels);
    Bdd(const Bdd&) = delete;
    ~Bdd() { drop_tables(); }

    Index levels() const { return static_cast<Index>(levels_.size()); }
    std::size_t size() const { return size_; }
    std::size_t capacity() const { return nodes_.size(); }  // above every node's index
    std::size_t bytes() const { return nodes_.size() * sizeof(Branches) + slots_ * sizeof(Slot); }

    // The constant's level is below all others.
    Index level(Edge edge) const { return page_levels_[node_of(edge) / kPageSize]; }
    const Branches& node(Edge edge) const { return nodes_[node_of(edge)]; }

    // The function with the variable at `at`, which is not below its top, false and true.
    Branches cofactors(Edge edge, Index at) const {
        const Branches branches = node(edge);
        const Edge sign = edge & 1, here = 0 - Edge{level(edge) == at};
        return {((branches.low ^ sign) & here) | (edge & ~here), ((branches.high ^ sign) & here) | (edge & ~here)};
    }

    // Makes room for `count` calls of `make` at a level.
    void reserve(Index at, std::size_t count) {
        if (2 * (levels_[at].count + count) > levels_[at].table.size()) rehash(at, 2 * (levels_[at].count + count));
    }

    void prefetch_slot(Index at, Branches branches) const {
        const Edge sign = branches.low & 1;
        prefetch(&levels_[at].table[hash_pair(branches.low ^ sign, branches.high ^ sign) >> levels_[at].shift]);
    }

    Edge make(Index at, Branches branches) {
        if (branches.low == branches.high) return branches.low;
        const Edge sign = branches.low & 1, low = branches.low ^ sign, high = branches.high ^ sign;
        Level& level = levels_[at];
        const std::uint64_t hash = hash_pair(low, high);
        const Slot tag = tag_of(hash);
        for (std::size_t place = hash >> level.shift;; place = (place + 1) & (level.table.size() - 1)) {
            Slot& slot = level.table[place];
            if (!slot) {
                const Index index = allocate(at);
                nodes_[index] = {low, high};
                slot = tag | index;
                return edge_to(index) | sign;
            }
            const Index index = slot ^ tag;
            if (index < kMaxNodes && nodes_[index].low == low && nodes_[index].high == high)
                return edge_to(index) | sign;
        }
    }

    Edge variable(Index at) {
        reserve(at, 1);
        return make(at, {kFalse, kTrue});
    }

    // Frees the hash tables. `reserve` builds a level's again.
    void drop_tables();

    // Frees every node that no root reaches, and rewrites the roots.
    void collect(Edges& roots);

    // Calls `visit(level, index)` on every node, children first.
    template <class Visit>
    void each_node(Visit visit) const {
        for (Index at = levels(); at-- > 0;) {
            for (Index rank = 0; rank < levels_[at].count; ++rank) visit(at, levels_[at].index(rank));
        }
    }

    // Replaces each node that a root reaches with `copy(level, branches)`, children first, and rewrites the roots.
    template <class Copy>
    void copy_reachable(Edges& roots, Copy copy) const {
        Buffer<Edge> copies = mark(roots);
        each_node([&](Index at, Index index) {
            if (!copies[index]) return;
            copies[index] = copy(at, Branches{image(copies, nodes_[index].low), image(copies, nodes_[index].high)});
        });
        for (Edge& root : roots) root = image(copies, root);
    }

  private:
    // A node's index under a few bits of its hash, which spare most probes a look at the node. 0 is empty.
    using Slot = std::uint32_t;
    static constexpr Index kMaxNodes = Index{1} << 28;
    static constexpr Index kPageSize = 64;

    struct Level {
        Index index(Index rank) const { return pages[rank / kPageSize] * kPageSize + rank % kPageSize; }

        std::vector<Slot> table;
        std::vector<Index> pages;
        Index count = 0;
        unsigned shift = 0;
    };

    static Slot tag_of(std::uint64_t hash) { return static_cast<Slot>(hash) & ~(kMaxNodes - 1); }

    Index allocate(Index at) {
        Level& level = levels_[at];
        if (level.count % kPageSize == 0) add_page(at);
        ++size_;
        return level.pages.back() * kPageSize + level.count++ % kPageSize;
    }

    void add_page(Index at);
    void rehash(Index at, std::size_t slots);
    Buffer<Edge> mark(const Edges& roots) const;

    Buffer<Branches> nodes_;
    std::vector<Level> levels_;
    std::vector<Index> page_levels_, free_pages_;
    std::size_t size_ = 0, slots_ = 0;
};

}  // namespace pha
