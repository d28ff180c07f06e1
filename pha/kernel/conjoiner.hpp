// The conjunction of two diagrams, computed level by level.
//
// With x the top variable of f and g, and f0, f1, g0, g1 their cofactors, "f and g" is "if x then (f1 and g1), else
// (f0 and g0)" (Bryant, 1986). Negation is free, so no other operation is needed. The recursion is done breadth
// first (Ochi, Yasuoka and Yajima, 1993).
//
// Going down, the pairs of nodes that meet at a level are made distinct and split on its variable. Coming up, each
// pair becomes a node. Nothing recurses, every memory access is known early enough to prefetch, and the work can
// pause between levels.
#pragma once

#include <queue>

#include "bdd.hpp"
#include "truncation.hpp"

namespace pha {

class Conjoiner {
  public:
    // The result is exact unless there is a truncation.
    explicit Conjoiner(Bdd& bdd, Truncation* truncation = nullptr);

    void start(Edge left, Edge right);
    bool busy() const { return !waiting_.empty() || !spans_.empty(); }
    std::size_t advance();  // does one level, and returns a measure of the work
    Edge result() const { return resolve(0); }

    void forget();        // call when nodes have moved
    void drop_buffers();  // call only between conjunctions
    std::size_t bytes() const;
    std::size_t next_width() const;  // the pairs that `advance` will handle, at most

  private:
    // A finished edge, or kPending plus the position of the link that will hold one.
    using Link = std::uint32_t;
    static constexpr Link kPending = Link{1} << 31;
    static constexpr Index kBlockSize = 32;

    struct Pair {
        Edge left, right;

        bool operator==(const Pair& other) const { return std::memcmp(this, &other, sizeof other) == 0; }
    };
    struct Request {
        Pair pair;
        Index target;  // the link that awaits the answer
    };
    struct Queue {
        Index block = kNone, size = 0;  // the newest block, and the requests in all blocks
    };
    struct Span {
        Index level, first_link, end_link;
    };
    struct Memo {
        Pair pair;
        Edge answer;  // or, while it is fresh, the position of its link
    };

    Edge resolve(Index position) const {
        const Link link = links_[position], pending = 0 - (link >> 31);  // a mask, as a branch would be a coin toss
        return links_[(position & ~pending) | (link & pending & ~kPending)];
    }
    Memo& memo(Pair pair) { return memos_[hash_pair(pair.left, pair.right) >> memo_shift_]; }

    template <bool kTruncated>
    void request(Edge left, Edge right, Index target, double reach);
    template <bool kTruncated>
    void gather(Index level);
    template <bool kTruncated>
    void expand(Index level);
    void add_block(Queue& queue);
    void reduce(Span span);
    void remember();

    Bdd& bdd_;
    Truncation* truncation_;

    std::vector<Queue> queues_;
    std::priority_queue<Index, std::vector<Index>, std::greater<>> waiting_;  // levels with requests
    Buffer<Request> requests_;
    Buffer<double> request_reach_;
    std::vector<Index> older_block_, free_blocks_;

    Buffer<Pair> pairs_;  // the distinct pairs of the current level
    Buffer<double> pair_reach_;
    Buffer<Index> pair_table_;

    Buffer<Link> links_;  // the result, then the low and high link of each pair; the low one ends as its answer
    std::vector<Span> spans_;

    std::vector<Memo> memos_, fresh_memos_;  // answers kept from one conjunction to the next
    unsigned memo_shift_ = 0;
};

}  // namespace pha
