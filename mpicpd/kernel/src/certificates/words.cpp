#include "certificates/words.hpp"

namespace mpicpd {

static std::string joined(const std::vector<u32> &labels) {
    std::string text;
    for (u32 label : labels)
        text += (text.empty() ? "" : ",") + std::to_string(label);
    return text;
}

static Bytes scalar_matrix(int n, u8 c) {
    Bytes matrix(n * n);
    for (int i = 0; i < n; ++i)
        matrix[i * n + i] = c;
    return matrix;
}

// A symmetry's matrix on the slices, its map, and the inverse of that.
static std::string spelt(const Table &table, const Automorphism &g) {
    const Field &field = table.field;
    Automorphism back{inverse(field, g.left.data(), table.tensor.shape[1]).value(),
                      inverse(field, g.right.data(), table.tensor.shape[2]).value(), g.swap};
    if (g.swap)
        std::swap(back.left, back.right);
    return word_of(field, g.on_slices(field, table.tensor)) + ' ' + word_of(field, g) + ' ' +
           word_of(field, back);
}

Words::Words(const Table &table, std::vector<Automorphism> automorphisms)
    : table(table), space(table.space), generators(std::move(automorphisms)), levels(space.n) {
    const Shape &shape = table.tensor.shape;
    for (int c = 2; c < space.field.q; ++c)
        generators.push_back({scalar_matrix(shape[1], c), scalar_matrix(shape[2], 1), false});
    for (const Automorphism &g : generators) {
        Bytes matrix = g.on_slices(space.field, table.tensor);
        elements.push_back({space.of_rows(transposed(matrix.data(), space.n).data()), {}});
    }
    for (int depth = 0; depth < space.n; ++depth)
        levels[depth] = {{space.identity[depth]}, {{space.identity[depth], {}}}, {}};

    Random random(0);
    auto order = [&] {
        double product = 1;
        for (const Level &level : levels)
            product *= level.orbit.size();
        return product;
    };
    for (int tries = 0; order() < table.lattice.entries[0].order * (1 - 1e-9); ++tries) {
        if (tries > 1000000)
            throw std::logic_error("a table's symmetries do not generate its group");
        Word word;
        for (int steps = 1 + random.below(3); steps--;) {
            word.push_back(random.below(generators.size()));
            for (const Level &level : levels)
                for (u32 label : level.backs.at(level.orbit[random.below(level.orbit.size())]))
                    word.push_back(label);
        }
        Map g = space.identity;
        for (u32 label : word)
            g = space.product(g, elements[label].map);
        if (int depth = sift(g, word); depth < space.n)
            for (u32 label = define(word); depth >= 0; --depth)
                grow(depth, label);
    }
}

u32 Words::define(Word factors) {
    if (factors.size() == 1)
        return factors[0];
    Map g = space.identity;
    for (u32 label : factors)
        g = space.product(g, elements[label].map);
    elements.push_back({g, std::move(factors)});
    return elements.size() - 1;
}

int Words::sift(Map &g, Word &word) const {
    for (int depth = 0; depth < space.n; ++depth) {
        auto back = levels[depth].backs.find(g[depth]);
        if (back == levels[depth].backs.end())
            return depth;
        for (u32 label : back->second) {
            g = space.product(elements[label].map, g);
            word.insert(word.begin(), label);
        }
    }
    return space.n;
}

// The orbit grows by the inverses of the steps, so that the ways back are products of the steps.
void Words::grow(int depth, u32 label) {
    Level &level = levels[depth];
    level.steps.emplace_back(label, space.inverse(elements[label].map));
    size_t old = level.orbit.size(), count = level.steps.size();
    for (size_t i = 0; i < level.orbit.size(); ++i)
        for (size_t s = i < old ? count - 1 : 0; s < count; ++s)
            if (u32 next = space.apply(level.steps[s].second, level.orbit[i]);
                !level.backs.count(next)) {
                Word back = level.backs.at(level.orbit[i]);
                back.push_back(level.steps[s].first);
                level.backs[next] = {define(std::move(back))};
                level.orbit.push_back(next);
            }
}

void Words::declare(Word open) {
    while (!open.empty()) {
        u32 label = open.back();
        open.pop_back();
        if (std::exchange(elements[label].declared, true))
            continue;
        const Word &factors = elements[label].factors;
        std::string name = std::to_string(label) + ' ';
        definitions.push_back(factors.empty() ? "symmetry " + name + spelt(table, generators[label])
                                              : "product " + name + joined(factors));
        open.insert(open.end(), factors.begin(), factors.end());
    }
}

std::string Words::of(const Map &g) {
    Word word;
    if (Map inverse = space.inverse(g); sift(inverse, word) < space.n)
        throw std::logic_error("a symmetry is not in the table's group");
    declare(word);
    return joined(word);
}

} // namespace mpicpd
