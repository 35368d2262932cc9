// F^n for an n so small that every vector can be listed, and its linear maps.
#pragma once

#include <array>

#include "algebra/codes.hpp"
#include "algebra/echelon.hpp"

namespace mpicpd {

constexpr int longest_space = 18;
constexpr u64 largest_space = 1 << longest_space;

// A matrix, as the codes of its columns.
using Map = std::array<u32, longest_space>;

// The codes and lines of F^k come first among those of F^n, so one Space serves every k up to n.
class Space {
  public:
    Space(const Codes &codes, int n) : codes(codes), field(codes.field), n(n) {
        if (!fits(field, n))
            throw std::invalid_argument("a space has too many vectors to list");
        for (int i = 0; i < n; ++i, size *= field.q)
            identity[i] = size;
        lines.resize(size);
        codes.for_lines(n, [&](u32 code) {
            for (int c = 1; c < field.q; ++c)
                lines[codes.scale(code, c)] = vectors.size();
            vectors.push_back(code);
        });
    }

    static bool fits(const Field &field, int n) {
        return capped_power(field.q, n) <= largest_space;
    }

    u32 line(u32 nonzero) const { return lines[nonzero]; }
    u32 vector(u32 line) const { return vectors[line]; }
    u32 subtract(u32 a, u32 b) const { return codes.add(a, codes.scale(b, field.neg(1))); }

    template <class Columns> u32 apply(const Columns &map, u32 code) const {
        u32 image = 0;
        if (field.q == 2)
            for (; code; code &= code - 1)
                image ^= map[__builtin_ctz(code)];
        for (int i = 0; code; ++i)
            image = codes.add(image, codes.scale(map[i], codes.take_digit(code)));
        return image;
    }

    // Applies h and then g.
    template <class Columns> Map product(const Columns &g, const Map &h) const {
        Map map{};
        for (int i = 0; i < n; ++i)
            map[i] = apply(g, h[i]);
        return map;
    }

    // Column operations that take g to the identity take the identity to g's inverse.
    Map inverse(Map g) const {
        Map map = identity;
        for (int i = 0; i < n; ++i) {
            auto entry = [&](int column) { return codes.digit(g[column], identity[i]); };
            int pivot = i;
            while (pivot < n && !entry(pivot))
                ++pivot;
            if (pivot == n)
                throw std::invalid_argument("a symmetry is singular");
            u8 scale = field.inv(entry(pivot));
            for (Map *m : {&g, &map}) {
                std::swap((*m)[i], (*m)[pivot]);
                (*m)[i] = codes.scale((*m)[i], scale);
            }
            for (int j = 0; j < n; ++j)
                if (u8 c = field.neg(entry(j)); c && j != i)
                    for (Map *m : {&g, &map})
                        (*m)[j] = codes.add((*m)[j], codes.scale((*m)[i], c));
        }
        return map;
    }

    // The map whose columns are the rows of an n by n matrix.
    Map of_rows(const u8 *matrix) const {
        Map map{};
        for (int i = 0; i < n; ++i)
            map[i] = field.code(matrix + i * n, n);
        return map;
    }

    double product_cost() const { return 20 + n * n * (field.q == 2 ? 0.6 : 6); }

    const Codes &codes;
    const Field &field;
    int n;
    u32 size = 1;
    Map identity{};

  private:
    std::vector<u32> lines, vectors;
};

} // namespace mpicpd
