// The slices modulo a space W that some points span, and how many more points each needs.
#pragma once

#include "algebra/codes.hpp"

namespace mpicpd {

// The map that takes a vector to zero, and drops the coordinate of its last nonzero entry.
LinearMap division(const Codes &codes, u32 vector, int dimension);

class Modulo {
  public:
    static constexpr u8 far = 255;

    // W is zero. The points are given by their codes.
    Modulo(const Codes &codes, int entries, const std::vector<u32> &points);

    u32 image(u32 slice) const;
    // Takes the W of another, without its distances.
    void copy_space(const Modulo &other) {
        terms = other.terms, units = other.units, steps = other.steps, spanning = other.spanning;
    }
    // Adds points to W. They are given by their images, and the list is used up.
    void divide(std::vector<u32> &points);
    // Finds each image's distance from zero up to the radius, and returns the share within it.
    double measure(int radius);
    // After `measure`: the images of as few points as possible that add up to this one.
    std::vector<u32> path_to(u32 image, Random &random) const;

    int terms = 0;          // the dimension of W
    std::vector<u32> units; // the image of each unit slice
    Bytes distance;
    std::vector<u32> spanning; // the codes of W's points, if its owner keeps them

  private:
    const Codes *codes;
    std::vector<u32> steps; // the images of the points' multiples
};

} // namespace mpicpd
