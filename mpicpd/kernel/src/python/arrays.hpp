// What the parts of the Python module share. Every long call releases the GIL.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "symmetry/automorphisms.hpp"
#include "walk/walker.hpp"

namespace mpicpd {

namespace nb = nanobind;

template <class T> using Input = nb::ndarray<const T, nb::c_contig, nb::device::cpu>;
using Array = Input<u8>;
using Generators = std::vector<std::tuple<Array, Array, bool>>;

template <class F> auto released(F f) {
    nb::gil_scoped_release release;
    return f();
}

inline Bytes bytes_of(const Array &array) { return {array.data(), array.data() + array.size()}; }

inline Tensor tensor_of(const Array &array) {
    if (array.ndim() < 3 || array.size() == 0)
        throw std::invalid_argument("the kernel needs three or more axes, none of them empty");
    return {Shape(array.shape_ptr(), array.shape_ptr() + array.ndim()), bytes_of(array)};
}

template <class T> nb::object array_of(std::vector<T> values, std::vector<size_t> shape = {}) {
    if (shape.empty())
        shape = {values.size()};
    values.reserve(1);
    auto *owned = new std::vector<T>(std::move(values));
    nb::capsule owner(owned, [](void *p) noexcept { delete static_cast<std::vector<T> *>(p); });
    return nb::ndarray<nb::numpy, T>(owned->data(), shape.size(), shape.data(), owner).cast();
}

inline nb::object array_of(const Terms &terms) {
    return array_of(terms.entries, {size_t(terms.size()), size_t(terms.width)});
}

inline std::vector<Automorphism> automorphisms_of(const Generators &generators) {
    std::vector<Automorphism> automorphisms;
    for (auto &[left, right, swap] : generators)
        automorphisms.push_back({bytes_of(left), bytes_of(right), swap});
    return automorphisms;
}

// A tree with the walker that remembers its open path.
struct Search {
    explicit Search(std::unique_ptr<Tree> made) : tree(std::move(made)), walker(*tree) {}
    nb::object found(bool any) const { return any ? array_of(tree->found) : nb::none(); }

    std::unique_ptr<Tree> tree;
    Walker walker;
};

void bind_finders(nb::module_ &m);
void bind_subspaces(nb::module_ &m);
void bind_circuits(nb::module_ &m);
void bind_certificates(nb::module_ &m);

} // namespace mpicpd
