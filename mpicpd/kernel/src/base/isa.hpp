// Runs a loop with the widest vectors that this processor has.
//
// The module is built for the portable baseline. vectorised(f) compiles f once per instruction
// set, by inlining it into a function with that target, and picks a copy at run time.
#pragma once

#include "base/basics.hpp"

namespace mpicpd {

enum class Isa { baseline, avx2, avx512 };

#if defined(__x86_64__)

inline Isa widest_isa() {
    __builtin_cpu_init();
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("bmi2"))
        return Isa::baseline;
    bool wide = __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl") &&
                __builtin_cpu_supports("avx512dq");
    return wide ? Isa::avx512 : Isa::avx2;
}

inline Isa active_isa = widest_isa();

template <class F> __attribute__((target("avx2,bmi,bmi2,popcnt"), flatten)) auto with_avx2(F f) {
    return f();
}

template <class F>
__attribute__((target("avx512f,avx512bw,avx512vl,avx512dq,bmi,bmi2,popcnt"), flatten)) auto
with_avx512(F f) {
    return f();
}

template <class F> auto vectorised(F f) {
    if (active_isa == Isa::avx512)
        return with_avx512(f);
    return active_isa == Isa::avx2 ? with_avx2(f) : f();
}

#else

inline Isa widest_isa() { return Isa::baseline; }
inline Isa active_isa = Isa::baseline;
template <class F> auto vectorised(F f) { return f(); }

#endif

} // namespace mpicpd
