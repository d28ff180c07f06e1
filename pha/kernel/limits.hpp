// What stops a long computation.
#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstddef>
#include <stdexcept>

#include "platform.hpp"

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

    // The limits for a stage of the work, while some memory is held for the rest.
    Limits less(std::size_t bytes_held) const { return with_memory(memory_ - std::min(memory_, bytes_held)); }

    // Runs `job(limits)` on two threads, with half of the memory each. If the first throws, the second's time is up.
    template <class Job>
    void on_two_threads(Job job) const {
        std::atomic<bool> failed{false};
        Limits first = with_memory(memory_ / 2), second = first;
        second.poll_ = nullptr;
        second.stop_ = &failed;
        const auto lead = [&] {
            try {
                job(first);
            } catch (...) {
                failed = true;
                throw;
            }
        };
        in_parallel(lead, [&] { job(second); });
    }

    // Unlike `expired`, this may be asked on any thread.
    bool is_past_deadline() const { return now() >= deadline_; }

    // Call this and the checks only on the thread that entered the kernel.
    bool expired() {
        const double time = now();
        if (poll_ && time >= next_poll_) {
            next_poll_ = time + kPollSeconds;
            poll_();
        }
        return time >= deadline_ || (stop_ && *stop_);
    }

    void require_room(std::size_t bytes) const {
        if (bytes > memory_) throw Exhausted("memory");
    }

    void check(std::size_t bytes_in_use) {
        require_room(bytes_in_use);
        if (expired()) throw Exhausted("time");
    }

    // True once in a while, so that inner loops can afford to check.
    bool due() { return (++ticks_ & 0x3FFF) == 0; }

  private:
    static constexpr double kPollSeconds = 0.05;

    Limits with_memory(std::size_t memory) const {
        Limits limits = *this;
        limits.memory_ = memory;
        return limits;
    }

    static double now() {
        return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
    }

    double deadline_;
    std::size_t memory_;
    Poll poll_;
    const std::atomic<bool>* stop_ = nullptr;
    double next_poll_ = now() + kPollSeconds;
    unsigned ticks_ = 0;
};

}  // namespace pha
