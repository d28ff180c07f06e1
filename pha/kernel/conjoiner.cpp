#include "conjoiner.hpp"

#include "limits.hpp"

namespace pha {
namespace {

constexpr std::size_t kLevelWork = 4;  // the fixed cost of a level, in pairs

// Only narrow levels are remembered: one hit there saves all that lies below, and wide ones would flush the rest.
constexpr Index kWidestRemembered = 256;
constexpr std::size_t kMaxMemos = 1 << 15;

}  // namespace

Conjoiner::Conjoiner(Bdd& bdd, Truncation* truncation) : bdd_(bdd), truncation_(truncation), queues_(bdd.levels()) {
    forget();
}

void Conjoiner::forget() {
    const unsigned bits = bits_for(std::clamp<std::size_t>(4 * bdd_.size(), 16, kMaxMemos));
    memos_.assign(std::size_t{1} << bits, {});
    memo_shift_ = 64 - bits;
}

std::size_t Conjoiner::bytes() const {
    return requests_.bytes() + request_reach_.bytes() + pairs_.bytes() + pair_reach_.bytes() + pair_table_.bytes() +
           links_.bytes();
}

std::size_t Conjoiner::next_width() const {
    if (!waiting_.empty()) return queues_[waiting_.top()].size;
    return spans_.empty() ? 0 : (spans_.back().end_link - spans_.back().first_link) / 2;
}

void Conjoiner::drop_buffers() {
    requests_ = {}, request_reach_ = {}, pairs_ = {}, pair_reach_ = {}, pair_table_ = {}, links_ = {};
    older_block_.clear();
    free_blocks_.clear();
}

void Conjoiner::add_block(Queue& queue) {
    if (free_blocks_.empty()) {
        free_blocks_.push_back(static_cast<Index>(older_block_.size()));
        older_block_.push_back(kNone);
        requests_.resize(requests_.size() + kBlockSize);
        if (truncation_) request_reach_.resize(requests_.size());
    }
    older_block_[free_blocks_.back()] = queue.block;
    queue.block = free_blocks_.back();
    free_blocks_.pop_back();
}

template <bool kTruncated>
PHA_INLINE void Conjoiner::request(Edge left, Edge right, Index target, double reach) {
    const Edge lesser = std::min(left, right), greater = std::max(left, right);
    if (is_constant(lesser) || node_of(lesser) == node_of(greater)) {
        links_[target] = lesser == kTrue || lesser == greater ? greater : kFalse;
        return;
    }
    const Index level = std::min(bdd_.level(lesser), bdd_.level(greater));
    Queue& queue = queues_[level];
    if (queue.size % kBlockSize == 0) {
        if (!queue.size) waiting_.push(level);
        add_block(queue);
    }
    const std::size_t place = std::size_t{queue.block} * kBlockSize + queue.size++ % kBlockSize;
    requests_[place] = {{lesser, greater}, target};
    if (kTruncated) request_reach_[place] = reach;
}

void Conjoiner::start(Edge left, Edge right) {
    if (memos_.size() < std::min(bdd_.size(), kMaxMemos)) forget();
    links_.resize(1);
    truncation_ ? request<true>(left, right, 0, 1) : request<false>(left, right, 0, 1);
}

// Empties a level's queue into `pairs_`, and points each request's link at its pair.
template <bool kTruncated>
void Conjoiner::gather(Index level) {
    const Queue queue = std::exchange(queues_[level], {});
    const unsigned bits = bits_for(std::size_t{queue.size} * 3);
    const std::size_t mask = (std::size_t{1} << bits) - 1;
    pair_table_.assign(mask + 1, kNone);
    pairs_.resize(queue.size);
    if (kTruncated) pair_reach_.assign(queue.size, 0);
    const auto first_link = static_cast<Link>(links_.size());
    Index count = 0, filled = (queue.size - 1) % kBlockSize + 1;
    Index* const table = &pair_table_[0];
    Pair* const pairs = &pairs_[0];
    for (Index block = queue.block; block != kNone; block = older_block_[block], filled = kBlockSize) {
        const Request* const requests = &requests_[std::size_t{block} * kBlockSize];
        const Index older = older_block_[block] == kNone ? block : older_block_[block];
        std::size_t slots[kBlockSize];
        for (Index at = 0; at < filled; ++at) {
            slots[at] = hash_pair(requests[at].pair.left, requests[at].pair.right) >> (64 - bits);
            prefetch(&table[slots[at]]);
            prefetch(&links_[requests[at].target]);
            prefetch(&requests_[std::size_t{older} * kBlockSize + at]);
        }
        for (Index at = 0; at < filled; ++at) {
            // An empty slot is made to find the new pair, so that one predictable test ends the search.
            const Pair pair = pairs[count] = requests[at].pair;
            std::size_t slot = slots[at];
            Index found;
            while (!(pairs[found = std::min(table[slot], count)] == pair)) slot = (slot + 1) & mask;
            table[slot] = found;
            count += found == count;
            links_[requests[at].target] = kPending | (first_link + 2 * found);
            if (kTruncated) {
                pair_reach_[found] =
                    truncation_->merge(pair_reach_[found], request_reach_[std::size_t{block} * kBlockSize + at]);
            }
        }
        free_blocks_.push_back(block);
    }
    pairs_.resize(count);
}

template <bool kTruncated>
void Conjoiner::expand(Index level) {
    gather<kTruncated>(level);
    const auto count = static_cast<Index>(pairs_.size()), first_link = static_cast<Index>(links_.size());
    if (first_link + 2 * pairs_.size() >= kPending) throw Exhausted("memory");
    links_.resize(first_link + 2 * count);
    spans_.push_back({level, first_link, first_link + 2 * count});
    const Chance test = kTruncated ? truncation_->chance_at(level) : Chance{};
    const Index safe = kTruncated ? truncation_->safe_branch(level) : kNone;
    const bool narrow = count <= kWidestRemembered;
    for (Index index = 0, link = first_link; index < count; ++index, link += 2) {
        if (index + kLookAhead < count) {
            for (Edge edge : {pairs_[index + kLookAhead].left, pairs_[index + kLookAhead].right}) {
                prefetch(&bdd_.node(edge));
                if (kTruncated) truncation_->prefetch_weight(edge);
            }
        }
        const Pair pair = pairs_[index];
        const double reach = kTruncated ? pair_reach_[index] : 0;
        Edge known = kNone;
        if (kTruncated) {
            known = truncation_->shortcut(pair.left, pair.right, reach);
        } else if (narrow) {
            const Memo& kept = memo(pair);
            if (kept.pair == pair) known = kept.answer;
            else fresh_memos_.push_back({pair, link});
        }
        if (known != kNone) {
            links_[link] = links_[link + 1] = known;
            continue;
        }
        Branches left = bdd_.cofactors(pair.left, level), right = bdd_.cofactors(pair.right, level);
        if (kTruncated && safe != kNone)
            truncation_->merge_branches(left, right, safe, reach * (safe ? test.no : test.yes));
        request<kTruncated>(left.low, right.low, link, reach * test.no);
        request<kTruncated>(left.high, right.high, link + 1, reach * test.yes);
    }
}

void Conjoiner::reduce(Span span) {
    bdd_.reserve(span.level, (span.end_link - span.first_link) / 2);
    for (Index first = span.first_link; first < span.end_link; first += 2 * kBlockSize) {
        const Index end = std::min(first + 2 * kBlockSize, span.end_link);
        for (Index link = first; link < end; link += 2) {
            links_[link] = resolve(link);
            links_[link + 1] = resolve(link + 1);
        }
        for (Index link = first; link < end; link += 2)
            bdd_.prefetch_slot(span.level, {links_[link], links_[link + 1]});
        for (Index link = first; link < end; link += 2) {
            const std::size_t size = bdd_.size();
            links_[link] = bdd_.make(span.level, {links_[link], links_[link + 1]});
            if (truncation_ && bdd_.size() != size) truncation_->weigh(bdd_, links_[link]);
        }
    }
}

void Conjoiner::remember() {
    for (const Memo& fresh : fresh_memos_) memo(fresh.pair) = {fresh.pair, links_[fresh.answer]};
    fresh_memos_.clear();
}

std::size_t Conjoiner::advance() {
    if (!waiting_.empty()) {
        const Index level = waiting_.top();
        waiting_.pop();
        truncation_ ? expand<true>(level) : expand<false>(level);
        return pairs_.size() + kLevelWork;
    }
    const Span span = spans_.back();
    spans_.pop_back();
    reduce(span);
    if (spans_.empty()) remember();
    return (span.end_link - span.first_link) / 2 + kLevelWork;
}

}  // namespace pha
