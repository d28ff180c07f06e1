// Many samples on one diagram. The diagram becomes a list of instructions over vector registers,
// which are used again as soon as they are free, so that the live ones stay in the cache.
#include <limits>

#include "evaluate.hpp"

namespace pha {
namespace {

constexpr std::size_t kLanes = 32, kFewestForProgram = 8;
constexpr std::size_t kInstructionsBetweenChecks = 20'000'000;
constexpr std::size_t kWorthAThread = 100'000;

struct Register {
    double lanes[kLanes];
};

// result = yes * high + no * low
struct Instruction {
    Index result, yes, no, high, low;
};

// The register of the constant or a variable has the number of its edge.
struct Program {
    Buffer<Instruction> instructions;
    std::vector<Index> outputs;
    Index registers = 0;
};

// The instructions that the outputs need, over edges. Depth first keeps far fewer values alive than level by level.
Buffer<Instruction> schedule(const Diagram& diagram, const Edges& outputs) {
    Buffer<Instruction> instructions;
    std::vector<bool> entered(edge_to(diagram.size()));
    std::fill_n(entered.begin(), edge_to(diagram.first_decision()), true);
    std::vector<Instruction> stack;
    const auto enter = [&](Edge edge) {
        if (entered[edge]) return false;
        entered[edge] = true;
        const Decision node = diagram.nodes[node_of(edge)];
        const Edge test = edge_to(node.test), sign = edge & 1;
        prefetch(&diagram.nodes[node_of(node.high)]);
        stack.push_back({edge, test, negation(test), node.high ^ sign, node.low ^ sign});
        return true;
    };
    for (Edge output : outputs) {
        for (enter(output); !stack.empty();) {
            const Instruction top = stack.back();
            if (enter(top.yes) || enter(top.no) || enter(top.low) || enter(top.high)) continue;
            instructions.push_back(top);
            stack.pop_back();
        }
    }
    return instructions;
}

// Works back from the outputs, so a register is claimed at a value's last use and freed where it is computed.
Program translate(const Diagram& diagram, const Edges& outputs) {
    Program program{schedule(diagram, outputs), {}, edge_to(diagram.first_decision())};
    Buffer<Index> register_of(edge_to(diagram.size()), kNone);
    for (Edge edge = 0; edge < program.registers; ++edge) register_of[edge] = edge;
    std::vector<Index> spare;
    const auto claim = [&](Edge edge) {
        if (register_of[edge] == kNone) {
            if (spare.empty()) spare.push_back(program.registers++);
            register_of[edge] = spare.back();
            spare.pop_back();
        }
        return register_of[edge];
    };
    for (Edge output : outputs) program.outputs.push_back(claim(output));
    for (std::size_t next = program.instructions.size(); next-- > 0;) {
        if (next >= kLookAhead) {
            prefetch(&register_of[program.instructions[next - kLookAhead].high]);
            prefetch(&register_of[program.instructions[next - kLookAhead].low]);
        }
        Instruction& step = program.instructions[next];
        spare.push_back(register_of[step.result]);
        step = {spare.back(), claim(step.yes), claim(step.no), claim(step.high), claim(step.low)};
    }
    return program;
}

PHA_VECTORISED void execute(const Buffer<Instruction>& instructions, Register* registers) {
    for (std::size_t next = 0; next < instructions.size(); ++next) {
        const Instruction& step = instructions[next];
        const double *yes = registers[step.yes].lanes, *no = registers[step.no].lanes;
        const double *high = registers[step.high].lanes, *low = registers[step.low].lanes;
        double* result = registers[step.result].lanes;
        PHA_INDEPENDENT_LANES
        for (std::size_t lane = 0; lane < kLanes; ++lane) result[lane] = yes[lane] * high[lane] + no[lane] * low[lane];
    }
}

class Batch {
  public:
    Batch(const Diagram& diagram, Samples samples, bool complement)
        : diagram_(diagram), samples_(samples), complement_(complement), results_(diagram.queries() * samples.count) {}

