#include "implicants.hpp"

#include "conjoiner.hpp"

namespace pha {
namespace {

// Copies a ZBDD into a family, with each level's element replaced by a node of the family.
Index transfer(const Zbdd& zbdd, Index root, const std::vector<Index>& elements, Family& family) {
    Buffer<Index> copies(zbdd.size(), 0);
    copies[root] = 1;
    for (Index node = root; node > kEmptySet; --node) {
        if (copies[node]) copies[zbdd[node].low] = copies[zbdd[node].high] = 1;
    }
    copies[kNoSets] = kNoSets;
    copies[kEmptySet] = kEmptySet;
    for (Index node = kEmptySet + 1; node <= root; ++node) {
        if (copies[node])
            copies[node] = family.add({elements[zbdd[node].level], copies[zbdd[node].high], copies[zbdd[node].low]});
    }
    return copies[root];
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
        bdd_.reserve(level, 1);
        return bdd_.make(level, branches);
    }

    Index of(Edge root, Family& family) {
        for (Edges stack{root}; !stack.empty();) {
            if (limits_.due()) limits_.check(bdd_.bytes() + zbdd_.bytes() + known_.capacity() * sizeof(Index));
            const Edge function = stack.back();
            if (known(function) == kNone && !solve(function, stack)) continue;
            stack.pop_back();
        }
        return transfer(zbdd_, known(root), elements_, family);
    }

  private:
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
            always = conjoiner_.conjoin(always, parts.back());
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

// Whether a module is the last, and so holds the diagram's roots.
bool is_top(const Diagram& diagram, const Module& module) { return &module == &diagram.modules.back(); }

}  // namespace

Family minimal_cut_sets(const Diagram& diagram, bool monotone, Limits& limits) {
    Family family(diagram.encoding.states());
    const std::vector<Index> levels = test_levels(diagram);
    Buffer<Index> families = variable_families(diagram);
    // A negated edge is true when nothing has failed, so its one minimal set is the empty one.
    Buffer<Index> solutions(diagram.size(), kNoSets);
    const auto solutions_of = [&](Edge edge) { return is_negated(edge) ? kEmptySet : solutions[node_of(edge)]; };
    for (const Module& module : diagram.modules) {
        Zbdd zbdd(monotone, limits);
        for (Index index = module.first; index < module.end; ++index) {
            const Decision node = diagram.nodes[index];
            const Index low = solutions_of(node.low);
            solutions[index] = zbdd.make({levels[node.test], low, zbdd.without(solutions_of(node.high), low)});
        }
        std::vector<Index> elements;
        for (Index test : module.tests) elements.push_back(families[edge_to(test)]);
        if (is_top(diagram, module)) family.root = transfer(zbdd, solutions_of(diagram.roots.at(0)), elements, family);
        else families[module.root & ~1u] = transfer(zbdd, solutions[node_of(module.root)], elements, family);
    }
    return family;
}

Family prime_implicants(const Diagram& diagram, Limits& limits) {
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
        if (is_top(diagram, module)) {
            family.root = primes.of(image(copies, diagram.roots.at(0)), family);
        } else {
            for (Edge root : {module.root, negation(module.root)})
                families[root] = primes.of(image(copies, root), family);
        }
    }
    return family;
}

}  // namespace pha
