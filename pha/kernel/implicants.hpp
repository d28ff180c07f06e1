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

// The minimal solutions of one module after another, over its tests.
class MinimalSolutions {
  public:
    // `monotone` promises that the functions are monotone in every variable, which allows a faster way.
    MinimalSolutions(const Diagram& diagram, bool monotone);

    // The nodes of a zero-suppressed diagram, children first. Its root is the last, even if that is a terminal.
    Buffer<Zbdd::Node> of(const Module& module, Edge root, Limits& limits);

  private:
    const Diagram& diagram_;
    bool monotone_;
    Buffer<Index> solutions_;  // of each decision; for a test, its level while its module is being solved
};

// The minimal sets of failures that make it true when all else works (Rauzy's minimal solutions).
Family minimal_cut_sets(const Diagram& diagram, bool monotone, Limits& limits);

// The minimal sets of states that make it true whatever the other choices do (Coudert and Madre).
// Unless every choice is binary, the diagram must have been compiled with whole choices.
Family prime_implicants(const Diagram& diagram, Limits& limits);

}  // namespace pha
