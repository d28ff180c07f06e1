// Several variable orders building one diagram, two at a time, until one of them finishes.
//
// No heuristic wins everywhere, and a bad order can cost any amount, so the orders share the work as a portfolio
// (Huberman, Lukose and Hogg, 1997). The two runners with the lowest handicap take the next turn. A handicap is the
// work done so far, scaled up for a heuristic that seldom wins and for a runner that needs more work than another
// did for the same steps. If memory runs short, those that have come least far retire.
//
// Turns are counted in work and not in time, so the same order wins on every run. A turn that the deadline cuts short
// is finished when the race goes on.
#pragma once

#include <array>
#include <memory>

#include "construction.hpp"
#include "limits.hpp"
#include "orders.hpp"

namespace pha {

class Race {
  public:
    explicit Race(Part part);

    // Gives up the winner, or returns null if the time ran out first or `work()` reached `most_work`. Throws if no
    // order fits in memory.
    std::unique_ptr<Construction> run(Limits& limits, std::size_t most_work);

    std::size_t work() const { return total_work_; }  // of each thread

    std::size_t bytes() const;

  private:
    struct Runner {
        Heuristic heuristic;
        std::unique_ptr<Construction> construction;  // null before its first turn, and once it has retired
        bool retired = false;
        OrderSearch search{};
    };

    // A runner goes on until it has done this much work in all, or takes up more memory than this.
    struct Turn {
        Runner* runner;
        std::size_t work, memory;
        bool over = false;
    };

    double handicap(const Runner& runner) const;
    std::vector<Runner*> standings();
    void deal_turns(std::size_t memory);
    void take(Turn& turn, const Limits& limits) const;
    void retire_duplicate(Runner& runner);
    void fit(std::size_t memory);

    Part part_;
    std::array<Runner, kHeuristics> runners_;
    std::vector<Turn> turns_;  // one or two, or none between turns
    std::size_t total_work_ = 0, turns_memory_ = 0;
};

}  // namespace pha
