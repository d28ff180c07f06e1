// A finished decision diagram: one array in which every node follows those it points to.
#pragma once

#include "encoding.hpp"
#include "platform.hpp"

namespace pha {

// `high` if node `test` is true, else `low`. The test is a variable or the root of a module, is false
// when every variable is, and shares no variable with the branches.
struct Decision {
    Index test;
    Edge low, high;
};

// A run of decisions that form an ordered diagram over `tests`, deepest level first.
struct Module {
    Index first, end;
    std::vector<Index> tests;  // from the top level down
    Edge root;                 // unused in the last module, which has the diagram's roots
};

// Node 0 is the constant, and the variables come next.
struct Diagram {
    explicit Diagram(Encoding choices) : encoding(std::move(choices)), nodes(encoding.variables() + 1, {}) {}

    Index size() const { return static_cast<Index>(nodes.size()); }
    Index first_decision() const { return encoding.variables() + 1; }
    Index queries() const { return static_cast<Index>(roots.size() / 2); }

    // A query's roots: it holds with the evidence, and it fails with the evidence.
    Odds<Edge> query(Index index) const { return {roots.at(2 * index), roots.at(2 * index + 1)}; }
    bool has_evidence(Index index) const { return query(index).yes != negation(query(index).no); }

    bool is_top(const Module& module) const { return &module == &modules.back(); }

    // The first root, or the edge by which the modules above test this one.
    Edge root_of(const Module& module) const { return is_top(module) ? roots.at(0) : edge_to(node_of(module.root)); }

    Encoding encoding;
    Buffer<Decision> nodes;
    std::vector<Module> modules;
    Edges roots;
};

}  // namespace pha
