// Numbers with about 32 digits and a range that no product of probabilities can leave.
//
// A number is the unevaluated sum of two doubles (Dekker, 1971): the tail holds what rounding took from the head. A
// separate count of scalings by 2^400 keeps both from underflowing.
#pragma once

#include <algorithm>
#include <cmath>

namespace pha {

// (head + tail) / kStep^steps, by the error-free sums and products of Knuth and Dekker.
class Precise {
  public:
    Precise(double value = 0) : Precise(value, 0, 0) {}

    bool is_zero() const { return head_ == 0; }
    explicit operator double() const { return steps_ ? unscaled(head_, steps_) : head_; }
    Precise operator-() const { return {-head_, -tail_, steps_}; }

    friend Precise operator+(const Precise& a, const Precise& b) {
        if (a.steps_ != b.steps_) return a.steps_ < b.steps_ ? a.plus_smaller(b) : b.plus_smaller(a);
        const double sum = a.head_ + b.head_, part = sum - a.head_;
        return {sum, (a.head_ - (sum - part)) + (b.head_ - part) + (a.tail_ + b.tail_), a.steps_};
    }

    friend Precise operator*(const Precise& a, const Precise& b) {
        const double product = a.head_ * b.head_;
        const double a1 = upper_half(a.head_), a2 = a.head_ - a1, b1 = upper_half(b.head_), b2 = b.head_ - b1;
        const double lost = ((a1 * b1 - product) + a1 * b2 + a2 * b1) + a2 * b2;
        return {product, lost + (a.head_ * b.tail_ + a.tail_ * b.head_), a.steps_ + b.steps_};
    }

    friend Precise operator-(const Precise& a, const Precise& b) { return a + -b; }
    Precise& operator+=(const Precise& other) { return *this = *this + other; }

    // Not a number if both are zero.
    friend double ratio(const Precise& a, const Precise& b) { return unscaled(a.head_ / b.head_, a.steps_ - b.steps_); }

  private:
    static constexpr int kStepBits = 400;
    static constexpr double kStep = 0x1p400;

    Precise(double head, double tail, int steps) : head_(head + tail), tail_(tail - (head_ - head)), steps_(steps) {
        if (std::abs(head_) >= 1 / kStep) return;
        if (head_ == 0) steps_ = 0;
        for (; head_ != 0 && std::abs(head_) < 1 / kStep; ++steps_) head_ *= kStep, tail_ *= kStep;
    }

    static double unscaled(double value, int steps) { return std::ldexp(value, -kStepBits * std::clamp(steps, -9, 9)); }

    static double upper_half(double value) {
        const double spread = value * (0x1p27 + 1);
        return spread - (spread - value);
    }

    Precise plus_smaller(const Precise& other) const {
        if (is_zero()) return other;
        Precise aligned;
        aligned.head_ = unscaled(other.head_, other.steps_ - steps_);
        aligned.tail_ = unscaled(other.tail_, other.steps_ - steps_);
        aligned.steps_ = steps_;
        return *this + aligned;
    }

    double head_, tail_;
    int steps_;
};

}  // namespace pha
