// Several variable orders building one diagram, two at a time, until one of them finishes.
//
// Turns are counted in work and not in time, so the same order wins on every run.
#pragma once

#include <memory>

#include "construction.hpp"
#include "limits.hpp"

namespace pha {

class Race {
  public:
    Race(Part part, std::vector<Order> orders);

    // Returns the winner, or null if the time ran out first. Throws if no order fits in memory.
    const Construction* run(Limits& limits);

    std::size_t bytes() const;

  private:
    struct Runner {
        Order order;
        std::unique_ptr<Construction> construction;
        bool out_of_memory = false;
    };

    std::vector<Runner*> standings();
    void take_turn(Runner& runner, std::size_t work) const;
    void fit(std::size_t memory);

    Part part_;
    std::vector<Runner> runners_;
    std::size_t total_work_ = 0;
};

}  // namespace pha
