// The minimal ways to make a diagram's first root true.
//
// For f = "if x then f1, else f0", the minimal solutions are those of f0, and x with each one of f1 that contains
// none of f0's (Rauzy, 1993). The prime implicants are those of "f0 and f1", and x or not x with each one of f1 or
// f0 that is not among those (Coudert and Madre, 1992). A choice with more states has a branch for each.
//
// Each module is solved by itself in a zero-suppressed diagram, and its family then stands for its variable above.
#pragma once

#include "diagram.hpp"
#include "family.hpp"

namespace pha {

// The minimal sets of failures that make it true when all else works (Rauzy's minimal solutions).
// `monotone` promises that it is monotone in every variable, which allows a faster way.
Family minimal_cut_sets(const Diagram& diagram, bool monotone, Limits& limits);

// The minimal sets of states that make it true whatever the other choices do (Coudert and Madre).
// Unless every choice is binary, the diagram must have been compiled with whole choices.
Family prime_implicants(const Diagram& diagram, Limits& limits);

}  // namespace pha
