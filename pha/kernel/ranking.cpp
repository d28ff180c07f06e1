#include "ranking.hpp"

namespace pha {

Ranking::Ranking(std::shared_ptr<const Family> family, const Costs& costs, std::size_t memory)
    : family_(std::move(family)), limit_(costs.limit), memory_(memory), best_(family_->size(), {0, 0}) {
    for (Index event = 0; event < family_->events; ++event) best_[Family::single(event)] = {costs.of_event[event], 1};
    for (Index node = family_->first_combination(); node < family_->size(); ++node) {
        const auto [left, right, others] = family_->nodes[node];
        best_[node] =
            others == kNoSets ? best_[left] + best_[right] : std::min(best_[left] + best_[right], best_[others]);
    }
    const Index root = family_->root;
    if (root != kNoSets && best_[root].cost <= limit_) candidates_.push({best_[root], kNone, prepend(root, kNone)});
}

Index Ranking::prepend(Index item, Index list) {
    if (cells_.size() == kNone) throw Exhausted("memory");
    cells_.push_back({item, list});
    return static_cast<Index>(cells_.size() - 1);
}

// Takes the better side of a combination, and queues the other.
void Ranking::choose(Index node, Candidate& candidate) {
    const auto [left, right, others] = family_->nodes[node];
    const Score rest = candidate.score - best_[node];
    Candidate product{rest + best_[left] + best_[right], candidate.events,
                      prepend(left, prepend(right, candidate.open))};
    if (others != kNoSets) {
        Candidate alternative{rest + best_[others], candidate.events, prepend(others, candidate.open)};
        if (alternative.score < product.score) std::swap(alternative, product);
        if (alternative.score.cost <= limit_) candidates_.push(alternative);
    }
    candidate = product;
}

std::optional<std::vector<Index>> Ranking::next() {
    if (candidates_.empty()) return std::nullopt;
    const std::size_t search = cells_.size() * sizeof(Cell) + 2 * candidates_.size() * sizeof(Candidate);
    if (search > std::max(memory_ / 8, memory_ - std::min(memory_, family_->bytes() + best_.bytes())))
        throw Exhausted("memory");
    Candidate candidate = candidates_.top();
    candidates_.pop();
    while (candidate.open != kNone) {
        const Cell first = cells_[candidate.open];
        candidate.open = first.rest;
        if (first.item >= family_->first_combination()) choose(first.item, candidate);
        else if (first.item != kEmptySet) candidate.events = prepend(Family::event_of(first.item), candidate.events);
    }
    std::vector<Index> events;
    for (Index cell = candidate.events; cell != kNone; cell = cells_[cell].rest) events.push_back(cells_[cell].item);
    std::sort(events.begin(), events.end());
    return events;
}

}  // namespace pha
