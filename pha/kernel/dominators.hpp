// Which gates lie on every path from the roots to a node.
//
// Such a gate dominates the node, and the nearest is its parent in the dominator tree. In an acyclic graph that is
// the lowest common ancestor of all the node's users, so one pass from the roots down builds the tree. Ancestors
// are found in logarithmic time by jump pointers (Myers, 1983). A gate is a module exactly if it dominates all that
// is below it.
#pragma once

#include "formula.hpp"

namespace pha {

class Dominators {
  public:
    explicit Dominators(const Formula& formula);

    // Every node dominates itself.
    bool dominates(Index gate, Index node) const { return ancestor(node, depth_[gate]) == gate; }

    // True for variables, and for gates that share nothing below them with the rest of the formula.
    bool is_module(Index node) const { return escape_[node] >= depth_[node]; }

  private:
    void attach(Index node);
    Index ancestor(Index node, Index depth) const;
    Index common_ancestor(Index first, Index second) const;

    // The dominator tree, whose root is one past the last node. `jump_` makes climbing logarithmic.
    std::vector<Index> parent_, jump_, depth_;
    std::vector<Index> escape_;  // the least depth of the immediate dominator of any node below
};

}  // namespace pha
