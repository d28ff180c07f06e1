// The Fussell-Vesely importance: the chance that some minimal cut set with a given failure has occurred, as a part of
// the top event's (Fussell, 1975).
//
// The sets are a zero-suppressed diagram (implicants.hpp). That some set of a node has occurred is the function "some
// set of low has, or x and some set of high has", which is built as an ordinary diagram from the bottom up. For the
// sets with x, a node of x's level keeps only its high side, and a branch that skips the level has none. The result's
// probability is exact: no sum over the sets is taken.
//
// A cut set with a failure inside a module is one of the module's with that failure, joined to one of the diagram
// above with the module. The two are independent, so importances multiply from the top module down.
#pragma once

#include "diagram.hpp"
#include "limits.hpp"

namespace pha {

// One for each position in `weights`, and not a number where the limits did not allow it. The first root must be
// possible, and monotone in the failures. Unless every choice is binary, it must have been compiled with whole choices.
std::vector<double> fussell_vesely(const Diagram& diagram, const Weights& weights, Limits& limits);

}  // namespace pha
