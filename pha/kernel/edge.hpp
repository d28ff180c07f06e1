// References to the nodes of formulas and diagrams.
#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

namespace pha {

using Index = std::uint32_t;

// Twice a node's index, plus one for its complement. Node 0 is the constant.
using Edge = std::uint32_t;
using Edges = std::vector<Edge>;

constexpr Edge kFalse = 0;
constexpr Edge kTrue = 1;
constexpr Index kNone = ~Index{0};

constexpr Edge edge_to(std::size_t node) { return static_cast<Edge>(node << 1); }
constexpr Index node_of(Edge edge) { return edge >> 1; }
constexpr Edge negation(Edge edge) { return edge ^ 1; }
constexpr bool is_negated(Edge edge) { return edge & 1; }
constexpr bool is_constant(Edge edge) { return edge <= kTrue; }

// Follows an edge through a table that gives each node's replacement.
template <class Table>
Edge image(const Table& replacements, Edge edge) {
    return replacements[node_of(edge)] ^ (edge & 1);
}

// The high bits are the best mixed.
constexpr std::uint64_t hash_pair(std::uint32_t first, std::uint32_t second) {
    return first * 0x9E3779B97F4A7C15u + second * 0xC2B2AE3D27D4EB4Fu;
}

// The number of bits that index a table of at least this size.
inline unsigned bits_for(std::size_t size) {
    unsigned bits = 1;
    while ((std::size_t{1} << bits) < size) ++bits;
    return bits;
}

}  // namespace pha
