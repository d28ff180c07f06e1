// Rules for cutting a conjunction short where what remains hardly matters.
//
// While "f and g" is built from the top down, each pair of nodes has a reach: the weight of the paths that lead to
// it. Where the reach times the weight at stake is below a threshold, the pair is not expanded. Rounding down puts
// false in its place, and rounding up one of its two operands, as false implies "f and g", which implies f. These
// implications hold whatever the weights are, so the weights decide only how tight the bounds are.
#pragma once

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

struct Tolerance {
    Rounding rounding;
    double threshold;
};

// Weighs a set of paths by their sum, or with `by_likeliest` by the heaviest of them.
class Truncation {
  public:
    Truncation(std::vector<Chance> level_chances, bool by_likeliest)
        : levels_(std::move(level_chances)), by_likeliest_(by_likeliest), nodes_(1, {0, 1}) {}

    void aim(Tolerance tolerance) {
        rounding_ = tolerance.rounding;
        threshold_ = tolerance.threshold;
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

  private:
    Chance weight(Edge edge) const {
        return is_negated(edge) ? nodes_[node_of(edge)].flipped() : nodes_[node_of(edge)];
    }

    std::vector<Chance> levels_;
    bool by_likeliest_;
    Buffer<Chance> nodes_;
    Rounding rounding_ = Rounding::kDown;
    double threshold_ = 0;
    bool has_cut_ = false;
};

}  // namespace pha
