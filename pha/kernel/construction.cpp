#include "construction.hpp"

namespace pha {
namespace {

constexpr std::size_t kFirstCollection = 1 << 20;  // nodes
constexpr std::size_t kWorkBetweenWeighings = 4096;
constexpr std::size_t kBytesPerPair = 40;  // that one level of a conjunction adds, in tables, requests and nodes

}  // namespace

Construction::Construction(const Part& part, Plan plan, std::optional<Truncation> truncation)
    : plan_(std::move(plan)),
      bdd_(static_cast<Index>(plan_.order.size())),
      truncation_(std::move(truncation)),
      conjoiner_(bdd_, truncation_ ? &*truncation_ : nullptr),
      values_(plan_.first_step()),
      collect_at_(kFirstCollection + plan_.steps.size()) {
    for (Index level = 0; level < plan_.order.size(); ++level) {
        const Edge leaf = part.leaves[plan_.order[level]];
        const Edge value = is_constant(leaf) ? leaf : bdd_.variable(level) ^ (leaf & 1);
        values_[plan_.order[level]] = value;
        tests_.push_back(node_of(leaf));
        if (truncation_) truncation_->weigh(bdd_, value);
    }
}

std::size_t Construction::bytes() const {
    const std::size_t marks = bdd_.capacity() * sizeof(Edge), plan = plan_.steps.size() * kBytesPerStep;
    const std::size_t next_level = conjoiner_.next_width() * kBytesPerPair;
    return bdd_.bytes() + marks + plan + conjoiner_.bytes() + next_level + (truncation_ ? truncation_->bytes() : 0);
}

void Construction::advance(std::size_t work, std::size_t memory) {
    const std::size_t goal = work_ + work;
    for (std::size_t weigh_at = work_; !done() && work_ < goal;) {
        if (work_ >= weigh_at) {
            if (bytes() > memory) return;
            weigh_at = work_ + kWorkBetweenWeighings;
        }
        if (conjoiner_.busy()) work_ += conjoiner_.advance();
        else start_step();
        if (conjoiner_.busy()) continue;
        values_.push_back(conjoiner_.result());
        milestones_.push_back(++work_);
        ++step_;
    }
}

void Construction::start_step() {
    if (bdd_.size() > collect_at_) collect_garbage();
    if (truncation_) truncation_->aim(plan_.tolerances[step_]);
    conjoiner_.start(image(values_, plan_.steps[step_].left), image(values_, plan_.steps[step_].right));
}

void Construction::collect_garbage() {
    Edges live(values_.size(), kFalse);
    const auto keep = [&](Edge edge) {
        if (node_of(edge) < live.size()) live[node_of(edge)] = values_[node_of(edge)];
    };
    for (Edge root : plan_.roots) keep(root);
    for (std::size_t step = step_; step < plan_.steps.size(); ++step) {
        keep(plan_.steps[step].left);
        keep(plan_.steps[step].right);
    }
    bdd_.collect(live);
    values_ = std::move(live);
    conjoiner_.forget();
    if (truncation_) bdd_.each_node([&](Index, Index index) { truncation_->weigh(bdd_, edge_to(index)); });
    // Memory is what ends the rounds of bounds, so a large truncated diagram leaves less garbage about.
    const bool is_frugal = truncation_ && bdd_.size() > kFirstCollection;
    collect_at_ = (is_frugal ? 5 * bdd_.size() / 4 : 3 * bdd_.size()) + kFirstCollection + plan_.steps.size();
}

Edges Construction::append_to(Diagram& diagram) {
    conjoiner_.drop_buffers();
    bdd_.drop_tables();
    if (truncation_) truncation_->drop_weights();
    const Index first = diagram.size();
    Edges roots = images(values_, plan_.roots);
    bdd_.copy_reachable(roots, [&](Index level, Branches branches) {
        diagram.nodes.push_back({tests_[level], branches.low, branches.high});
        return edge_to(diagram.size() - 1);
    });
    diagram.modules.push_back({first, diagram.size(), tests_, roots.empty() ? kFalse : roots[0]});
    return roots;
}

}  // namespace pha
