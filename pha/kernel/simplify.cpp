#include "simplify.hpp"

#include <algorithm>
#include <map>

#include "dominators.hpp"

namespace pha {
namespace {

constexpr int kMaxRounds = 12;
constexpr std::size_t kMaxAssumers = 16;  // keeps `propagate` linear when a node has very many parents

// For each edge, the AND gates that have it as an input, lowest first.
std::vector<std::vector<Index>> conjunctions_using(const Formula& formula) {
    const std::vector<Index> uses = formula.uses();
    std::vector<std::vector<Index>> users(edge_to(formula.size()));
    for (Index node = formula.first_gate(); node < formula.size(); ++node) {
        if (!uses[node] || !formula.gates[node].is_and()) continue;
        for (Edge input : formula.gates[node].inputs) users[input].push_back(node);
    }
    return users;
}

// a and (b and c) = a and b and c, where nothing else uses the inner gate.
Formula flatten(const Formula& formula) {
    const std::vector<Index> uses = formula.uses();
    std::vector<bool> absorbed(edge_to(formula.size()));
    for (Index node = formula.first_gate(); node < formula.size(); ++node) {
        if (!uses[node] || !formula.gates[node].is_and()) continue;
        for (Edge input : formula.gates[node].inputs) {
            absorbed[input] = !is_negated(input) && uses[node_of(input)] == 1 && formula.gates[node_of(input)].is_and();
        }
    }
    return rebuild(formula, [&](FormulaBuilder& builder, Index node, const Edges& replacements) {
        const Gate& gate = formula.gates[node];
        if (absorbed[edge_to(node)]) return kFalse;  // never read
        if (!gate.is_and()) return builder.atleast(gate.threshold, images(replacements, gate.inputs));
        Edges inputs, pending(gate.inputs.rbegin(), gate.inputs.rend());
        while (!pending.empty()) {
            const Edge input = pending.back();
            pending.pop_back();
            const Edges& inner = formula.gates[node_of(input)].inputs;
            if (absorbed[input]) pending.insert(pending.end(), inner.rbegin(), inner.rend());
            else inputs.push_back(image(replacements, input));
        }
        return builder.all(std::move(inputs));
    });
}

// a and f(a) = a and f(true), in every gate that is reached only through the AND.
Formula propagate(const Formula& formula) {
    const Dominators dominators(formula);
    const auto users = conjunctions_using(formula);
    const auto is_assumed = [&](Edge edge, Index node) {
        const std::vector<Index>& gates = users[edge];
        const auto first = gates.end() - std::min(gates.size(), kMaxAssumers);
        return std::any_of(first, gates.end(),
                           [&](Index gate) { return gate > node && dominators.dominates(gate, node); });
    };
    return rebuild(formula, [&](FormulaBuilder& builder, Index node, const Edges& replacements) {
        Edges inputs = formula.gates[node].inputs;
        for (Edge& input : inputs) {
            input = is_assumed(input, node)             ? kTrue
                    : is_assumed(negation(input), node) ? kFalse
                                                        : image(replacements, input);
        }
        return builder.atleast(formula.gates[node].threshold, std::move(inputs));
    });
}

// Takes the inputs that several AND gates have in common out of them.
struct Factoring {
    Factoring(FormulaBuilder& builder, const Edges& terms) {
        std::unordered_map<Edge, std::size_t> counts;
        for (Edge term : terms) {
            for (Edge input : builder.gate(term).inputs) ++counts[input];
        }
        for (Edge term : terms) {
            Edges rest;
            common.clear();
            for (Edge input : builder.gate(term).inputs)
                (counts[input] == terms.size() ? common : rest).push_back(input);
            remainders.push_back(builder.all(std::move(rest)));
        }
    }

