// Rewritings that keep the function of every root and make its diagram cheaper to build.
//
// Three are repeated until the number of edges stays the same, each with its dual for OR:
//
//   flatten     a and (b and c)         =  a and b and c
//   propagate   a and f(a)              =  a and f(true)
//   factor      (a and b) or (a and c)  =  a and (b or c)
//
// The last two remove repeated events, which uncovers modules. Then modules that always occur together become one.
#pragma once

#include "formula.hpp"
#include "limits.hpp"

namespace pha {

// Stops rewriting early, with a formula that is still right, if the time runs out.
Formula simplify(Formula formula, Limits& limits);

}  // namespace pha
