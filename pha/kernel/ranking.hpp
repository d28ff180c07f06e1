// The sets of a family, likeliest first and, among equals, smallest first.
//
// One pass from the bottom up finds the score of each node's best set. A candidate is some events that are chosen
// and some nodes that must each still give a set, so its best score is known exactly. The best candidate is
// completed by always taking the better side of a node, and each side not taken is queued as a new candidate
// (Lawler, 1972).
#pragma once

#include <memory>
#include <optional>
#include <queue>

#include "family.hpp"

namespace pha {

// A best-first search whose estimates are exact, so every candidate taken leads straight to the next set.
class Ranking {
  public:
    Ranking(std::shared_ptr<const Family> family, const Costs& costs, std::size_t memory);

    // The events of the next set in rising order, or nothing at the end.
    std::optional<std::vector<Index>> next();

  private:
    struct Score {
        Cost cost;
        std::int64_t order;

        Score operator+(Score other) const { return {cost + other.cost, order + other.order}; }
        Score operator-(Score other) const { return {cost - other.cost, order - other.order}; }
        bool operator<(Score other) const { return std::pair(cost, order) < std::pair(other.cost, other.order); }
    };

    // Lists share their tails. A list is the position of its first cell, or kNone.
    struct Cell {
        Index item, rest;
    };

    struct Candidate {
        Score score;
        Index events;  // the list of those chosen
        Index open;    // the list of nodes that must each still give a set

        // Worse; the newer of two equals is the worse.
        bool operator<(const Candidate& other) const {
            return other.score < score || (!(score < other.score) && open > other.open);
        }
    };

    Index prepend(Index item, Index list);
    void choose(Index node, Candidate& candidate);

    std::shared_ptr<const Family> family_;
    Cost limit_;
    std::size_t memory_;
    Buffer<Score> best_;
    Buffer<Cell> cells_;
    std::priority_queue<Candidate> candidates_;
};

}  // namespace pha
