// Upper bounds on the distance of a linear code. docs/proofs/circuits.md proves each step.
#pragma once

#include <map>

#include "algebra/field.hpp"

namespace mpicpd {

class Distances {
  public:
    explicit Distances(const Field &field) : q(field.q) {}

    // Every code of length n and dimension k, with 0 < k <= n, has a word of at most this weight.
    int operator()(int n, int k) {
        int &distance = known[{n, k}];
        if (!distance)
            for (distance = 1; may_exist(n, k, distance + 1);)
                ++distance;
        return distance;
    }

  private:
    bool may_exist(int n, int k, int d) {
        if (n < k + d - 1 || k == 1 || d == 1)
            return n >= k + d - 1;
        if (q == 2 && d % 2)
            ++n, ++d;
        int length = n - (d % 2 == 0);
        double ball = 1, shell = 1;
        for (int i = 0; i < (d - 1) / 2; ++i)
            ball += shell = shell * (length - i) * (q - 1) / (i + 1);
        return ball <= std::pow(q, length - k) * (1 + 1e-9) && (*this)(n - 1, k - 1) >= d &&
               (*this)(n - d, k - 1) >= (d + q - 1) / q;
    }

    int q;
    std::map<std::pair<int, int>, int> known;
};

} // namespace mpicpd
