#include "race.hpp"

namespace pha {
namespace {

constexpr std::size_t kShortestTurn = 40'000, kLongestTurn = 1'000'000;

}  // namespace

Race::Race(Part part, std::vector<Order> orders) : part_(std::move(part)) {
    for (Order& order : orders) runners_.push_back({std::move(order), nullptr});
}

std::size_t Race::bytes() const {
    std::size_t total = 0;
    for (const Runner& runner : runners_) total += runner.construction ? runner.construction->bytes() : 0;
    return total;
}

// The runners still in the race, furthest first.
std::vector<Race::Runner*> Race::standings() {
    std::vector<Runner*> active;
    for (Runner& runner : runners_) {
        if (!runner.out_of_memory) active.push_back(&runner);
    }
    const auto progress = [](Runner* runner) { return runner->construction ? runner->construction->steps_done() : 0; };
    std::stable_sort(active.begin(), active.end(), [&](Runner* a, Runner* b) { return progress(a) > progress(b); });
    return active;
}

void Race::take_turn(Runner& runner, std::size_t work) const {
    if (!runner.construction) runner.construction = std::make_unique<Construction>(part_, make_plan(part_.formula, runner.order));
    runner.construction->advance(work);
}

void Race::fit(std::size_t memory) {
    for (std::vector<Runner*> active = standings(); bytes() > memory; active.pop_back()) {
        active.back()->construction.reset();
        active.back()->out_of_memory = true;
    }
}

const Construction* Race::run(Limits& limits) {
    while (!limits.expired()) {
        std::vector<Runner*> active = standings();
        if (active.empty()) throw Exhausted("memory");
        const std::size_t turn = std::clamp(total_work_ / 32, kShortestTurn, kLongestTurn);
        const auto work = [](Runner* runner) { return runner->construction ? runner->construction->work() : 0; };
        Runner* leader = active[0];
        Runner* rival = leader;
        if (active.size() == 1) {
            take_turn(*leader, turn);
        } else {
            rival = *std::min_element(active.begin() + 1, active.end(), [&](Runner* a, Runner* b) { return work(a) < work(b); });
            in_parallel([&] { take_turn(*leader, turn); }, [&] { take_turn(*rival, turn); });
        }
        total_work_ += turn;
        for (Runner* runner : {leader, rival}) {
            if (runner->construction->done()) return runner->construction.get();
        }
        fit(limits.memory());
    }
    return nullptr;
}

}  // namespace pha
