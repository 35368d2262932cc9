// Runs a loop with AVX2, if this processor has it. AVX-512 is no faster on these loops.
//
// The module is built for the portable baseline. vectorised(f) compiles f once more, by inlining it
// and all that it calls into a function with that target, and picks a copy at run time. That takes
// long to build, so give it the hot loop alone.
#pragma once

#include "base/basics.hpp"

namespace mpicpd {

// Inlines all that f calls, which the build's level of optimisation would not.
template <class F> __attribute__((flatten)) auto inlined(F f) { return f(); }

enum class Isa { baseline, avx2 };

#if defined(__x86_64__)

inline Isa widest_isa() {
    __builtin_cpu_init();
    bool wide = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2");
    return wide ? Isa::avx2 : Isa::baseline;
}

inline Isa active_isa = widest_isa();

template <class F> __attribute__((target("avx2,bmi,bmi2,popcnt"), flatten)) auto with_avx2(F f) {
    return f();
}

template <class F> auto vectorised(F f) { return active_isa == Isa::avx2 ? with_avx2(f) : f(); }

#else

inline Isa widest_isa() { return Isa::baseline; }
inline Isa active_isa = Isa::baseline;
template <class F> auto with_avx2(F f) { return f(); }
template <class F> auto vectorised(F f) { return f(); }

#endif

} // namespace mpicpd
