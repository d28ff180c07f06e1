// Rules for cutting a conjunction short where what remains hardly matters.
//
// While "f and g" is built from the top down, each pair of nodes has a reach: the weight of the paths that lead to
// it. Where the reach times the weight at stake is below a threshold, the pair is not expanded. Rounding down puts
// false in its place, and rounding up one of its two operands, as false implies "f and g", which implies f. These
// implications hold whatever the weights are, so the weights decide only how tight the bounds are.
//
// Where failures are likely, the reach is spread over very many pairs, and cutting them all loses too much. Most of
// them differ only in variables that hardly matter, so those are ignored instead. If the true f rises with x, its
// cofactors have f0 => f1. A lower bound on f0 is then one on f1 too, and an upper bound on f1 is one on f0, so one
// branch of a node may stand for both. That is done where the two weigh nearly the same, and paths merge again
// (compare the remapping of Ravi, McMillan, Shiple and Somenzi, 1998). Only the true f need be monotone in x, which
// is read from the formula; its truncated diagram need not be.
#pragma once

#include <cfloat>
#include <cmath>

#include "bdd.hpp"
#include "encoding.hpp"

namespace pha {

enum class Rounding : std::uint8_t {
    kDown,    // the result implies the true function
    kUp,      // the true function implies the result
    kLikely,  // the two agree on every set of failures whose probability reaches the threshold
};

constexpr Rounding opposite(Rounding rounding) {
    return rounding == Rounding::kDown ? Rounding::kUp : rounding == Rounding::kUp ? Rounding::kDown : rounding;
}

// How a function may change when a variable becomes true. The levels are divided into 64 bands, with a bit for each.
struct Trend {
    static std::uint64_t band(Index level, std::size_t levels) {
        return std::uint64_t{1} << (std::uint64_t{level} * 64 / levels);
    }

    Trend flipped() const { return {falls, rises}; }
    Trend with(Trend other) const { return {rises | other.rises, falls | other.falls}; }

    std::uint64_t rises = 0, falls = 0;
};

struct Tolerance {
    Rounding rounding;
    double threshold;
    Trend trend{};  // of both operands of a step, before any rounding
};

// Weighs a set of paths by their sum, or with `by_likeliest` by the heaviest of them.
class Truncation {
  public:
    Truncation(std::vector<Chance> level_chances, bool by_likeliest)
        : levels_(std::move(level_chances)), by_likeliest_(by_likeliest), nodes_(1, {0, 1}) {}

    void aim(Tolerance tolerance) {
        rounding_ = tolerance.rounding;
        threshold_ = tolerance.threshold;
        trend_ = tolerance.trend;
    }

    bool has_cut() const { return has_cut_; }
    std::size_t bytes() const { return nodes_.size() * sizeof(Chance); }
    void drop_weights() { nodes_ = {}; }
    Chance chance_at(Index level) const { return levels_[level]; }
    double merge(double first, double second) const { return by_likeliest_ ? std::max(first, second) : first + second; }
    void prefetch_weight(Edge edge) const { prefetch(&nodes_[node_of(edge)]); }

    // Records the weight of a node whose children have theirs.
    void weigh(const Bdd& bdd, Edge edge) {
        if (is_constant(edge)) return;
        nodes_.resize(bdd.capacity());
        const Chance test = levels_[bdd.level(edge)], low = weight(bdd.node(edge).low),
                     high = weight(bdd.node(edge).high);
        nodes_[node_of(edge)] = {merge(test.yes * high.yes, test.no * low.yes),
                                 merge(test.yes * high.no, test.no * low.no)};
    }

    // What may stand for `left and right` where paths of weight `reach` lead, or kNone if nothing may.
    Edge shortcut(Edge left, Edge right, double reach) {
        const Chance first = weight(left), second = weight(right);
        const auto negligible = [&](double weight) { return reach * weight < threshold_; };
        Edge result = kNone;
        if (rounding_ != Rounding::kUp && negligible(std::min(first.yes, second.yes))) {
            result = kFalse;
        } else if (rounding_ == Rounding::kLikely) {
            if (negligible(std::min(first.no, second.no))) result = first.no < second.no ? right : left;
        } else if (rounding_ == Rounding::kUp && negligible(std::min({first.yes, second.yes, first.no, second.no}))) {
            result = first.yes * second.no < second.yes * first.no ? left : right;
        }
        has_cut_ |= result != kNone;
        return result;
    }

    // The branch that may stand for both at a level: 0 for the low one, 1 for the high one, or kNone.
    Index safe_branch(Index level) const {
        const std::uint64_t band = Trend::band(level, levels_.size());
        if (rounding_ == Rounding::kLikely || (trend_.rises & trend_.falls & band)) return kNone;
        return ((trend_.rises & band) != 0) == (rounding_ == Rounding::kUp);
    }

    // Puts each operand's safe branch in place of its other one, which has the given reach, if little is lost.
    void merge_branches(Branches& left, Branches& right, Index safe, double reach) {
        const auto unsafe = [&](const Branches& branches) { return safe ? branches.low : branches.high; };
        const auto merge_if_close = [&](Branches& branches, Edge partner) {
            if (branches.low == branches.high || partner == kFalse) return;
            const Edge edge = safe ? branches.high : branches.low;
            const Chance kept = weight(edge), lost = weight(unsafe(branches));
            const double gap = std::abs(lost.yes < lost.no ? lost.yes - kept.yes : lost.no - kept.no);
            const double loss = (gap + DBL_EPSILON * std::min(lost.yes, lost.no)) * weight(partner).yes * reach;
            if (!(loss < kMergeLeeway * threshold_)) return;
            branches = {edge, edge};
            has_cut_ = true;
        };
        merge_if_close(left, unsafe(right));
        merge_if_close(right, unsafe(left));  // as it now is, or two merges that each lose little could lose much
    }

  private:
    static constexpr double kMergeLeeway = 5;  // a merge saves more nodes than a cut does, so it may lose more

    Chance weight(Edge edge) const {
        return is_negated(edge) ? nodes_[node_of(edge)].flipped() : nodes_[node_of(edge)];
    }

    std::vector<Chance> levels_;
    bool by_likeliest_;
    Buffer<Chance> nodes_;
    Rounding rounding_ = Rounding::kDown;
    double threshold_ = 0;
    Trend trend_;
    bool has_cut_ = false;
};

}  // namespace pha