    std::vector<double> run(Limits& limits) {
        // A node has an instruction and a register's number for each of its two edges, at most.
        const std::size_t held = diagram_.nodes.bytes() + diagram_.size() * 2 * (sizeof(Instruction) + sizeof(Index));
        if (samples_.count >= kFewestForProgram && held < limits.memory()) program_ = translate(diagram_, outputs());
        if (program_.registers && held + 2 * program_.registers * sizeof(Register) < limits.memory()) {
            run_program(limits);
        } else {
            program_ = {};
            for (std::size_t sample = 0; sample < samples_.count; ++sample) {
                if (sample) limits.check(0);
                evaluate_alone(sample);
            }
        }
        return std::move(results_);
    }

  private:
    void run_program(Limits& limits) {
        const std::size_t cost = program_.instructions.size() + diagram_.first_decision();
        const std::size_t share = (kInstructionsBetweenChecks / cost / 2 + 1) * kLanes;
        Buffer<Register> mine(program_.registers), theirs;
        for (std::size_t first = 0; first < samples_.count; first += 2 * share) {
            limits.check(0);
            const std::size_t end = std::min(first + 2 * share, samples_.count),
                              blocks = (end - first + kLanes - 1) / kLanes;
            const std::size_t middle = first + blocks / 2 * kLanes;
            if (blocks / 2 * cost < kWorthAThread) {
                run_range(first, end, mine);
            } else {
                theirs.resize(program_.registers);
                in_parallel([&] { run_range(first, middle, mine); }, [&] { run_range(middle, end, theirs); });
            }
        }
    }

    // Two for each query: the side that is asked for, and the other if there is evidence to divide by.
    Edges outputs() const {
        Edges edges;
        for (Index query = 0; query < diagram_.queries(); ++query) {
            const Odds<Edge> roots = complement_ ? diagram_.query(query).flipped() : diagram_.query(query);
            edges.insert(edges.end(), {roots.yes, diagram_.has_evidence(query) ? roots.no : kFalse});
        }
        return edges;
    }

    const double* column(std::size_t sample) const { return samples_.weights + sample * samples_.sample_stride; }

    void run_range(std::size_t first, std::size_t end, Buffer<Register>& registers) {
        for (; first < end; first += kLanes) {
            for (std::size_t lane = 0; lane < kLanes; ++lane) load(std::min(first + lane, end - 1), lane, registers);
            execute(program_.instructions, &registers[0]);
            for (std::size_t lane = 0; lane < std::min(kLanes, end - first); ++lane)
                store(first + lane, lane, registers);
        }
    }

    void load(std::size_t sample, std::size_t lane, Buffer<Register>& registers) const {
        const std::vector<Chance> chances = diagram_.encoding.chances(column(sample), samples_.state_stride);
        for (Index node = 0; node < chances.size(); ++node) {
            registers[edge_to(node)].lanes[lane] = chances[node].yes;
            registers[negation(edge_to(node))].lanes[lane] = chances[node].no;
        }
    }

    void store(std::size_t sample, std::size_t lane, const Buffer<Register>& registers) {
        for (Index query = 0; query < diagram_.queries(); ++query) {
            const double asked = registers[program_.outputs[2 * query]].lanes[lane];
            const double other = registers[program_.outputs[2 * query + 1]].lanes[lane];
            const bool conditional = diagram_.has_evidence(query);
            if (conditional && asked < kSafeMass) return evaluate_alone(sample);
            results_[query * samples_.count + sample] = conditional ? asked / (asked + other) : std::min(asked, 1.0);
        }
    }

    void evaluate_alone(std::size_t sample) {
        Weights weights(diagram_.encoding.states());
        for (std::size_t state = 0; state < weights.size(); ++state)
            weights[state] = column(sample)[state * samples_.state_stride];
        const std::vector<Chance> chances = evaluate(diagram_, weights);
        for (Index query = 0; query < diagram_.queries(); ++query) {
            const auto [asked, other] = complement_ ? chances[query].flipped() : chances[query];
            results_[query * samples_.count + sample] =
                asked + other > 0 ? asked : std::numeric_limits<double>::quiet_NaN();
        }
    }

    const Diagram& diagram_;
    Samples samples_;
    bool complement_;
    Program program_;
    std::vector<double> results_;
};

}  // namespace

std::vector<double> evaluate_batch(const Diagram& diagram, Samples samples, bool complement, Limits& limits) {
    return Batch(diagram, samples, complement).run(limits);
}

}  // namespace pha
