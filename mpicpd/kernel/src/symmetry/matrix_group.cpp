#include "symmetry/matrix_group.hpp"

namespace mpicpd {

MatrixGroup::MatrixGroup(const Space &space, const std::vector<Map> &kept) : space(&space) {
    for (const Map &g : kept)
        add(g);
}

// Product replacement with an accumulator, whose elements are close to uniform.
MatrixGroup MatrixGroup::generated(const Space &space, const std::vector<Map> &generators,
                                   Random &random) {
    constexpr int warm_up = 30, enough_misses = 48;
    MatrixGroup group(space);
    std::vector<Map> pool = generators;
    pool.resize(generators.size() + 8, space.identity);
    Map element = space.identity;
    auto stir = [&](size_t times) {
        while (times--) {
            size_t i = random.below(pool.size());
            size_t j = (i + 1 + random.below(pool.size() - 1)) % pool.size();
            pool[i] = space.product(pool[i], pool[j]);
            element = space.product(element, pool[i]);
        }
        return element;
    };
    stir(warm_up * pool.size());
    for (int misses = 0; misses < enough_misses;)
        misses = group.add(stir(4)) ? 0 : misses + 1;
    return group;
}

void MatrixGroup::grow(int depth, const Map &g, const Map &inverse) {
    Level &level = levels[depth];
    level.steps.emplace_back(g, inverse);
    if (u32 unit = space->identity[depth]; level.orbit.empty()) {
        if (g[depth] == unit)
            return;
        level.orbit = {unit};
        level.back = {space->identity};
        level.places[unit] = 0;
    }
    size_t old = level.orbit.size(), count = level.steps.size();
    for (size_t i = 0; i < level.orbit.size(); ++i)
        for (size_t s = i < old ? count - 1 : 0; s < count; ++s) {
            u32 image = space->apply(level.steps[s].first, level.orbit[i]);
            work += 20;
            if (level.places.try_emplace(image, level.orbit.size()).second) {
                level.orbit.push_back(image);
                level.back.push_back(space->product(level.back[i], level.steps[s].second));
                work += 50 + space->product_cost();
            }
        }
}

bool MatrixGroup::add(const Map &g) {
    levels.resize(space->n);
    Map rest = g;
    int depth = 0;
    for (; depth < space->n; ++depth) {
        if (rest[depth] == space->identity[depth])
            continue;
        auto place = levels[depth].places.find(rest[depth]);
        if (place == levels[depth].places.end())
            break;
        rest = space->product(levels[depth].back[place->second], rest);
        work += space->product_cost();
    }
    if (depth == space->n)
        return false;
    Map inverse = space->inverse(rest);
    work += 10 * space->product_cost();
    for (int above = 0; above <= depth; ++above)
        grow(above, rest, inverse);
    generators.push_back(g);
    return true;
}

std::vector<u64> MatrixGroup::orbit_sizes() const {
    std::vector<u64> sizes;
    for (const Level &level : levels)
        if (!level.orbit.empty())
            sizes.push_back(level.orbit.size());
    return sizes;
}

double MatrixGroup::order() const {
    double product = 1;
    for (const Level &level : levels)
        product *= std::max<size_t>(level.orbit.size(), 1);
    return product;
}

Map MatrixGroup::uniform(Random &random) const {
    Map g = space->identity;
    for (const Level &level : levels)
        if (!level.back.empty())
            g = space->product(level.back[random.below(level.back.size())], g);
    return g;
}

Quotient Quotient::without(const Space &space, u32 line) const {
    u32 vector = space.vector(line);
    int pivot = dimension - 1;
    while (vector < space.identity[pivot])
        --pivot;
    u32 unit = space.identity[pivot];
    Quotient smaller{dimension - 1, {}, {}};
    for (int i = 0; i < space.n; ++i) {
        u8 entry = space.codes.digit(projection[i], unit);
        u32 rest = space.subtract(projection[i], space.codes.scale(vector, entry));
        smaller.projection[i] = rest % unit + rest / unit / space.field.q * unit;
    }
    for (int i = 0; i < smaller.dimension; ++i)
        smaller.section[i] = section[i + (i >= pivot)];
    return smaller;
}

LineOrbits::LineOrbits(MatrixGroup acting, const Quotient &quotient)
    : group(std::move(acting)), quotient(quotient) {
    const Space &space = *group.space;
    constexpr u32 unseen = ~u32{0};
    u32 lines = space.field.lines(quotient.dimension);
    std::vector<Map> maps;
    for (const Map &g : group.generators) {
        maps.push_back(quotient.induced(space, g));
        inverses.push_back(space.inverse(g));
    }
    leaders.assign(lines, unseen);
    sizes = parents = steps = leaders;
    std::vector<u32> orbit;
    for (u32 leader = 0; leader < lines; ++leader) {
        if (leaders[leader] != unseen)
            continue;
        ++count;
        orbit.assign(1, leaders[leader] = leader);
        for (size_t i = 0; i < orbit.size(); ++i)
            for (size_t s = 0; s < maps.size(); ++s) {
                u32 next = space.line(space.apply(maps[s], space.vector(orbit[i])));
                if (leaders[next] == unseen) {
                    leaders[next] = leader, parents[next] = orbit[i], steps[next] = s;
                    orbit.push_back(next);
                }
            }
        for (u32 line : orbit)
            sizes[line] = orbit.size();
    }
    group.work += maps.size() * space.product_cost() * (12 + 1.5 * lines / space.n);
}

Map LineOrbits::back(u32 line) const {
    Map g = group.space->identity;
    for (; line != leaders[line]; line = parents[line])
        g = group.space->product(inverses[steps[line]], g);
    return g;
}

Map LineOrbits::fixing(u32 leader, Random &random) const {
    const Space &space = *group.space;
    Map g = group.uniform(random);
    u32 image = space.apply(g, space.apply(quotient.section, space.vector(leader)));
    return space.product(back(space.line(space.apply(quotient.projection, image))), g);
}

MatrixGroup LineOrbits::stabiliser(u32 line, Random &random) const {
    const Space &space = *group.space;
    u32 leader = leaders[line];
    Map there = back(line), here = line == leader ? there : space.inverse(there);
    return MatrixGroup::sampled(space, group.order() / sizes[leader], [&] {
        Map g = fixing(leader, random);
        return line == leader ? g : space.product(here, space.product(g, there));
    });
}

} // namespace mpicpd
