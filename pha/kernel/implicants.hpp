// The minimal ways to make a diagram's first root true.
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
