// Rewritings that keep the function of every root and make its diagram cheaper to build.
#pragma once

#include "formula.hpp"
#include "limits.hpp"

namespace pha {

// Stops rewriting early, with a formula that is still right, if the time runs out.
Formula simplify(Formula formula, Limits& limits);

}  // namespace pha
