// Floating-point numbers of any fixed length, with a range that no product of probabilities can leave.
//
// A number is a sign, some digits in base 2^32 and a power of that base. Sums and products are the schoolbook ones,
// cut off after the last digit (Knuth, volume 2, section 4.3.1). A reciprocal is found by Newton's iteration.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <utility>

namespace pha {

template <int kDigits>
class LongFloat {
  public:
    static constexpr int kBits = 32 * (kDigits - 1);  // at least, as the first digit may be as small as 1

    LongFloat() = default;
    LongFloat(double value) : negative_(value < 0) {
        if (value == 0) return;
        int power;
        value = std::frexp(std::abs(value), &power);
        exponent_ = (power + 31 + 32 * 64) / 32 - 64;  // rounded up, also below zero
        value = std::ldexp(value, power - 32 * exponent_);
        for (int at = 0; at < 3; ++at) {
            digits_[at] = static_cast<Digit>(value *= kBase);
            value -= digits_[at];
        }
    }
    template <int kOther>
    explicit LongFloat(const LongFloat<kOther>& other) : exponent_(other.exponent_), negative_(other.negative_) {
        std::copy_n(other.digits_.begin(), std::min(kDigits, kOther), digits_.begin());
    }

    bool is_zero() const { return digits_[0] == 0; }

    // A double and the power of 2 to multiply it by.
    std::pair<double, std::int64_t> split() const {
        const double fraction = digits_[0] + (digits_[1] + digits_[2] / kBase) / kBase;
        return {negative_ && !is_zero() ? -fraction : fraction, is_zero() ? 0 : 32 * (std::int64_t{exponent_} - 1)};
    }
    explicit operator double() const {
        const auto [fraction, power] = split();
        return std::ldexp(fraction, static_cast<int>(std::clamp<std::int64_t>(power, -2000, 2000)));
    }

    LongFloat operator-() const { return with_sign(!negative_); }
    LongFloat magnitude() const { return with_sign(false); }
    friend bool is_smaller(const LongFloat& a, const LongFloat& b) {  // in magnitude
        if (a.is_zero() || b.is_zero()) return !b.is_zero();
        return a.exponent_ != b.exponent_ ? a.exponent_ < b.exponent_ : a.digits_ < b.digits_;
    }

    friend LongFloat operator+(const LongFloat& a, const LongFloat& b) {
        return is_smaller(a, b) ? b.plus_smaller(a) : a.plus_smaller(b);
    }
    friend LongFloat operator-(const LongFloat& a, const LongFloat& b) { return a + -b; }
    LongFloat& operator+=(const LongFloat& other) { return *this = *this + other; }

    friend LongFloat operator*(const LongFloat& a, const LongFloat& b) {
        if (a.is_zero() || b.is_zero()) return {};
        Scratch product{};
        for (int left = kDigits; left-- > 0;) {
            if (!a.digits_[left]) continue;
            std::uint64_t carry = 0;
            for (int right = std::min(kDigits - 1, kDigits - left); right >= 0; --right) {
                carry += std::uint64_t{a.digits_[left]} * b.digits_[right] + product[left + right + 1];
                product[left + right + 1] = static_cast<Digit>(carry);
                carry >>= 32;
            }
            product[left] = static_cast<Digit>(carry);
        }
        return normalised(product, a.exponent_ + b.exponent_, a.negative_ != b.negative_);
    }

    // Must not be asked of zero.
    LongFloat reciprocal() const {
        LongFloat guess(1 / split().first);
        guess.exponent_ -= exponent_ - 1;
        for (int bits = 48; bits < kBits + 32; bits *= 2) guess += guess * (LongFloat(1) - *this * guess);
        return guess;
    }

  private:
    template <int>
    friend class LongFloat;
    using Digit = std::uint32_t;
    using Scratch = std::array<Digit, kDigits + 2>;  // with a digit for the carry, and a guard digit
    static constexpr double kBase = 0x1p32;

    LongFloat with_sign(bool negative) const {
        LongFloat result = *this;
        result.negative_ = negative;
        return result;
    }

    static LongFloat normalised(const Scratch& digits, int exponent, bool negative) {
        int first = 0;
        while (first < kDigits + 2 && !digits[first]) ++first;
        LongFloat result;
        for (int at = 0; at < kDigits && first + at < kDigits + 2; ++at) result.digits_[at] = digits[first + at];
        result.exponent_ = exponent - first;
        result.negative_ = negative;
        return result;
    }

    LongFloat plus_smaller(const LongFloat& other) const {
        const int shift = exponent_ - other.exponent_;
        if (other.is_zero() || shift > kDigits) return *this;
        const std::int64_t sign = negative_ == other.negative_ ? 1 : -1;
        Scratch sum;
        std::int64_t carry = 0;
        for (int at = kDigits; at >= 0; --at) {
            if (at < kDigits) carry += digits_[at];
            if (at >= shift && at - shift < kDigits) carry += sign * other.digits_[at - shift];
            sum[at + 1] = static_cast<Digit>(carry);
            carry >>= 32;
        }
        sum[0] = static_cast<Digit>(carry);
        return normalised(sum, exponent_ + 1, negative_);
    }

    std::array<Digit, kDigits> digits_{};  // after the point, and the first is 0 only if all are
    int exponent_ = 0;
    bool negative_ = false;
};

// A little more than twice a double's digits.
using Wide = LongFloat<5>;

}  // namespace pha