    Edges common, remainders;
};

// (a and b) or (a and c) = a and (b or c). The OR is given as an AND of `inputs`; `terms` are positions in it.
Edge factor_disjunction(FormulaBuilder& builder, Edges inputs, const std::vector<Index>& terms) {
    std::map<Edge, std::vector<Index>> holders;
    for (Index term : terms) {
        for (Edge input : builder.gate(inputs[term]).inputs) holders[input].push_back(term);
    }
    std::vector<std::vector<Index>> groups;
    for (auto& [input, group] : holders) {
        if (group.size() > 1) groups.push_back(std::move(group));
    }
    std::stable_sort(groups.begin(), groups.end(),
                     [](auto& first, auto& second) { return first.size() > second.size(); });
    std::vector<bool> taken(inputs.size());
    for (std::vector<Index>& group : groups) {
        group.erase(std::remove_if(group.begin(), group.end(), [&](Index term) { return taken[term]; }), group.end());
        if (group.size() < 2) continue;
        Edges members;
        for (Index term : group) {
            members.push_back(negation(std::exchange(inputs[term], kTrue)));
            taken[term] = true;
        }
        Factoring parts(builder, members);
        parts.common.push_back(builder.any(parts.remainders));
        inputs[group[0]] = negation(builder.all(parts.common));
    }
    return builder.all(std::move(inputs));
}

// atleast(k, a and b, a and c, ...) = a and atleast(k, b, c, ...), and its dual.
Edge factor_vote(FormulaBuilder& builder, Index threshold, Edges inputs) {
    const bool dual = is_negated(inputs[0]);
    const auto is_term = [&](Edge input) { return is_negated(input) == dual && builder.gate(input).is_and(); };
    if (!std::all_of(inputs.begin(), inputs.end(), is_term)) return builder.atleast(threshold, std::move(inputs));
    Factoring parts(builder, inputs);
    if (dual) threshold = static_cast<Index>(inputs.size()) + 1 - threshold;
    parts.common.push_back(builder.atleast(threshold, parts.remainders));
    return builder.all(parts.common) ^ dual;
}

Formula factor(const Formula& formula) {
    const std::vector<Index> uses = formula.uses();
    return rebuild(formula, [&](FormulaBuilder& builder, Index node, const Edges& replacements) {
        const Gate& gate = formula.gates[node];
        Edges inputs = images(replacements, gate.inputs);
        if (!gate.is_and()) return factor_vote(builder, gate.threshold, std::move(inputs));
        std::vector<Index> terms;
        for (Index position = 0; position < inputs.size(); ++position) {
            const bool is_private = uses[node_of(gate.inputs[position])] == 1;
            if (is_private && is_negated(inputs[position]) && builder.gate(inputs[position]).is_and())
                terms.push_back(position);
        }
        return terms.size() < 2 ? builder.all(std::move(inputs))
                                : factor_disjunction(builder, std::move(inputs), terms);
    });
}

// Modules that always occur together become one module, and so one variable of the diagram above.
Formula group(const Formula& formula) {
    const Dominators dominators(formula);
    const std::vector<Index> uses = formula.uses();
    const auto users = conjunctions_using(formula);
    std::map<std::vector<Index>, Edges> by_users;
    std::vector<const Edges*> companions(users.size());
    for (Edge edge = 0; edge < users.size(); ++edge) {
        const Index node = node_of(edge);
        if (!uses[node] || users[edge].size() != uses[node] || !dominators.is_module(node)) continue;
        Edges& members = by_users[users[edge]];
        members.push_back(edge);
        companions[edge] = &members;
    }
    return rebuild(formula, [&](FormulaBuilder& builder, Index node, const Edges& replacements) {
        Edges inputs = formula.gates[node].inputs;
        for (Edge& input : inputs) {
            const Edges* members = companions[input];
            if (!members) input = image(replacements, input);
            else input = input == members->front() ? builder.all(images(replacements, *members)) : kTrue;
        }
        return builder.atleast(formula.gates[node].threshold, std::move(inputs));
    });
}

std::size_t count_edges(const Formula& formula) {
    std::size_t count = 0;
    for (Index uses : formula.uses()) count += uses;
    return count;
}

}  // namespace

Formula simplify(Formula formula, Limits& limits) {
    formula = flatten(formula);
    for (int round = 0; round < kMaxRounds && !limits.expired(); ++round) {
        const std::size_t before = count_edges(formula);
        formula = flatten(factor(flatten(propagate(formula))));
        if (count_edges(formula) == before) break;
    }
    return group(formula);
}

}  // namespace pha
