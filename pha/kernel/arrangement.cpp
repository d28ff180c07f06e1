#include "arrangement.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace pha {
namespace {

constexpr int kForceRounds = 30, kSiftPasses = 4;
constexpr int kMovesPerPass = 1 << 20;  // tried in all, which sets how far a node may go
constexpr std::size_t kWideGate = 64;   // a wider gate spans much the same wherever one input goes
constexpr double kGrowth =
    1.3;  // of a level's size with each gate that spans it; measured, as gates are far from independent

std::vector<double> level_sizes(std::size_t most_gates) {
    std::vector<double> sizes{1};
    while (sizes.size() <= most_gates)
        sizes.push_back(sizes.back() * (sizes.back() < 1e200 ? kGrowth : 1 + 1.0 / sizes.size()));
    return sizes;
}

class Sifter {
  public:
    Sifter(const Formula& formula, Line line)
        : line_(std::move(line)),
          places_(formula.size()),
          groups_of_(formula.size()),
          spans_(line_.size() + 1),
          sizes_(level_sizes(formula.size())) {
        for (int place = 0; place < size(); ++place) places_[line_[place]] = place;
        for (Index node = formula.first_gate(); node < formula.size(); ++node) {
            Line group{node};
            for (Edge input : formula.gates[node].inputs) group.push_back(node_of(input));
            std::sort(group.begin(), group.end(), [&](Index a, Index b) { return places_[a] < places_[b]; });
            group.erase(std::unique(group.begin(), group.end()), group.end());
            if (group.size() > kWideGate) continue;
            ++spans_[places_[group.front()] + 1];
            --spans_[places_[group.back()] + 1];
            for (Index member : group) groups_of_[member].push_back(static_cast<Index>(groups_.size()));
            groups_.push_back(std::move(group));
        }
        std::partial_sum(spans_.begin(), spans_.end(), spans_.begin());
    }

    Line run() {
        for (int pass = 0; pass < kSiftPasses; ++pass) {
            for (Index node : Line(line_)) move(node);
        }
        return line_;
    }

  private:
    int size() const { return static_cast<int>(line_.size()); }

    // For the gaps `first` to `last` of the line without the node: how many more gates span each
    // with the node on its left than with it on its right.
    void weigh_sides(Index node, int first, int last) {
        excess_.assign(last - first + 2, 0);
        for (Index group : groups_of_[node]) {
            int low = size(), high = -1;
            for (Index member : groups_[group]) {
                if (member == node) continue;
                const int place = places_[member] - (places_[member] > places_[node]);
                low = std::min(low, place);
                high = std::max(high, place);
            }
            ++excess_[0];
            for (int end : {low, high}) --excess_[std::clamp(end + 1, first, last + 1) - first];
        }
        std::partial_sum(excess_.begin(), excess_.end(), excess_.begin());
    }

    void move(Index node) {
        const int from = places_[node], reach = std::clamp(kMovesPerPass / size(), 16, 256);
        const int first = std::max(0, from - reach), last = std::min(size() - 1, from + reach);
        weigh_sides(node, first, last);
        const auto passed_rightwards = [&](int gap) { return spans_[gap + 1] - excess_[gap - first]; };
        const auto passed_leftwards = [&](int gap) { return spans_[gap] + excess_[gap - first]; };
        int to = from;
        double best = 0, change = 0;
        for (int gap = from + 1; gap <= last; ++gap) {
            change += sizes_[passed_rightwards(gap)] - sizes_[spans_[gap]];
            if (change <= best) best = change, to = gap;
        }
        change = 0;
        for (int gap = from - 1; gap >= first; --gap) {
            change += sizes_[passed_leftwards(gap)] - sizes_[spans_[gap + 1]];
            if (change < best) best = change, to = gap;
        }
        for (int gap = from + 1; gap <= to; ++gap) spans_[gap] = passed_rightwards(gap), put(line_[gap], gap - 1);
        for (int gap = from - 1; gap >= to; --gap) spans_[gap + 1] = passed_leftwards(gap), put(line_[gap], gap + 1);
        put(node, to);
    }

    void put(Index node, int place) {
        line_[place] = node;
        places_[node] = place;
    }

    Line line_;
    std::vector<int> places_;
    std::vector<Line> groups_, groups_of_;  // a group is a gate with its inputs
    std::vector<int> spans_;                // how many gates span the gap before each place
    std::vector<int> excess_;
    std::vector<double> sizes_;
};

}  // namespace

Line force(const Formula& formula, Line line) {
    std::vector<double> places(formula.size()), pulls(formula.size()), ties(formula.size());
    for (int round = 0; round < kForceRounds; ++round) {
        for (Index place = 0; place < line.size(); ++place) places[line[place]] = place;
        std::fill(pulls.begin(), pulls.end(), 0);
        std::fill(ties.begin(), ties.end(), 0);
        for (Index node = formula.first_gate(); node < formula.size(); ++node) {
            const Edges& inputs = formula.gates[node].inputs;
            double centre = places[node];
            for (Edge input : inputs) centre += places[node_of(input)];
            centre /= static_cast<double>(inputs.size() + 1);
            // A wide gate pulls each input less, or it would fold a long chain back on itself.
            const double tie = 1 / static_cast<double>(inputs.size());
            pulls[node] += tie * centre, ties[node] += tie;
            for (Edge input : inputs) pulls[node_of(input)] += tie * centre, ties[node_of(input)] += tie;
        }
        for (Index node : line) places[node] = ties[node] ? pulls[node] / ties[node] : places[node];
        std::stable_sort(line.begin(), line.end(), [&](Index a, Index b) { return places[a] < places[b]; });
    }
    return line;
}

Line sift(const Formula& formula, Line line) { return Sifter(formula, std::move(line)).run(); }

// Here a gate spans the levels from where its first input is decided to where its last one is.
double congestion(const Formula& formula, const Line& variables) {
    std::vector<Index> decided(formula.size());
    for (Index level = 0; level < variables.size(); ++level) decided[variables[level]] = level;
    std::vector<int> spans(variables.size());
    for (Index node = formula.first_gate(); node < formula.size(); ++node) {
        Index first = kNone;
        for (Edge input : formula.gates[node].inputs) {
            first = std::min(first, decided[node_of(input)]);
            decided[node] = std::max(decided[node], decided[node_of(input)]);
        }
        ++spans[first];
        --spans[decided[node]];
    }
    std::partial_sum(spans.begin(), spans.end(), spans.begin());
    const std::vector<double> sizes = level_sizes(formula.size());
    return std::accumulate(spans.begin(), spans.end(), 0.0, [&](double sum, int count) { return sum + sizes[count]; });
}

}  // namespace pha
