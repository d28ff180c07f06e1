// Numbers that know how many digits they have lost to cancellation.
//
// Beside its value, an estimate has a size: what the value would be if every difference on the way had been a sum.
// Its rounding error is about the size times the precision of the arithmetic, so it has lost log2(size / value) bits
// (running error analysis; Wilkinson, 1963).
#pragma once

#include "long_float.hpp"
#include "residue.hpp"

namespace pha {

template <int kDigits>
Wide size_of(const LongFloat<kDigits>& number) {
    return Wide(number).magnitude();
}
inline Wide size_of(Residue) { return {}; }  // nothing is rounded

template <class Number>
struct Estimate {
    Estimate() = default;
    Estimate(const Number& sum_of_like_signs) : value(sum_of_like_signs), size(size_of(value)) {}
    Estimate(const Number& number, const Wide& terms) : value(number), size(terms) {}

    Estimate operator-() const { return {-value, size}; }
    Estimate operator+(const Estimate& other) const { return {value + other.value, size + other.size}; }
    Estimate operator-(const Estimate& other) const { return *this + -other; }

    // The lost bits of the factors are added, which errs on the safe side.
    Estimate operator*(const Estimate& other) const { return {value * other.value, size * other.size}; }

    bool has_lost_more_than(int bits) const {
        const Wide half = std::ldexp(1.0, bits / 2);  // the whole may be too large for a double
        return is_smaller(size_of(value) * half * half, size);
    }

    // Of two ways to one value, the one with the smaller error.
    friend Estimate better(const Estimate& a, const Estimate& b) { return is_smaller(b.size, a.size) ? b : a; }

    Number value;
    Wide size;
};

}  // namespace pha
