// Exact arithmetic on doubles, modulo a prime, to tell whether a difference is exactly zero.
//
// A double is a whole number times a power of 2, so it has a residue modulo any odd prime, and sums and products of
// doubles have the sums and products of their residues. A result that is zero has the residue 0. One that is not has
// it only if the prime divides its numerator, which is a chance of about one in 4e18 (compare Schwartz, 1980).
// Products are Montgomery's (1985): x is held as x 2^64.
#pragma once

#include <cmath>
#include <cstdint>

#include "platform.hpp"

namespace pha {

class Residue {
  public:
    Residue() = default;
    Residue(double value) {  // from 0 to 1
        int power;
        const auto whole = static_cast<std::uint64_t>(std::ldexp(std::frexp(value, &power), 53));
        *this = held(whole) * held(kUnitSquared) * held((kUnit + kUnit % 2 * kPrime) / 2).to_the(53 - power);
    }

    bool is_zero() const { return held_ == 0; }
    Residue reciprocal() const { return to_the(kPrime - 2); }  // by Fermat's little theorem

    Residue operator-() const { return held(kPrime - held_); }
    friend Residue operator+(Residue a, Residue b) { return held(a.held_ + b.held_); }
    friend Residue operator-(Residue a, Residue b) { return a + -b; }
    Residue& operator+=(Residue other) { return *this = *this + other; }

    friend Residue operator*(Residue a, Residue b) {
        const std::uint64_t multiple = a.held_ * b.held_ * kInverse;
        return held(high_product(a.held_, b.held_) + kPrime - high_product(multiple, kPrime));
    }

  private:
    // (kPrime - 1) / 2 is prime too, so no two powers of 2 that a double can hold have one residue.
    static constexpr std::uint64_t kPrime = 0x3C6EF372FE952357u;
    static constexpr std::uint64_t kInverse = 0x3F45BBAEBB427867u;  // of kPrime, modulo 2^64
    static constexpr std::uint64_t kUnit = 0xE44323405AB72A4u, kUnitSquared = 0x1121E2B09E4C56Cu;  // 2^64 and 2^128

    static Residue held(std::uint64_t below_twice_the_prime) {
        Residue result;
        result.held_ = below_twice_the_prime - (below_twice_the_prime >= kPrime ? kPrime : 0);
        return result;
    }

    Residue to_the(std::uint64_t power) const {
        Residue result = held(kUnit);
        for (Residue square = *this; power; power /= 2, square = square * square) {
            if (power % 2) result = result * square;
        }
        return result;
    }

    std::uint64_t held_ = 0;
};

}  // namespace pha
