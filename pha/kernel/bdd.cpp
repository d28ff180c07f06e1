#include "bdd.hpp"

#include "limits.hpp"

namespace pha {
namespace {

constexpr std::size_t kSlotsWorthReleasing = 1 << 19;

}  // namespace

Bdd::Bdd(Index levels) : nodes_(kPageSize, {kFalse, kFalse}), levels_(levels), page_levels_{levels} {}

void Bdd::add_page(Index at) {
    if (free_pages_.empty()) {
        if (nodes_.size() == kMaxNodes) throw Exhausted("memory");
        free_pages_.push_back(static_cast<Index>(page_levels_.size()));
        page_levels_.push_back(at);
        nodes_.resize(nodes_.size() + kPageSize);
    }
    page_levels_[free_pages_.back()] = at;
    levels_[at].pages.push_back(free_pages_.back());
    free_pages_.pop_back();
}

void Bdd::rehash(Index at, std::size_t slots) {
    Level& level = levels_[at];
    const unsigned bits = bits_for(std::max<std::size_t>(slots, 8));
    slots_ += (std::size_t{1} << bits) - level.table.size();
    level.table = std::vector<Slot>(std::size_t{1} << bits);
    level.shift = 64 - bits;
    for (Index rank = 0; rank < level.count; ++rank) {
        if (rank + kLookAhead < level.count) prefetch_slot(at, nodes_[level.index(rank + kLookAhead)]);
        const Index index = level.index(rank);
        const std::uint64_t hash = hash_pair(nodes_[index].low, nodes_[index].high);
        std::size_t place = hash >> level.shift;
        while (level.table[place]) place = (place + 1) & (level.table.size() - 1);
        level.table[place] = tag_of(hash) | index;
    }
}

Buffer<Edge> Bdd::mark(const Edges& roots) const {
    Buffer<Edge> marks(nodes_.size(), 0);
    for (Edge root : roots) marks[node_of(root)] = 1;
    for (const Level& level : levels_) {
        for (Index rank = 0; rank < level.count; ++rank) {
            const Index index = level.index(rank);
            if (marks[index]) marks[node_of(nodes_[index].low)] = marks[node_of(nodes_[index].high)] = 1;
        }
    }
    marks[0] = kFalse;
    return marks;
}

void Bdd::drop_tables() {
    for (Level& level : levels_) level.table = std::vector<Slot>();
    if (std::exchange(slots_, 0) > kSlotsWorthReleasing) release_free_memory();
}

void Bdd::collect(Edges& roots) {
    drop_tables();
    std::vector<Index> kept(levels());
    copy_reachable(roots, [&](Index at, Branches branches) {
        const Index index = levels_[at].index(kept[at]++);
        nodes_[index] = branches;
        return edge_to(index);
    });
    size_ = 0;
    for (Index at = 0; at < levels(); ++at) {
        Level& level = levels_[at];
        size_ += level.count = kept[at];
        const auto unused = level.pages.begin() + (level.count + kPageSize - 1) / kPageSize;
        free_pages_.insert(free_pages_.end(), unused, level.pages.end());
        level.pages.erase(unused, level.pages.end());
    }
}

}  // namespace pha
