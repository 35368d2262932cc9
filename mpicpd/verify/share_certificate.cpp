// The two checkers as a Python module, which can take one share of a certificate. _checker.pyi
// gives its contract. Nothing here is needed to check a whole certificate.
#define CERTIFICATE_LIBRARY
#include "check_certificate.cpp"
#include "check_sweep.cpp"

#include <mutex>

#include <nanobind/nanobind.h>
#include <nanobind/stl/array.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

namespace {

namespace nb = nanobind;
using namespace certificate;

// Takes blocks of text from a Python function, which gives an empty one at the end.
class Blocks : public std::streambuf {
  public:
    explicit Blocks(nb::handle next) : next(next) {}

  private:
    int_type underflow() override {
        nb::gil_scoped_acquire acquire;
        nb::bytes given = nb::cast<nb::bytes>(next());
        block.assign(given.c_str(), given.size());
        setg(block.data(), block.data(), block.data() + block.size());
        return block.empty() ? traits_type::eof() : traits_type::to_int_type(block[0]);
    }

    nb::handle next;
    string block;
};

// The parts of the lemmas are dealt out in turn.
nb::object check_share(nb::handle next_block, size_t share, size_t shares, double bytes) {
    static std::mutex one_at_a_time;
    Blocks blocks(next_block);
    Theorem theorem;
    size_t q = 0, line = 0;
    int status = 0;
    string reason, digest, sentence;
    {
        nb::gil_scoped_release release;
        std::lock_guard lock(one_at_a_time);
        memory_limit = std::min(0.7 * bytes, 7e10);
        source = &blocks;
        checks_next_part = [=, part = size_t{0}]() mutable { return part++ % shares == share; };
        try {
            theorem = check();
            q = F.q, digest = digest_of(theorem.tensor), sentence = describe(theorem);
        } catch (const Refusal &refusal) {
            status = refusal.status, line = current_line, reason = describe(refusal);
        }
    }
    if (status)
        return nb::make_tuple(status, line, reason);
    const Bytes &entries = theorem.tensor.entries;
    return nb::make_tuple(q, theorem.tensor.n, nb::bytes(entries.data(), entries.size()),
                          theorem.lower,
                          theorem.upper == none ? nb::none() : nb::cast(theorem.upper),
                          theorem.border, theorem.family, digest, theorem.twins, sentence);
}

nb::object check_sweep_share(nb::handle next_block, size_t share, size_t shares, double bytes) {
    static std::mutex one_at_a_time;
    Blocks blocks(next_block);
    sweep::Theorem theorem;
    std::optional<std::tuple<int, size_t, string>> refused;
    {
        nb::gil_scoped_release release;
        std::lock_guard lock(one_at_a_time);
        sweep::memory_limit = 0.7 * bytes, sweep::source = &blocks;
        sweep::checks_next_stretch = [=, at = size_t{0}]() mutable {
            return at++ % shares == share;
        };
        try {
            theorem = sweep::check();
        } catch (const sweep::Refusal &refusal) {
            refused = {refusal.status, sweep::current_line, sweep::describe(refusal)};
        }
    }
    return refused ? nb::cast(*refused)
                   : nb::make_tuple(nb::make_tuple(theorem.q, theorem.shape, theorem.upper));
}

} // namespace

NB_MODULE(_checker, m) {
    nb::set_leak_warnings(false);
    m.def("check_share", check_share);
    m.def("check_sweep_share", check_sweep_share);
}
