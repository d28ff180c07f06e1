// What stops a long computation.
#pragma once

#include <algorithm>
#include <chrono>
#include <cstddef>
#include <stdexcept>

namespace pha {

// Its message names the resource: "time" or "memory".
struct Exhausted : std::runtime_error {
    using std::runtime_error::runtime_error;
};

class Limits {
  public:
    using Poll = void (*)();  // throws if the user has interrupted

    Limits(double seconds, std::size_t memory, Poll poll = nullptr)
        : deadline_(now() + seconds), memory_(memory), poll_(poll) {}

    std::size_t memory() const { return memory_; }

    // Call this and the checks only on the thread that entered the kernel.
    bool expired() {
        const double time = now();
        if (poll_ && time >= next_poll_) {
            next_poll_ = time + kPollSeconds;
            poll_();
        }
        return time >= deadline_;
    }

    void check(std::size_t bytes_in_use) {
        if (bytes_in_use > memory_) throw Exhausted("memory");
        if (expired()) throw Exhausted("time");
    }

    // True once in a while, so that inner loops can afford to check.
    bool due() { return (++ticks_ & 0x3FFF) == 0; }

  private:
    static constexpr double kPollSeconds = 0.05;

    static double now() {
        return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
    }

    double deadline_;
    std::size_t memory_;
    Poll poll_;
    double next_poll_ = now() + kPollSeconds;
    unsigned ticks_ = 0;
};

}  // namespace pha
