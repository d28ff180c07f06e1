#include "race.hpp"

#include <cmath>

namespace pha {
namespace {

constexpr std::size_t kShortestTurn = 40'000, kLongestTurn = 1'000'000;

// Other things being equal, the work that a heuristic is given is in inverse proportion to these.
constexpr std::array<double, kHeuristics> kDoubts{1.5, 1, 1.4, 1.5, 1.5, 3, 3, 4, 1};
constexpr double kLateEntry = 16e6;  // the handicap with which the costliest order waits to be worked out
constexpr double kLeaderLag = 0.7, kGreatestLag = 6;

}  // namespace

Race::Race(Part part) : part_(std::move(part)) {
    for (Index heuristic = 0; heuristic < kHeuristics; ++heuristic)
        runners_[heuristic].heuristic = Heuristic{heuristic};
}

std::size_t Race::bytes() const {
    std::size_t total = 0;
    for (const Runner& runner : runners_) total += runner.construction ? runner.construction->bytes() : 0;
    return total;
}

// The lowest goes next. All runners take the gates in the same sequence, so one lags if another got
// past its present step with less work. A laggard is only slowed, as the last steps often decide.
double Race::handicap(const Runner& runner) const {
    if (!runner.construction)
        return runner.heuristic == kNarrowest ? kLateEntry : kShortestTurn * kDoubts[runner.heuristic];
    const auto work = static_cast<double>(runner.construction->work() + kShortestTurn);
    const std::size_t step = runner.construction->milestones().size();
    double lag = kLeaderLag;
    for (const Runner& other : runners_) {
        if (!other.construction || other.construction->milestones().size() <= step) continue;
        lag = std::max({lag, 1.0, work / static_cast<double>(other.construction->milestones()[step] + kShortestTurn)});
    }
    return work * std::pow(std::min(lag, kGreatestLag), 2) * kDoubts[runner.heuristic];
}

std::vector<Race::Runner*> Race::standings() {
    std::vector<Runner*> active;
    for (Runner& runner : runners_) {
        if (!runner.retired) active.push_back(&runner);
    }
    std::stable_sort(active.begin(), active.end(), [&](Runner* a, Runner* b) { return handicap(*a) < handicap(*b); });
    return active;
}

// The runner may take up `room` more bytes.
void Race::take_turn(Runner& runner, std::size_t work, std::size_t room) const {
    const std::size_t memory = room + (runner.construction ? runner.construction->bytes() : 0);
    if (!runner.construction) {
        runner.construction =
            std::make_unique<Construction>(part_, make_plan(part_.formula, make_order(part_, runner.heuristic)));
    }
    runner.construction->advance(work, memory);
}

void Race::retire_duplicate(Runner& runner) {
    for (const Runner& other : runners_) {
        if (&other == &runner || !other.construction || other.construction->order() != runner.construction->order())
            continue;
        runner = {runner.heuristic, nullptr, true};
        return;
    }
}

// Retires those that have come least far until the rest fit.
void Race::fit(std::size_t memory) {
    const auto distance = [](const Runner& runner) {
        return runner.construction ? runner.construction->milestones().size() : SIZE_MAX;
    };
    while (bytes() > memory) {
        Runner& last = *std::min_element(runners_.begin(), runners_.end(),
                                         [&](auto& a, auto& b) { return distance(a) < distance(b); });
        last = {last.heuristic, nullptr, true};
    }
}

std::unique_ptr<Construction> Race::run(Limits& limits) {
    fit(limits.memory());
    do {
        std::vector<Runner*> next = standings();
        if (next.empty()) throw Exhausted("memory");
        next.resize(std::min<std::size_t>(next.size(), 2));
        const std::size_t turn = std::clamp(total_work_ / 16, kShortestTurn, kLongestTurn);
        total_work_ += turn;
        const std::size_t room = (limits.memory() - bytes()) / next.size();
        if (next.size() == 1) take_turn(*next[0], turn, room);
        else in_parallel([&] { take_turn(*next[0], turn, room); }, [&] { take_turn(*next[1], turn, room); });
        for (Runner* runner : next) {
            if (runner->construction->done()) return std::move(runner->construction);
            retire_duplicate(*runner);
        }
        fit(limits.memory());
    } while (!limits.expired());
    return nullptr;
}

}  // namespace pha
