// Placing a formula's nodes on a line so that few gates span any one point.
//
// A gate spans the stretch that holds it and its inputs. What a diagram must remember at a level is
// roughly one bit for each gate that spans it.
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
