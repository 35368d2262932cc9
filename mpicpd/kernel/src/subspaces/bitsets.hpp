// Sets of functionals, as arrays of 64-bit limbs.
#pragma once

#include "base/isa.hpp"

namespace mpicpd {

inline bool has(const u64 *bits, u32 at) { return bits[at / 64] >> at % 64 & 1; }

template <class F> void for_bits(const u64 *bits, size_t limbs, F f) {
    for (size_t limb = 0; limb < limbs; ++limb)
        for (u64 rest = bits[limb]; rest; rest &= rest - 1)
            f(u32(64 * limb + __builtin_ctzll(rest)));
}

// The bits at the chosen places, moved together.
inline u64 gathered(u64 bits, u64 chosen, Isa isa) {
    u64 packed = 0;
#if defined(__x86_64__)
    if (isa == Isa::avx2) {
        asm volatile("pext %2, %1, %0" : "=r"(packed) : "r"(bits), "r"(chosen));
        return packed;
    }
#endif
    for (bits &= chosen; bits; bits &= bits - 1)
        packed |= u64{1} << __builtin_popcountll(chosen & ((bits & -bits) - 1));
    return packed;
}

// Runs a hot loop with the number of limbs as a constant, which is 0 for the rarer numbers.
template <class F> auto with_limbs(size_t limbs, F f) {
    return vectorised([&] {
        return limbs == 1   ? f(std::integral_constant<size_t, 1>())
               : limbs == 2 ? f(std::integral_constant<size_t, 2>())
               : limbs == 4 ? f(std::integral_constant<size_t, 4>())
                            : f(std::integral_constant<size_t, 0>());
    });
}

} // namespace mpicpd
