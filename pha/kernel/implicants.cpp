#include "implicants.hpp"

#include "conjoiner.hpp"

namespace pha {
namespace {

// Copies the nodes of a ZBDD into a family, with each level's element replaced by a node of the family.
Index transfer(const Buffer<Zbdd::Node>& nodes, const std::vector<Index>& elements, Family& family, Limits& limits) {
    limits.check(nodes.bytes() + (family.size() + nodes.size()) * sizeof(Combination));
    const Index shift = family.size() - (kEmptySet + 1);
    const auto copy = [&](Index node) { return node > kEmptySet ? node + shift : node; };
    for (Index node = kEmptySet + 1; node < nodes.size(); ++node)
        family.add({elements[nodes[node].level], copy(nodes[node].high), copy(nodes[node].low)});
    return copy(static_cast<Index>(nodes.size()) - 1);
}

// For each test, its level in its module.
std::vector<Index> test_levels(const Diagram& diagram) {
    std::vector<Index> levels(diagram.size());
    for (const Module& module : diagram.modules) {
        for (Index level = 0; level < module.tests.size(); ++level) levels[module.tests[level]] = level;
    }
    return levels;
}

// For each edge to a variable, the family of the state that it stands for. A false one stands for the normal state.
Buffer<Index> variable_families(const Diagram& diagram) {
    Buffer<Index> families(edge_to(diagram.size()), kNoSets);
    families[kTrue] = kEmptySet;
    const Encoding& encoding = diagram.encoding;
    for (Index variable = 1; variable < diagram.first_decision(); ++variable) {
        families[edge_to(variable)] = Family::single(encoding.position_of(variable));
        families[negation(edge_to(variable))] = Family::single(encoding.position(encoding.choice_of(variable), 0));
    }
    return families;
}

// The prime implicants of the functions in one module.
class Primes {
  public:
    Primes(const Diagram& diagram, const Module& module, const Buffer<Index>& families, Limits& limits)
        : bdd_(static_cast<Index>(module.tests.size())), conjoiner_(bdd_), zbdd_(true, limits), limits_(limits) {
        const Encoding& encoding = diagram.encoding;
        Index previous = kNone;
        for (Index test : module.tests) {
            const Index choice = test < diagram.first_decision() ? encoding.choice_of(test) : kNone;
            if (choice == kNone) {
                add_choice({families[negation(edge_to(test))], families[edge_to(test)]});
            } else if (choice != previous) {
                std::vector<Index> states;
                for (Index state = 0; state < encoding.states(choice); ++state)
                    states.push_back(Family::single(encoding.position(choice, state)));
                add_choice(states);
            }
            levels_.push_back({static_cast<Index>(first_elements_.size()) - 2,
                               choice == kNone ? 1 : test - encoding.variable(choice, 0)});
            previous = choice;
        }
        levels_.push_back({kNone, 0});
    }

    Edge make(Index level, Branches branches) {
        if (limits_.due()) limits_.check(bytes());
        bdd_.reserve(level, 1);
        return bdd_.make(level, branches);
    }

    Index of(Edge root, Family& family) {
        for (Edges stack{root}; !stack.empty();) {
            if (limits_.due()) limits_.check(bytes() + zbdd_.bytes());
            const Edge function = stack.back();
            if (known(function) == kNone && !solve(function, stack)) continue;
            stack.pop_back();
        }
        Limits rest = limits_.less(bytes() + zbdd_.bytes());
        return transfer(zbdd_.reachable(known(root)), elements_, family, rest);
    }

  private:
    std::size_t bytes() const { return bdd_.bytes() + conjoiner_.bytes() + known_.capacity() * sizeof(Index); }

    struct Level {
        Index choice, state;  // the choice is numbered within the module
    };

    void add_choice(const std::vector<Index>& states) {
        elements_.insert(elements_.end(), states.begin(), states.end());
        first_elements_.push_back(static_cast<Index>(elements_.size()));
    }

    Index& known(Edge edge) {
        if (edge >= known_.size()) known_.resize(edge_to(bdd_.capacity()), kNone);
        return known_[edge];
    }

    Edge in_state(Edge function, Index choice, Index state) const {
        for (Index level; levels_[level = bdd_.level(function)].choice == choice;) {
            const Branches branches = bdd_.cofactors(function, level);
            function = levels_[level].state == state ? branches.high : branches.low;
        }
        return function;
    }

