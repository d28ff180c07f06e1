#include "orders.hpp"

#include <algorithm>
#include <numeric>

namespace pha {
namespace {

using Scores = std::vector<double>;

// The number of leaves that each node would have if nothing were shared.
Scores tree_sizes(const Formula& formula) {
    Scores sizes(formula.size());
    for (Index node = 1; node < formula.size(); ++node) {
        sizes[node] = !formula.is_gate(node);
        for (Edge input : formula.gates[node].inputs) sizes[node] += sizes[node_of(input)];
    }
    return sizes;
}

Scores negated(Scores scores) {
    for (double& score : scores) score = -score;
    return scores;
}

// Every node, after its inputs, which are visited lowest score first.
std::vector<Index> depth_first(const Formula& formula, const Scores& scores) {
    std::vector<Index> visited;
    std::vector<bool> entered(formula.size());
    std::vector<std::pair<Index, bool>> stack;
    const auto push = [&](Edges edges) {
        std::stable_sort(edges.begin(), edges.end(), [&](Edge a, Edge b) { return scores[node_of(a)] < scores[node_of(b)]; });
        for (auto edge = edges.rbegin(); edge != edges.rend(); ++edge) stack.emplace_back(node_of(*edge), false);
    };
    entered[0] = true;
    for (push(formula.roots); !stack.empty();) {
        const auto [node, leaving] = stack.back();
        stack.pop_back();
        if (leaving) visited.push_back(node);
        if (entered[node]) continue;
        entered[node] = true;
        stack.emplace_back(node, true);
        push(formula.gates[node].inputs);
    }
    return visited;
}

// FORCE (Aloul, Markov and Sakallah): each node moves to the mean centre of the gates that it is part of.
std::vector<Index> force(const Formula& formula, std::vector<Index> line) {
    Scores place(formula.size()), pull(formula.size()), ties(formula.size());
    for (int round = 0; round < 40; ++round) {
        for (Index rank = 0; rank < line.size(); ++rank) place[line[rank]] = rank;
        std::fill(pull.begin(), pull.end(), 0);
        std::fill(ties.begin(), ties.end(), 0);
        for (Index node = formula.first_gate(); node < formula.size(); ++node) {
            const Edges& inputs = formula.gates[node].inputs;
            double centre = place[node];
            for (Edge input : inputs) centre += place[node_of(input)];
            centre /= static_cast<double>(inputs.size() + 1);
            pull[node] += centre, ++ties[node];
            for (Edge input : inputs) pull[node_of(input)] += centre, ++ties[node_of(input)];
        }
        for (Index node : line) place[node] = ties[node] ? pull[node] / ties[node] : place[node];
        std::stable_sort(line.begin(), line.end(), [&](Index a, Index b) { return place[a] < place[b]; });
    }
    return line;
}

std::vector<Index> arrange(const Formula& formula, Index heuristic) {
    const Scores sizes = tree_sizes(formula);
    switch (heuristic) {
        case 0: return depth_first(formula, sizes);
        case 1: return depth_first(formula, negated(sizes));
        case 2: return depth_first(formula, Scores(formula.size()));
        case 3: {
            const std::vector<Index> uses = formula.uses();
            return depth_first(formula, negated(Scores(uses.begin(), uses.end())));
        }
        case 4: return force(formula, depth_first(formula, sizes));
        default: return force(formula, depth_first(formula, negated(sizes)));
    }
}

}  // namespace

Order make_order(const Formula& formula, Index heuristic) {
    Order order = arrange(formula, heuristic);
    order.erase(std::remove_if(order.begin(), order.end(), [&](Index node) { return formula.is_gate(node); }), order.end());
    return order;
}

}  // namespace pha
