// A piece of a formula, cut out to be compiled by itself.
#pragma once

#include "formula.hpp"

namespace pha {

// Its variables stand for nodes of the diagram that are already finished. Both tables start with the constant.
struct Part {
    Formula formula;
    Edges leaves;                // each variable's edge in the diagram
    std::vector<Index> choices;  // the choice that it belongs to, if that has several variables, or kNone
};

}  // namespace pha
