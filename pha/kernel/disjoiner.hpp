// Disjunctions of diagrams, depth first, with a cache that lasts from one to the next (Bryant, 1986).
//
// This suits very many small operations that share most of their work, where the conjoiner (conjoiner.hpp) suits a few
// large ones. It has a stack of its own, so that a deep diagram cannot overflow the machine's.
#pragma once

#include "bdd.hpp"
#include "limits.hpp"

namespace pha {

class Disjoiner {
  public:
    Disjoiner(Index levels, Limits& limits) : bdd_(levels), limits_(limits), memos_(16, {}) {}

    const Bdd& bdd() const { return bdd_; }
    std::size_t bytes() const { return bdd_.bytes() + bdd_.capacity() * sizeof(Index) + memos_.bytes(); }  // and marks

    Edge make(Index level, Branches branches) {
        if (limits_.due()) limits_.check(bytes());
        bdd_.reserve(level, 1);
        return bdd_.make(level, branches);
    }

    Edge disjoin(Edge left, Edge right) {
        Edge answer = descend(left, right);
        while (!calls_.empty()) {
            Call& call = calls_.back();
            if (call.low == kNone) {
                call.low = answer;
                answer = descend(call.left_high, call.right_high);
                continue;
            }
            answer = make(call.level, {call.low, answer});
            if (bdd_.size() > 2 * memos_.size()) memos_.assign(std::size_t{1} << (64 - --shift_), {});
            memo(call.left, call.right) = {call.left, call.right, answer};
            calls_.pop_back();
        }
        return answer;
    }

  private:
    struct Memo {
        Edge left, right, answer;
    };
    struct Call {
        Index level;
        Edge left, right, left_high, right_high, low;
    };

    Memo& memo(Edge left, Edge right) { return memos_[hash_pair(left, right) >> shift_]; }

    // Follows low branches until the answer is known, and leaves the calls on the way to be finished.
    Edge descend(Edge left, Edge right) {
        while (true) {
            if (right < left) std::swap(left, right);
            if (left == kFalse || left == right) return right;
            if (left == kTrue) return kTrue;
            if (const Memo& kept = memo(left, right); kept.left == left && kept.right == right) return kept.answer;
            const Index level = std::min(bdd_.level(left), bdd_.level(right));
            const Branches first = bdd_.cofactors(left, level), second = bdd_.cofactors(right, level);
            calls_.push_back({level, left, right, first.high, second.high, kNone});
            left = first.low, right = second.low;
        }
    }

    Bdd bdd_;
    Limits& limits_;
    Buffer<Memo> memos_;
    unsigned shift_ = 60;
    std::vector<Call> calls_;
};

}  // namespace pha
