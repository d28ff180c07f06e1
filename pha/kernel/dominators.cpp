#include "dominators.hpp"

#include <algorithm>

namespace pha {

Dominators::Dominators(const Formula& formula)
    : parent_(formula.size() + 1, kNone),
      jump_(formula.size() + 1, formula.size()),
      depth_(formula.size() + 1),
      escape_(formula.size(), kNone) {
    for (Edge root : formula.roots) parent_[node_of(root)] = formula.size();
    for (Index node = formula.size(); node-- > 0;) {
        if (parent_[node] == kNone) continue;
        attach(node);
        for (Edge input : formula.gates[node].inputs) {
            Index& parent = parent_[node_of(input)];
            parent = parent == kNone ? node : common_ancestor(parent, node);
        }
    }
    for (Index node = formula.first_gate(); node < formula.size(); ++node) {
        for (Edge input : formula.gates[node].inputs) {
            escape_[node] = std::min({escape_[node], escape_[node_of(input)], depth_[node_of(input)] - 1});
        }
    }
}

void Dominators::attach(Index node) {
    const Index parent = parent_[node], far = jump_[parent];
    depth_[node] = depth_[parent] + 1;
    jump_[node] = depth_[parent] - depth_[far] == depth_[far] - depth_[jump_[far]] ? jump_[far] : parent;
}

Index Dominators::ancestor(Index node, Index depth) const {
    while (depth_[node] > depth) node = depth_[jump_[node]] >= depth ? jump_[node] : parent_[node];
    return node;
}

Index Dominators::common_ancestor(Index first, Index second) const {
    first = ancestor(first, depth_[second]);
    second = ancestor(second, depth_[first]);
    while (first != second) {
        const std::vector<Index>& step = jump_[first] == jump_[second] ? parent_ : jump_;
        first = step[first];
        second = step[second];
    }
    return first;
}

}  // namespace pha
