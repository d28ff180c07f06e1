// Placing a formula's nodes on a line so that few gates span any one point.
//
// A gate spans the stretch that holds it and its inputs. What a diagram must remember at a level is roughly one bit
// for each gate that spans it, so its size is at worst exponential in the width of the arrangement (Berman, 1991).
// The cost of a line is therefore the sum, over its gaps, of a constant to the power of the gates that span the
// gap. `force` finds a rough line and `sift` lowers its cost, and neither builds a diagram.
#pragma once

#include "formula.hpp"

namespace pha {

using Line = std::vector<Index>;

// FORCE (Aloul, Markov and Sakallah): each node moves to the mean centre of the gates that it is part of.
Line force(const Formula& formula, Line line);

// Moves each node in turn to its best place nearby.
Line sift(const Formula& formula, Line line);

// Estimates the size of the diagram under a variable order. Only comparisons are meaningful.
double congestion(const Formula& formula, const Line& variables);

}  // namespace pha
