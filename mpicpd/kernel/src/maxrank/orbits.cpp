#include "maxrank/orbits.hpp"

#include <sys/mman.h>

#include "maxrank/modulo.hpp"
#include "maxrank/wide_map.hpp"

namespace mpicpd {

Orbits::Orbits(const Field &field, const Shape &tensor_shape, bool spaces)
    : field(field), codes(field), points(field, tensor_shape), spaces(spaces), offsets{0} {
    if (points.entries > 30 || capped_power(field.q, points.entries) > 1 << 26)
        throw std::invalid_argument("there are too many slices to list");
    for (size_t i = 0; i <= points.entries; ++i)
        powers.push_back(capped_power(field.q, i));
    for (int n : points.shape)
        offsets.push_back(offsets.back() + powers[n]);
    if (offsets.back() > 1 << 16)
        throw std::invalid_argument("there are too many vectors to permute");
    std::vector<u32> turned;
    for (size_t at = 0, n = points.shape[0]; at < points.entries && n * n == points.entries; ++at)
        turned.push_back(powers[at % n * n + at / n]);
    transposition.emplace(codes, turned);
}

// The group permutes the vectors of every axis; a unit slice goes to the product of its images.
u32 Orbits::unit_image(const Permutation &g, int entry) const {
    u8 vectors[128], slice[32], *vector = vectors + points.width;
    for (size_t axis = points.shape.size(); axis--; entry /= points.shape[axis]) {
        int n = points.shape[axis];
        field.digits(g[offsets[axis] + powers[entry % n]] - offsets[axis], vector -= n, n);
    }
    points.multiply(vectors, slice);
    return field.code(slice, points.entries);
}

u32 Orbits::project(u32 slice, size_t depth) const {
    for (size_t i = 1; spaces && i <= depth; ++i)
        slice = (*nodes[i].from_parent)(slice);
    return slice;
}

u32 Orbits::lift(const Node &node, u32 code) const {
    u32 slice = 0;
    for (int i = 0; code; ++i)
        slice += codes.take_digit(code) * powers[node.kept[i]];
    return slice;
}

namespace {

// Large pages spare each access a walk through the page tables.
template <class T> void resize_for_random_use(std::vector<T> &table, size_t size) {
    table.reserve(size);
#ifdef MADV_HUGEPAGE
    constexpr size_t page = 1 << 21;
    if (size_t bytes = size * sizeof(T); bytes > 2 * page)
        madvise(reinterpret_cast<void *>((uintptr_t(table.data()) + page) & -page),
                (bytes - page) & -page, MADV_HUGEPAGE);
#endif
    table.resize(size);
}

// A few random elements generate most groups.
std::vector<Permutation> few_generators(const Group &group, Random &random) {
    for (size_t tries = 0; 2 + tries / 8 < group.generators.size(); ++tries) {
        std::vector<Permutation> drawn;
        while (drawn.size() < 2 + tries / 8)
            drawn.push_back(group.uniform(random));
        if (group.seen_to_generate(drawn, random))
            return drawn;
    }
    return group.generators;
}

} // namespace

int Orbits::top_of(u32 code) const {
    return std::upper_bound(powers.begin(), powers.end(), code) - powers.begin() - 1;
}

// Calls `visit`, in order, on the unseen lines modulo the last slice that a node leaves open. Each
// comes from q lines of the node, and none of those may be closed or precede the last slice.
template <class Seen, class Visit>
void Orbits::for_inherited(const Node &parent, u32 last, Seen is_seen, Visit visit) const {
    const Mark *marks = parent.marks.data();
    const u32 dropped = top_of(last), block = powers[dropped];
    auto others_pass = [&](u32 line) {
        for (int c = 1; c < field.q; ++c)
            if (marks[codes.add(line, codes.scale(last, c))].least() < last)
                return false;
        return true;
    };
    // A line with no digit above the dropped one comes before the last slice.
    codes.for_lines(parent.kept.size() - 1 - dropped, [&](u32 high) {
        const u32 first = high * block, above = first * field.q;
        for (u32 low = 0; low < block; ++low)
            if (marks[above + low].least() >= last && !is_seen(first + low) &&
                others_pass(above + low))
                visit(first + low);
    });
}

void Orbits::load_span_test() {
    if (!span_test)
        span_test = SpanTest::make(codes, points);
    std::vector<u32> chain;
    for (size_t i = 1; i < nodes.size(); ++i)
        chain.push_back(nodes[i].slice);
    span_test->load(chain, bar);
}

void Orbits::tabulate(Node &node) {
    constexpr u32 batch = 256;
    if (bar >= 0)
        load_span_test();
    std::vector<WideMap> forth;
    bool large = powers[node.kept.size()] > 1 << 17;
    for (const Permutation &g :
         large ? few_generators(node.group, random) : node.group.generators) {
        node.inverses.push_back(invert(g));
        std::vector<u32> images, origins;
        for (int entry : node.kept) {
            images.push_back(project(unit_image(g, entry), nodes.size() - 1));
            origins.push_back(project(unit_image(node.inverses.back(), entry), nodes.size() - 1));
        }
        forth.emplace_back(codes, images, spaces);
        node.back.emplace_back(codes, origins);
    }
    if (forth.size() > 64)
        throw std::logic_error("a stabiliser has too many generators");
    int n = node.kept.size();
    resize_for_random_use(node.marks, spaces && n ? 2 * powers[n - 1] : powers[n]);
    // A bit for each code fits in the cache, where the marks do not. The search goes in batches
    // without branches, so that many misses overlap.
    std::vector<u64> seen(node.marks.size() / 64 + 1);
    std::unique_ptr<u32[]> queue(new u32[node.marks.size() + 1]);
    auto is_seen = [&](u32 code) { return seen[code / 64] >> code % 64 & 1; };
    auto is_new = [&](u32 code) {
        u64 bit = u64{1} << code % 64;
        return !(std::exchange(seen[code / 64], seen[code / 64] | bit) & bit);
    };
    auto visit = [&](u32 start) {
        if (!is_new(start))
            return;
        u32 size = 1, images[batch];
        bool open = bar < 0 || !span_test->settles(lift(node, start));
        node.marks[queue[0] = start] = open ? Mark(start, 0) : Mark();
        for (u32 at = 0, count; (count = std::min(size - at, batch)); at += count)
            for (u32 s = 0; s < forth.size(); ++s) {
                forth[s].apply(&queue[at], count, images);
                for (u32 i = 0; i < count; ++i)
                    __builtin_prefetch(&seen[images[i] / 64]);
                u32 before = size;
                for (u32 i = 0; i < count; ++i)
                    size += is_new(queue[size] = images[i]);
                for (u32 i = before; open && i < size; ++i)
                    node.marks[queue[i]] = Mark(start, s);
            }
        if (open)
            node.orbits.emplace_back(start, size);
    };
    if (spaces && nodes.size() > 1)
        for_inherited(nodes[nodes.size() - 2], node.code, is_seen, visit);
    else if (spaces)
        codes.for_lines(n, visit);
    for (u32 code = 0; !spaces && code < powers[n]; ++code)
        visit(code);
    if (bar >= 0)
        node.views = span_test->used();
}

void Orbits::open_root() {
    Node &root = nodes.emplace_back();
    root.kept.resize(points.entries);
    std::iota(root.kept.begin(), root.kept.end(), 0);
    double log_order = 0;
    for (int n : points.shape)
        for (int i = 0; i < n; ++i)
            log_order += std::log(powers[n] - powers[i]);
    root.group = Group::sampled(offsets.back(), log_order, [&] {
        Permutation g;
        for (int n : points.shape) {
            Echelon rows(field, n);
            std::vector<u32> images;
            while (rows.size() < n) {
                u32 image = random.below(powers[n]);
                field.digits(image, rows.draft(), n);
                if (rows.commit())
                    images.push_back(image);
            }
            LinearMap map(codes, images);
            for (u32 code = 0, offset = g.size(); code < powers[n]; ++code)
                g.push_back(offset + map(code));
        }
        return g;
    });
    tabulate(root);
}

bool Orbits::open_child(u32 slice) {
    size_t depth = nodes.size() - 1;
    const Node &parent = nodes.back();
    u32 code = project(slice, depth);
    auto orbit = std::lower_bound(parent.orbits.begin(), parent.orbits.end(), std::pair{code, 0u});
    if (orbit == parent.orbits.end() || orbit->first != code) {
        if (bar >= 0 && code && !parent.marks[normal(code)].least())
            return false;
        throw std::invalid_argument("a slice of the chain is not the least of its orbit");
    }
    u8 entries[32];
    field.digits(slice, entries, points.entries);
    Group group =
        Group::sampled(offsets.back(), parent.group.log_order() - std::log(orbit->second), [&] {
            Permutation g = parent.group.uniform(random);
            u32 image = 0;
            for (size_t entry = 0; entry < points.entries; ++entry)
                if (entries[entry])
                    image = codes.add(image, codes.scale(unit_image(g, entry), entries[entry]));
            for (u32 at = normal(project(image, depth)); at != code;) {
                g = compose(g, parent.inverses[parent.marks[at].via()]);
                at = normal(parent.back[parent.marks[at].via()](at));
            }
            return g;
        });

    Node &node = nodes.emplace_back();
    node.slice = slice;
    node.code = code;
    node.weight = parent.weight * orbit->second;
    node.group = std::move(group);
    node.kept = parent.kept;
    if (spaces) {
        node.from_parent = division(codes, code, node.kept.size());
        node.kept.erase(node.kept.begin() + top_of(code));
    }
    tabulate(node);
    return true;
}

// Lists the span of the vectors in the node's scratch, unless one of its lines is closed or early.
bool Orbits::has_smaller_line(size_t depth, const u32 *vectors, int count) {
    Node &node = nodes[depth];
    node.span.resize(powers[count]);
    for (int i = 0; i < count; ++i)
        for (int c = 1; c < (i + 1 < count ? field.q : 2); ++c) {
            u32 multiple = codes.scale(vectors[i], c), *block = &node.span[c * powers[i]];
            for (u32 s = 0; s < powers[i]; ++s) {
                block[s] = codes.add(node.span[s], multiple);
                if (c == 1 && node.marks[normal(block[s])].least() < targets[depth])
                    return true;
            }
        }
    return false;
}

// Compares with the chain the flags that begin with one line of the listed span. It may stop at an
// equal flag: the rest are then images of flags that begin as the chain does.
Orbits::Order Orbits::follow(size_t depth, const u32 *vectors, int count, u32 line) {
    const Node &node = nodes[depth];
    u32 at = normal(node.span[line]);
    if (node.marks[at].least() != targets[depth])
        return Order::larger;
    if (count == 1)
        return Order::equal;
    u32 rest[longest_chain] = {};
    for (int i = 0, n = 0; i < count; ++i)
        if (line < powers[i] || line >= powers[i + 1])
            rest[n++] = vectors[i];
    while (at != targets[depth]) {
        const LinearMap &step = node.back[node.marks[at].via()];
        for (int i = 0; i < count - 1; ++i)
            rest[i] = step(rest[i]);
        at = normal(step(at));
    }
    for (int i = 0; i < count - 1; ++i)
        rest[i] = (*nodes[depth + 1].from_parent)(rest[i]);
    Order order = has_smaller_line(depth + 1, rest, count - 1)
                      ? Order::smaller
                      : first_of(depth + 1, rest, count - 1);
    auto place = trail.begin();
    for (at = normal(node.span[line]); order == Order::smaller && at != targets[depth];) {
        place = trail.insert(place, &node.inverses[node.marks[at].via()]) + 1;
        at = normal(node.back[node.marks[at].via()](at));
    }
    return order;
}

// Follows each line of the listed span, until one is not larger.
Orbits::Order Orbits::first_of(size_t depth, const u32 *vectors, int count) {
    for (int i = 0; i < count; ++i)
        for (u32 line = powers[i]; line < 2 * powers[i]; ++line)
            if (Order order = follow(depth, vectors, count, line); order != Order::larger)
                return order;
    return Order::larger;
}

// Ends the chain with this slice, and counts the flags of its space that are images of it. Gives
// zero if it is not canonical, or if the space is seen to hold a closed one.
u64 Orbits::equal_flags(u32 slice) {
    int length = nodes.size();
    trail.clear();
    for (int depth = 0; depth + 1 < length; ++depth) {
        tails[depth][length - depth - 1] = slice;
        if (has_smaller_line(depth, tails[depth], length - depth))
            return 0;
        slice = (*nodes[depth + 1].from_parent)(slice);
    }
    // The deepest level goes first, since following a line overwrites the scratch below it.
    u64 flags = 1;
    for (int depth = length - 1; depth--;) {
        u64 lines = 1;
        for (int i = 1; i < length - depth; ++i)
            for (u32 line = powers[i]; line < 2 * powers[i]; ++line) {
                Order order = follow(depth, tails[depth], length - depth, line);
                if (order == Order::smaller)
                    return 0;
                lines += order == Order::equal;
            }
        flags *= lines;
    }
    return flags;
}

bool Orbits::open(const std::vector<u32> &chain, int new_bar) {
    if (chain.size() >= longest_chain)
        throw std::invalid_argument("the chain is too long");
    // The tables of chains that are too short for the span test serve both bars.
    while (new_bar != bar && !nodes.empty() &&
           nodes.size() + std::max(bar, new_bar) >= points.entries)
        nodes.pop_back();
    bar = new_bar;
    if (nodes.empty())
        open_root();
    size_t shared = 0;
    while (shared < chain.size() && shared + 1 < nodes.size() &&
           nodes[shared + 1].slice == chain[shared])
        ++shared;
    nodes.resize(shared + 1);
    for (; shared < chain.size(); ++shared)
        if (!open_child(chain[shared]))
            return false;
    return true;
}

void Orbits::aim() {
    targets.resize(nodes.size());
    for (size_t i = 1; i < nodes.size(); ++i) {
        u32 slice = nodes[i].slice;
        for (size_t depth = 0; depth < i; ++depth) {
            tails[depth][i - 1 - depth] = slice;
            slice = spaces ? (*nodes[depth + 1].from_parent)(slice) : slice;
        }
        targets[i - 1] = nodes[i].code;
    }
}

std::vector<u32> Orbits::leaders() const {
    std::vector<u32> slices;
    for (auto [code, size] : nodes.back().orbits)
        slices.push_back(lift(nodes.back(), code));
    return slices;
}

// Whether it transposes, and then the images of each axis's unit vectors.
std::vector<u32> Orbits::written(bool turns,
                                 const std::vector<const Permutation *> &factors) const {
    std::vector<u32> numbers{turns};
    for (size_t axis = 0; axis < points.shape.size(); ++axis)
        for (int i = 0; i < points.shape[axis]; ++i) {
            u32 vector = offsets[axis] + powers[i];
            for (const Permutation *g : factors)
                vector = (*g)[vector];
            numbers.push_back(vector - offsets[axis]);
        }
    return numbers;
}

std::vector<u32> Orbits::generators() const {
    std::vector<u32> numbers;
    for (const Permutation &g : nodes.back().inverses)
        for (u32 number : written(false, {&g}))
            numbers.push_back(number);
    return numbers;
}

std::vector<u32> Orbits::link(u32 slice) {
    aim(), targets.back() = project(slice, nodes.size() - 1);
    if (!equal_flags(slice))
        return written(false, trail);
    return has_smaller_transpose(slice) ? written(true, trail) : std::vector<u32>();
}

bool Orbits::has_smaller_transpose(u32 slice) {
    int n = points.shape[0], count = nodes.size();
    if (points.shape != Shape{n, n})
        return false;
    aim(), targets.back() = project(slice, count - 1);
    u32 vectors[longest_chain];
    for (int i = 0; i < count; ++i)
        vectors[i] = (*transposition)(i + 1 < count ? nodes[i + 1].slice : slice);
    trail.clear();
    return has_smaller_line(0, vectors, count) || first_of(0, vectors, count) == Order::smaller;
}

Extensions Extensions::all(const Field &field, int entries) {
    Extensions every{std::vector<int>(entries), {}};
    std::iota(every.free.begin(), every.free.end(), 0);
    Codes(field).for_lines(entries, [&](u32 code) { every.open.push_back(code); });
    return every;
}

Extensions Orbits::extensions(u32 slice) const {
    const Node &node = nodes.back();
    u32 last = project(slice, nodes.size() - 1);
    Extensions found{node.kept, {}};
    found.free.erase(found.free.begin() + top_of(last));
    for_inherited(
        node, last, [](u32) { return false; }, [&](u32 code) { found.open.push_back(code); });
    return found;
}

void Orbits::extend(const std::vector<u32> &chain, int new_bar, bool turns,
                    std::vector<u32> &slices, std::vector<u64> &sizes) {
    if (!open(chain, new_bar))
        return;
    aim();
    const Node &node = nodes.back();
    for (auto [code, size] : node.orbits) {
        u32 slice = lift(node, targets.back() = code);
        if (u64 flags = spaces ? equal_flags(slice) : 1;
            flags && !(turns && has_smaller_transpose(slice))) {
            slices.push_back(slice);
            sizes.push_back(node.weight * size / flags);
        }
    }
}

} // namespace mpicpd