    // A prime either leaves the top choice free, and is then a prime of what holds in all its states,
    // or names one state and is a prime in it but not in all. Stacks any of those that are not yet known.
    bool solve(Edge function, Edges& stack) {
        const Index choice = levels_[bdd_.level(function)].choice, first = first_elements_[choice];
        Edges parts;
        Edge always = kTrue;
        for (Index state = 0; first + state < first_elements_[choice + 1]; ++state) {
            parts.push_back(in_state(function, choice, state));
            for (conjoiner_.start(always, parts.back()); conjoiner_.busy(); conjoiner_.advance()) {
                if (limits_.due()) limits_.check(bytes() + zbdd_.bytes());
            }
            always = conjoiner_.result();
        }
        const std::size_t height = stack.size();
        std::copy_if(parts.begin(), parts.end(), std::back_inserter(stack),
                     [&](Edge part) { return known(part) == kNone; });
        if (known(always) == kNone) stack.push_back(always);
        if (stack.size() > height) return false;
        Index primes = known(always);
        for (Index state = static_cast<Index>(parts.size()); state-- > 0;) {
            primes = zbdd_.make({first + state, primes, zbdd_.without(known(parts[state]), known(always))});
        }
        known(function) = primes;
        return true;
    }

    Bdd bdd_;
    Conjoiner conjoiner_;
    Zbdd zbdd_;
    Limits& limits_;
    std::vector<Level> levels_;
    std::vector<Index> elements_, first_elements_{0};  // each choice's states, as nodes of the family
    std::vector<Index> known_{kNoSets, kEmptySet};     // for each edge, its primes
};

}  // namespace

MinimalSolutions::MinimalSolutions(const Diagram& diagram, bool monotone)
    : diagram_(diagram), monotone_(monotone), solutions_(diagram.size(), kNoSets) {}

Buffer<Zbdd::Node> MinimalSolutions::of(const Module& module, Edge root, Limits& limits) {
    // A negated edge is true when nothing has failed, so its one minimal set is the empty one.
    const auto solutions = [&](Edge edge) {
        return is_negated(edge) ? kEmptySet : edge == kFalse ? kNoSets : solutions_[node_of(edge)];
    };
    for (Index level = 0; level < module.tests.size(); ++level) solutions_[module.tests[level]] = level;
    Zbdd zbdd(monotone_, limits);
    for (Index index = module.first; index < module.end; ++index) {
        if (limits.due()) limits.check(zbdd.bytes());
        const Decision node = diagram_.nodes[index];
        const Index low = solutions(node.low);
        solutions_[index] = zbdd.make({solutions_[node.test], low, zbdd.without(solutions(node.high), low)});
    }
    zbdd.drop_tables();
    return zbdd.reachable(solutions(root));
}

Family minimal_cut_sets(const Diagram& diagram, bool monotone, Limits& limits) {
    const std::size_t held = diagram.nodes.bytes() + diagram.size() * sizeof(Index);
    limits.check(held);
    Family family(diagram.encoding.states());
    MinimalSolutions solutions(diagram, monotone);
    std::unordered_map<Index, Index> of_module;
    for (const Module& module : diagram.modules) {
        std::vector<Index> elements;
        for (Index test : module.tests) {
            const bool is_variable = test && test < diagram.first_decision();
            elements.push_back(is_variable ? Family::single(diagram.encoding.position_of(test)) : of_module[test]);
        }
        Limits rest = limits.less(held), solving = rest.less(family.size() * sizeof(Combination));
        const Edge root = diagram.root_of(module);
        family.root = transfer(solutions.of(module, root, solving), elements, family, rest);
        of_module[node_of(root)] = family.root;
    }
    family.source_bytes = diagram.nodes.bytes();
    return family;
}

Family prime_implicants(const Diagram& diagram, Limits& whole) {
    const std::size_t held = diagram.nodes.bytes() + diagram.size() * 4 * sizeof(Index);
    whole.check(held);
    Limits limits = whole.less(held);
    Family family(diagram.encoding.states());
    const std::vector<Index> levels = test_levels(diagram);
    Buffer<Index> families = variable_families(diagram);
    Edges copies(diagram.size());
    for (const Module& module : diagram.modules) {
        Primes primes(diagram, module, families, limits);
        for (Index index = module.first; index < module.end; ++index) {
            const Decision node = diagram.nodes[index];
            copies[index] = primes.make(levels[node.test], {image(copies, node.low), image(copies, node.high)});
        }
        if (diagram.is_top(module)) {
            family.root = primes.of(image(copies, diagram.roots.at(0)), family);
        } else {
            for (Edge root : {module.root, negation(module.root)})
                families[root] = primes.of(image(copies, root), family);
        }
    }
    family.source_bytes = diagram.nodes.bytes();
    return family;
}

}  // namespace pha
