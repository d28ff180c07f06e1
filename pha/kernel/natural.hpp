// Whole numbers of any size: cut sets can outnumber every machine word.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

namespace pha {

class Natural {
  public:
    Natural(std::uint64_t value = 0) {
        for (; value; value >>= 32) digits_.push_back(static_cast<std::uint32_t>(value));
    }

    const std::vector<std::uint32_t>& digits() const { return digits_; }  // least significant first

    friend Natural operator+(Natural sum, const Natural& other) {
        sum.add_multiple(other, 1, 0);
        return sum;
    }

    friend Natural operator*(const Natural& left, const Natural& right) {
        Natural product;
        for (std::size_t place = 0; place < left.digits_.size(); ++place)
            product.add_multiple(right, left.digits_[place], place);
        return product;
    }

  private:
    void add_multiple(const Natural& other, std::uint64_t factor, std::size_t shift) {
        std::uint64_t carry = 0;
        for (std::size_t place = 0; place < other.digits_.size() || carry; ++place) {
            digits_.resize(std::max(digits_.size(), shift + place + 1));
            carry += digits_[shift + place] + (place < other.digits_.size() ? factor * other.digits_[place] : 0);
            digits_[shift + place] = static_cast<std::uint32_t>(carry);
            carry >>= 32;
        }
    }

    std::vector<std::uint32_t> digits_;
};

}  // namespace pha
