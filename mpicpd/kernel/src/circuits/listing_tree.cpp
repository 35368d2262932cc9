#include "circuits/listing_tree.hpp"

#include <set>

namespace mpicpd {

static u64 counted(u128 count) {
    return count < countless ? count
                             : throw std::overflow_error("there are too many CPDs to count");
}

ListingTree::ListingTree(const Field &field, const Tensor &tensor, bool symmetric,
                         const std::vector<Automorphism> &automorphisms,
                         std::vector<Symmetry> turns, int terms)
    : CircuitTree(field, tensor, symmetric, automorphisms, terms), turns(std::move(turns)),
      whole(points, group), rank(terms), choices(terms) {
    exact_groups = true;
}

u64 ListingTree::children(int depth) const {
    return solution < 0 || depth < solution ? CircuitTree::children(depth)
                                            : choices[depth - solution].size();
}

Verdict ListingTree::enter(int depth, u64 child, bool owned, Budget &budget) {
    if (solution < 0 || depth <= solution)
        return solution = -1, CircuitTree::enter(depth, child, owned, budget);
    basis.resize(depth - solution);
    basis.back() = choices[basis.size() - 1][child];
    return extend(owned, budget);
}

Verdict ListingTree::solved(int depth, bool owned, Budget &budget) {
    if (levels[depth].height < height)
        throw std::domain_error("a shorter CPD contradicts the rank");
    inside.clear();
    for (u32 point = 0; point < points.count; ++point)
        if (residues->inside(height, point))
            inside.push_back(point);
    budget.spend(2 * points.count);
    bool least = on_least_path(depth, budget);
    if (budget.abandoned() || !least)
        return budget.abandoned() ? Verdict::abandoned : Verdict::closed;

    Images::Least image = whole.least(inside);
    inside = image.set, listed.spaces = counted(listed.spaces + owned * image.orbit);
    within.emplace(points, whole.stabiliser(inside));
    Echelon span(points.field, points.entries, rank);
    Bytes vectors(points.width), product(points.entries);
    coordinates = {int(rank), {}};
    for (u32 point : inside) {
        points.vectors(point, &vectors[0]), points.multiply(&vectors[0], &product[0]);
        if (!span.contains(&product[0]))
            span.add_tagged(&product[0], span.size()), span.contains(&product[0]);
        coordinates.append(span.tail());
    }
    solution = depth, basis.clear();
    return extend(owned, budget);
}

// Follows the images of the solution down the path. None may have an earlier child to go to.
bool ListingTree::on_least_path(int depth, Budget &budget) {
    std::vector<int> path;
    for (; depth; depth = levels[depth - 1].owner)
        path.insert(path.begin(), depth);
    std::set<PointSet> copies{inside};
    for (int step : path) {
        const Level &child = levels[step];
        Level &node = levels[levels[step - 1].owner];
        Images &images = *node.images;
        std::set<PointSet> next;
        for (const PointSet &copy : copies) {
            std::set<u32> classes;
            for (u32 point : copy)
                classes.insert(images.head(point));
            for (size_t i = 0; i < child.inherited; ++i)
                if (classes.count(images.head(child.banned[i])))
                    return false;
            auto follow = [&](const PointSet &circuit) {
                Images::Least least = images.least(circuit);
                if (least.set == child.chosen)
                    next.insert(images.trivial() ? copy : images.image(images.map(least), copy));
                return child.chosen.size() == 1 || least.set >= child.chosen;
            };
            PointSet live;
            for (u32 head : classes)
                if (child.chosen.size() == 1)
                    follow({head});
                else if (std::binary_search(node.live.begin(), node.live.end(), head))
                    live.push_back(head);
            budget.spend(200 * copy.size() + std::exchange(images.work, 0));
            if (!residues->circuits(node.height, {}, live, std::min<int>(node.weight, live.size()),
                                    follow, budget))
                return false;
        }
        copies = next;
    }
    return true;
}

// A basis is sorted, and is its own least image. Then so is each beginning of it.
Verdict ListingTree::extend(bool owned, Budget &budget) {
    constexpr size_t most_bytes = 1 << 22; // that are listed before they are handed in
    PointSet set;
    Echelon span(points.field, rank);
    for (u32 place : basis)
        set.push_back(inside[place]), span.add(coordinates[place]);
    budget.spend(300 + 3 * inside.size() * span.cost() + std::exchange(within->work, 0) +
                 std::exchange(whole.work, 0));
    if (basis.size() == rank) {
        if (owned)
            record(set), budget.spend(1e4);
        if (listed.terms.entries.size() > most_bytes)
            budget.pause_after(-1);
        return Verdict::closed;
    }
    u32 first = basis.empty() ? 0 : basis.back() + 1, last = inside.size();
    while (last > first && size_t(span.size()) < rank)
        span.add(coordinates[--last]);
    span.truncate(basis.size());
    std::vector<u32> &next = choices[basis.size()];
    next.clear(), set.emplace_back();
    for (u32 place = first; place <= last; ++place)
        if (set.back() = inside[place]; !span.contains(coordinates[place]) && within->is_least(set))
            next.push_back(place);
    return closed_if(next.empty());
}

// Its orbit under the whole group is made of the orbits of its turns. The least of those lists it.
void ListingTree::record(const PointSet &set) {
    Terms chosen{points.width, {}};
    for (u32 point : set)
        points.vectors(point, chosen.append());
    Terms terms = solve_first_factor(tensor, points, chosen);
    if (size_t(terms.size()) < rank)
        throw std::domain_error("a shorter CPD contradicts the rank");
    Images::Least own = whole.least(set);
    listed.cpds = counted(listed.cpds + own.orbit);
    std::map<PointSet, u128> orbits{{own.set, own.orbit}};
    int n = tensor.shape[0], starts[] = {0, n, n + points.shape[0]};
    for (const Symmetry &turn : turns) {
        PointSet turned(rank);
        for (size_t t = 0; t < rank; ++t)
            for (int axis : {1, 2}) {
                int length = points.shape[axis - 1];
                Bytes moved(length);
                points.field.add_product(&moved[0], &turn.maps[axis][0],
                                         terms[t] + starts[turn.from[axis]], length, length, 1);
                turned[t] =
                    turned[t] * points.lines[axis - 1] + points.field.line_index(&moved[0], length);
            }
        std::sort(turned.begin(), turned.end());
        Images::Least other = whole.least(turned);
        orbits.emplace(other.set, other.orbit);
    }
    if (orbits.begin()->first != own.set)
        return;
    listed.sizes.push_back(0);
    for (auto &[least, size] : orbits)
        listed.sizes.back() = counted(listed.sizes.back() + size);
    listed.terms.width = terms.width;
    listed.terms.entries.insert(listed.terms.entries.end(), terms.entries.begin(),
                                terms.entries.end());
}

} // namespace mpicpd
